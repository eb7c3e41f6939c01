// The ABI identity holds the settings that must agree for two objects to be linked safely. lev gets it from the
// compiler rather than from the flags, which have too many ways to say the same thing.

import type { MacroChanges } from "../language/preprocess/macro-table.ts";
import { CachedJson } from "../support/cached-json.ts";
import { fail } from "../support/diagnostic.ts";
import { actionKey } from "../support/hash.ts";
import { runTool } from "../support/process.ts";
import { isSameTarget, withoutSystemVersion } from "../support/triple.ts";
import type { Compiler } from "./compiler.ts";
import { CONVENTION_FLAG } from "./flag-effects.ts";
import { allErrorsFlags, dependsOnMachine, messageFlags } from "./flags.ts";
import { normalizeMessages } from "./message-form.ts";
import { definedMacros } from "./predefined.ts";
import { debianTriple } from "./target.ts";

export interface Abi {
  /** Fields whose values must be equal. */
  exact: Record<string, string>;
  /** Library versions. Those of the program that links the objects must be at least as high. */
  minimum: Record<string, string>;
  /** The CPU features that the objects may use. The program's flags must allow all of them. */
  cpu: string[];
  /** The compiler's run-time libraries that the objects call. The user's flags must link all of them. */
  runtimes: string[];
}

const LIBRARY_SOURCE = "#include <cstdlib>\n#if __has_include(<version>)\n#include <version>\n#endif\n";
const LIBRARY_ABI_MACRO =
  /^(_GLIBCXX_(USE_CXX11_ABI|DEBUG|PARALLEL|INLINE_VERSION)|_LIBCPP_ABI_\w+|_(FILE_OFFSET|TIME)_BITS)$/;
export const CPU_MACRO =
  /^__(S?SSE\w*|AVX\w*|AMX\w*|APX\w*|FMA4?|BMI2?|F16C|POPCNT|LZCNT|ABM|TBM|MOVBE|ADX|V?AES|V?PCLMUL\w*|SHA\w*|GFNI|XOP|CRC32|RDRND|RDSEED|PRFCHW|LAHF_SAHF|RTM)__$|^__ARM_FEATURE_\w+$|^__GCC_HAVE_SYNC_COMPARE_AND_SWAP_16$/;
const RUNTIME_FLAGS = {
  OpenMP: /^-fopenmp(=|$)/,
  coverage: /^(--?coverage|-fprofile-(arcs|generate|instr-generate))/,
};

// In g++, `-fshort-enums` and `-fpack-struct` change no macro. So this fails to compile, and the error shows the sizes.
const LAYOUT_SOURCE = `enum E { e }; struct S { char c; long double d; }; struct B { char c; int i : 3; };
template <int...> struct lev_layout;
lev_layout<sizeof(E), sizeof(S), sizeof(B), sizeof(void*), sizeof(long), sizeof(wchar_t), (char(-1) < 0)> layout;`;

const LAYOUT_PARTS = [
  "the size of an enum",
  "the size of a struct with a `long double`",
  "the size of a struct with a bit-field",
  "the size of a pointer",
  "the size of `long`",
  "the size of `wchar_t`",
  "plain `char`",
];

/** The `exact` fields, with each number of the type layout as a field of its own, so that a message can name it. */
function comparableFields({ "type layout": layout, ...rest }: Abi["exact"]): Abi["exact"] {
  const numbers = layout?.split(", ") ?? [];
  const fields = { ...rest };
  for (const [index, part] of LAYOUT_PARTS.entries()) {
    const number = numbers[index];
    const sign = number === "1" ? "signed" : "unsigned";
    if (number !== undefined) fields[`in the type layout, ${part}`] = part === "plain `char`" ? sign : number;
  }
  // Where `long` has 64 bits, so do `off_t` and `time_t`. Then these macros, which many `.pc` files set, change
  // nothing.
  const macros = rest["standard library ABI"]?.split(" ");
  if (macros && numbers[LAYOUT_PARTS.indexOf("the size of `long`")] === "8")
    fields["standard library ABI"] = macros.filter((macro) => !/^_(FILE_OFFSET|TIME)_BITS=64$/.test(macro)).join(" ");
  return fields;
}

async function queryLayout(compiler: Compiler, flags: readonly string[], cwd: string): Promise<string> {
  const args = [...flags, ...allErrorsFlags(compiler), ...messageFlags(compiler), "-x", "c++", "-fsyntax-only", "-"];
  const result = await runTool([...compiler.command, ...args], { cwd, input: Buffer.from(LAYOUT_SOURCE) });
  const stderr = normalizeMessages(result.stderr);
  return (
    /lev_layout<([\d, ]+)>/.exec(stderr)?.[1] ??
    fail("the compiler did not report its layout of types", { notes: [{ message: stderr }] })
  );
}

async function typeLayout(compiler: Compiler, flags: readonly string[], cwd: string): Promise<string> {
  const key = actionKey(compiler.identity, flags, LAYOUT_SOURCE);
  const cached = new CachedJson<string>("compilers", `${key}.layout`, () => !dependsOnMachine(flags));
  return cached.read() ?? cached.write(await queryLayout(compiler, flags, cwd));
}

/** The macros of the compiler, its flags and its standard library's configuration. */
export function libraryMacros(compiler: Compiler, flags: readonly string[], cwd: string): Promise<MacroChanges> {
  return definedMacros(compiler, flags, cwd, LIBRARY_SOURCE);
}

export function macroValue(macros: MacroChanges, name: string): string | undefined {
  return Object.hasOwn(macros, name) ? macros[name]?.slice(name.length).trim() : undefined;
}

/** Each compiler release has its own sanitizer run-time libraries, so the result names the compiler too. */
function sanitizersOf({ family, version }: Compiler, flags: readonly string[], macros: MacroChanges): string {
  const active = new Set<string>();
  for (const flag of flags) {
    const [, off, list = ""] = /^-f(no-)?sanitize=(.*)/.exec(flag) ?? [];
    if (off && list === "all") active.clear();
    for (const name of list.split(",").filter(Boolean)) active[off ? "delete" : "add"](name);
  }
  for (const name of ["address", "thread"])
    if (macroValue(macros, `__SANITIZE_${name.toUpperCase()}__`)) active.add(name);
  return active.size > 0 ? `${[...active].sort()} of ${family} ${Number.parseInt(version, 10)}` : "none";
}

export async function probeAbi(compiler: Compiler, flags: readonly string[], cwd: string): Promise<Abi> {
  const [macros, layout] = await Promise.all([libraryMacros(compiler, flags, cwd), typeLayout(compiler, flags, cwd)]);
  const value = (name: string): string | undefined => macroValue(macros, name);
  const names = Object.keys(macros).sort();
  const year = Number.parseInt(value("__cplusplus") ?? "0", 10);
  const words = [...compiler.command, ...flags];
  const chosenTarget = words.findLast((word, index) => word.startsWith("--target=") || words[index - 1] === "-target");
  const libraryVersion = value("_LIBCPP_VERSION") ?? value("_GLIBCXX_RELEASE") ?? "0";
  // libstdc++ may change the layout of a standard's new types until it declares its support for that standard stable.
  const isStable = year <= 201703 || value("_LIBCPP_VERSION") || (year <= 202002 && Number(libraryVersion) >= 16);
  const windowsLibrary = Object.hasOwn(macros, "_UCRT") ? "ucrt" : "msvcrt";
  const oldestMacOs = value("__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__");
  return {
    exact: {
      target: withoutSystemVersion(debianTriple(chosenTarget?.replace("--target=", "") ?? compiler.target)),
      "standard library": value("_LIBCPP_VERSION") ? "libc++" : "libstdc++",
      "standard library ABI": names
        .filter((name) => LIBRARY_ABI_MACRO.test(name))
        .map((name) => `${name}=${value(name)}`)
        .join(" "),
      "C library": value("__GLIBC__") ? "glibc" : value("__MINGW32__") ? windowsLibrary : "other",
      "language standard": year <= 201703 ? "c++17" : year <= 202002 ? "c++20" : year <= 202302 ? "c++23" : "c++26",
      exceptions: value("__cpp_exceptions") ? "on" : "off",
      RTTI: value("__GXX_RTTI") ? "on" : "off",
      sanitizers: sanitizersOf(compiler, words, macros),
      "calling convention": words.filter((word) => CONVENTION_FLAG.test(word)).join(" ") || "default",
      "experimental standard library": isStable ? "no" : libraryVersion,
      "type layout": layout,
    },
    minimum: {
      "standard library version": libraryVersion,
      "C library version": `${value("__GLIBC__") ?? 0}.${value("__GLIBC_MINOR__") ?? 0}`,
      ...(oldestMacOs && { "macOS deployment target": oldestMacOs }),
    },
    cpu: names.filter((name) => CPU_MACRO.test(name)),
    runtimes: Object.entries(RUNTIME_FLAGS).flatMap(([name, flag]) =>
      words.some((word) => flag.test(word)) ? name : [],
    ),
  };
}

/** One sentence for each value that is not the same on both sides. */
export function valueDifferences(
  built: Record<string, string>,
  wanted: Record<string, string>,
  label: (field: string) => string,
  quote = (value: string): string => `\`${value}\``,
): string[] {
  const fields = [...new Set([...Object.keys(built), ...Object.keys(wanted)])];
  const show = (value: string | undefined): string => (value === undefined ? "not set" : quote(value));
  return fields
    .filter((field) => built[field] !== wanted[field])
    .map((field) => `${label(field)} is ${show(built[field])} there and ${show(wanted[field])} here`);
}

/** Why objects built with one ABI cannot be linked into a program with another. Empty if they can. */
export function abiDifferences(built: Abi, wanted: Abi): string[] {
  // Objects that an older lev published lack the newer fields, so those are not compared.
  const comparable = Object.fromEntries(Object.entries(wanted.exact).filter(([field]) => field in built.exact));
  if (built.exact.target && isSameTarget(built.exact.target, comparable.target ?? ""))
    comparable.target = built.exact.target;
  const tooOld = Object.entries(built.minimum).filter(
    ([field, version]) => version.localeCompare(wanted.minimum[field] ?? "0", "en", { numeric: true }) > 0,
  );
  const lacking = built.cpu.filter((feature) => !wanted.cpu.includes(feature));
  return [
    ...valueDifferences(comparableFields(built.exact), comparableFields(comparable), (field) => field),
    ...tooOld.map(([field, version]) => `${field} is ${version} there and only ${wanted.minimum[field]} here`),
    ...(lacking.length > 0 ? [`it needs CPU features that the flags here do not allow: ${lacking.join(", ")}`] : []),
    ...built.runtimes.flatMap((name) =>
      wanted.runtimes.includes(name) ? [] : `it needs the ${name} run-time library`,
    ),
  ];
}
