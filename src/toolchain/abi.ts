// The ABI identity is what must agree for linking to be safe. It is probed from the compiler rather than read off the
// flags, which have too many ways to say the same thing.
import { join } from "node:path";
import type { MacroChanges } from "../language/preprocess/probe-output.ts";
import { fail } from "../support/diagnostic.ts";
import { readCachedJson, writeAtomically } from "../support/files.ts";
import { actionKey } from "../support/hash.ts";
import { cacheFolder } from "../support/home.ts";
import { runTool } from "../support/process.ts";
import type { Compiler } from "./compiler.ts";
import { allErrorsFlags } from "./flags.ts";
import { definedMacros } from "./predefined.ts";

export interface Abi {
  /** Fields whose values must be equal. */
  exact: Record<string, string>;
  /** Versions that the user's must reach. */
  minimum: Record<string, string>;
  /** What the objects use of the processor. The user's flags must allow all of it. */
  cpu: string[];
}

const LIBRARY_PROBE = "#include <cstdlib>\n#if __has_include(<version>)\n#include <version>\n#endif\n";
const LIBRARY_ABI_MACRO =
  /^(_GLIBCXX_(USE_CXX11_ABI|DEBUG|PARALLEL|INLINE_VERSION)|_LIBCPP_ABI_\w+|_(FILE_OFFSET|TIME)_BITS)$/;
const CPU_MACRO =
  /^__(S?SSE\w*|AVX\w*|AMX\w*|FMA4?|BMI2?|F16C|POPCNT|LZCNT|MOVBE|ADX|V?AES|V?PCLMUL\w*|SHA|GFNI|XOP)__$|^__ARM_FEATURE_\w+$/;

// `-fshort-enums` and `-fpack-struct` change no macro in g++. The error for the incomplete type spells out the sizes.
const LAYOUT_PROBE = `enum E { e }; struct S { char c; long double d; }; struct B { char c; int i : 3; };
template <int...> struct lev_layout;
lev_layout<sizeof(E), sizeof(S), sizeof(B), sizeof(void*), sizeof(long), sizeof(wchar_t), (char(-1) < 0)> layout;`;

async function probeLayout(compiler: Compiler, flags: readonly string[], cwd: string): Promise<string> {
  const path = join(cacheFolder(), "compilers", `${actionKey(compiler.identity, flags, LAYOUT_PROBE)}.layout.json`);
  const known = readCachedJson<string>(path);
  if (known) return known;
  const command = [...compiler.command, ...flags, ...allErrorsFlags(compiler), "-x", "c++", "-fsyntax-only", "-"];
  const { stderr } = await runTool(command, { cwd, input: Buffer.from(LAYOUT_PROBE) });
  const layout =
    /lev_layout<([\d, ]+)>/.exec(stderr)?.[1] ??
    fail("the compiler did not tell its layout of types", { notes: [{ message: stderr }] });
  writeAtomically(path, JSON.stringify(layout));
  return layout;
}

/** The macros of the compiler, its flags and its standard library's configuration. */
export function libraryMacros(compiler: Compiler, flags: readonly string[], cwd: string): Promise<MacroChanges> {
  return definedMacros(compiler, flags, cwd, LIBRARY_PROBE);
}

export function macroValue(macros: MacroChanges, name: string): string | undefined {
  return Object.hasOwn(macros, name) ? macros[name]?.slice(name.length).trim() : undefined;
}

export async function probeAbi(compiler: Compiler, flags: readonly string[], cwd: string): Promise<Abi> {
  const [macros, layout] = await Promise.all([libraryMacros(compiler, flags, cwd), probeLayout(compiler, flags, cwd)]);
  const value = (name: string): string | undefined => macroValue(macros, name);
  const names = Object.keys(macros).sort();
  const year = Number.parseInt(value("__cplusplus") ?? "0", 10);
  const sanitizers = flags.flatMap((flag) => /^-fsanitize=(.*)/.exec(flag)?.[1]?.split(",") ?? []);
  const chosenTarget = flags.findLast((flag) => flag.startsWith("--target="))?.slice("--target=".length);
  return {
    exact: {
      target: (chosenTarget ?? compiler.target).replace(/-(pc|unknown|redhat|suse)-/, "-"),
      "standard library": value("_LIBCPP_VERSION") ? "libc++" : "libstdc++",
      "standard library ABI": names
        .filter((name) => LIBRARY_ABI_MACRO.test(name))
        .map((name) => `${name}=${value(name)}`)
        .join(" "),
      "C library": value("__GLIBC__") ? "glibc" : "other",
      "language standard": year <= 201703 ? "c++17" : year <= 202002 ? "c++20" : year <= 202302 ? "c++23" : "c++26",
      exceptions: value("__cpp_exceptions") ? "on" : "off",
      RTTI: value("__GXX_RTTI") ? "on" : "off",
      sanitizers: [...new Set(sanitizers)].sort().join(",") || "none",
      "type layout": layout,
    },
    minimum: {
      "standard library version": value("_LIBCPP_VERSION") ?? value("_GLIBCXX_RELEASE") ?? "0",
      "C library version": `${value("__GLIBC__") ?? 0}.${value("__GLIBC_MINOR__") ?? 0}`,
    },
    cpu: names.filter((name) => CPU_MACRO.test(name)),
  };
}

/** One sentence for each value that is not the same on both sides. */
export function valueDifferences(
  built: Record<string, string>,
  wanted: Record<string, string>,
  label: (field: string) => string,
): string[] {
  const fields = [...new Set([...Object.keys(built), ...Object.keys(wanted)])];
  const show = (value: string | undefined): string => (value === undefined ? "not set" : `\`${value}\``);
  return fields
    .filter((field) => built[field] !== wanted[field])
    .map((field) => `${label(field)} is ${show(built[field])} there and ${show(wanted[field])} here`);
}

/** Why objects built with one ABI cannot be linked into a program with another. Empty if they can. */
export function abiDifferences(built: Abi, wanted: Abi): string[] {
  // A field that a later lev adds says nothing about objects that were published before it.
  const comparable = Object.fromEntries(Object.entries(wanted.exact).filter(([field]) => field in built.exact));
  const tooOld = Object.entries(built.minimum).filter(
    ([field, version]) => version.localeCompare(wanted.minimum[field] ?? "0", "en", { numeric: true }) > 0,
  );
  const lacking = built.cpu.filter((feature) => !wanted.cpu.includes(feature));
  return [
    ...valueDifferences(built.exact, comparable, (field) => field),
    ...tooOld.map(([field, version]) => `${field} is ${version} there and only ${wanted.minimum[field]} here`),
    ...(lacking.length > 0 ? [`it needs CPU features that the flags here do not allow: ${lacking.join(", ")}`] : []),
  ];
}
