// C files are compiled by CC, or else by the C++ compiler's driver, which also compiles C. They get all of the build's
// flags except those that apply only to C++. lev finds out which those are by trying them on the compiler.
import { join } from "node:path";
import { CachedJson } from "../support/cached-json.ts";
import { type Diagnostic, fail, warning } from "../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { runTool, type ToolResult } from "../support/process.ts";
import { withScratchFolder } from "../support/scratch.ts";
import { type Compiler, commandFrom, compilerAt } from "./compiler.ts";
import { flagsFromEnvironment, forcesInclude, messageFlags } from "./flags.ts";
import { normalizeMessages } from "./message-form.ts";
import { platformOf } from "./platform.ts";
import { groupOptions, type Option } from "./user-flags.ts";

export interface CCompiler {
  compiler: Compiler;
  /** The options that C files do not get. The words of each are joined by spaces. */
  omitted: ReadonlySet<string>;
  /** CFLAGS, after the options in CXX that choose a macOS target. */
  ownFlags: string[];
  key: ActionKey;
  /** One for each omitted option that may have been meant for C too. */
  warnings: Diagnostic[];
}

/** C++-only options that a compiler may accept for C without a warning. */
const CXX_OPTION = /^(--?std[= ](c|gnu)\+\+|--?stdlib|-nostdinc\+\+|-cxx-isystem|-x|-include-pch )/;
/** A name like `x.hpp` or `cstdint`. */
const CXX_HEADER = /(\.(hh|hpp|hxx|h\+\+|H)|[ =/][^./]+)$/;
/** Every compiler takes these for both languages. */
const COMMON_OPTION = /^-([DILMUl]|Wp,-M|O\d?$|g$|i(system|quote|dirafter)|pthread$|fPIC$)/;
/** These choose the processor, the SDK and the oldest version of macOS. */
const APPLE_TARGET_OPTION = /^-(arch$|isysroot|mmacosx?-version-min=)/;
const NOT_FOR_C = /but not for C\b|not valid for C\b|not allowed with 'C'/;
const UNKNOWN = /unrecognized|unknown (argument|warning|option)|unsupported (option|argument)|no option|not supported/;

export function isCFile(path: string): boolean {
  return path.endsWith(".c");
}

function nameOf(option: Option): string {
  return option.join(" ");
}

async function compileEmptyFile(compiler: Compiler, command: readonly string[], cwd: string): Promise<ToolResult> {
  const args = [...command, ...messageFlags(compiler), "-fsyntax-only", "-x", "c", "-"];
  // Some flags write files beside the output.
  const result = await withScratchFolder("lev-c-", (folder) =>
    runTool([...args, "-o", join(folder, "empty.o")], { cwd }),
  );
  if (result.signal) fail(`the compiler failed with ${result.signal}`);
  return { ...result, stderr: normalizeMessages(result.stderr) };
}

/** The words of a command before its first flag, such as `ccache g++`. */
function programOf(command: readonly string[]): string[] {
  const end = command.findIndex((word) => word.startsWith("-"));
  return command.slice(0, end < 0 ? undefined : end);
}

/** The options that make the compiler print a message matching `complaint` when it compiles C. */
async function complainedAbout(
  compiler: Compiler,
  options: Option[],
  complaint: RegExp,
  cwd: string,
): Promise<string[]> {
  if (options.length === 0) return [];
  const cached = new CachedJson<string[]>("compilers", `${actionKey(compiler.identity, options, complaint.source)}.c`);
  const known = cached.read();
  if (known) return known;
  // Some options are known only for one target.
  const target = [...groupOptions(compiler.command), ...options].filter(
    ([flag = ""]) => /^--?target\b/.test(flag) || APPLE_TARGET_OPTION.test(flag),
  );
  const tryOptions = (tried: Option[]): Promise<ToolResult> =>
    compileEmptyFile(compiler, [...programOf(compiler.command), ...target.flat(), ...tried.flat()], cwd);
  const together = await tryOptions(options);
  const found: string[] = [];
  // A message may write an option differently from the command line, so each option is tried alone.
  for (const option of together.ok && !complaint.test(together.stderr) ? [] : options)
    if (complaint.test((await tryOptions([option])).stderr)) found.push(nameOf(option));
  return cached.write(found);
}

/** CC is ignored if its target processor or system differs from the C++ compiler's, as in a cross build. */
async function chooseCompiler(cxx: Compiler, cwd: string): Promise<Compiler> {
  const command = commandFrom("CC", cwd);
  const chosen = command && (await compilerAt(command, cwd));
  const machineOf = ({ target }: Compiler): string => `${target.split("-")[0]} ${platformOf(target).name}`;
  return chosen && machineOf(chosen) === machineOf(cxx) ? chosen : cxx;
}

/** The compiler with the flags for a C file. */
export function cCommand(
  { compiler, omitted, ownFlags }: Omit<CCompiler, "key" | "warnings">,
  flags: readonly string[],
): string[] {
  const shared = groupOptions([...compiler.command, ...flags]).filter((option) => !omitted.has(nameOf(option)));
  return [...shared.flat(), ...ownFlags, "-x", "c"];
}

/** `flags` are all the flags that C++ files are compiled with. */
export async function cCompilerFor(cxx: Compiler, flags: readonly string[], cwd: string): Promise<CCompiler> {
  const compiler = await chooseCompiler(cxx, cwd);
  const options = groupOptions([...(compiler === cxx ? cxx.command : []), ...flags]).filter(
    ([flag = ""]) => flag.startsWith("-") && !COMMON_OPTION.test(flag),
  );
  const omitted = new Set(options.map(nameOf).filter((name) => CXX_OPTION.test(name)));
  const remaining = (isInclude: boolean): Option[] =>
    options.filter((option) => !omitted.has(nameOf(option)) && forcesInclude(option) === isInclude);
  const given = new Set([...compiler.command, ...flags]);
  const inherited = groupOptions(compiler === cxx ? [] : cxx.command).filter(
    ([flag = ""]) => APPLE_TARGET_OPTION.test(flag) && !given.has(flag),
  );
  const ownFlags = [...inherited.flat(), ...flagsFromEnvironment("CFLAGS", cwd)];
  const warnings: Diagnostic[] = [];
  const omitWithWarning = (name: string, reason: string, hint: string): void => {
    omitted.add(name);
    warnings.push(warning(`C files are compiled without \`${name}\`, ${reason}`, { hint }));
  };

  for (const each of new Set([cxx, compiler]))
    for (const name of await complainedAbout(each, remaining(false), NOT_FOR_C, cwd)) omitted.add(name);
  if (compiler.family !== cxx.family || compiler.version !== cxx.version) {
    // Link-time optimization can read only the intermediate code of the C++ compiler.
    for (const option of options) if (/^-f(lto|fat-lto)/.test(nameOf(option))) omitted.add(nameOf(option));
    for (const name of await complainedAbout(compiler, remaining(false), UNKNOWN, cwd)) {
      if (/^-W(?![alp],)/.test(name)) omitted.add(name);
      else
        omitWithWarning(
          name,
          `which ${compiler.family} ${compiler.version} does not know`,
          "unset CC, or set it to the C compiler that goes with CXX",
        );
    }
  }
  // Whether an `-include` file is valid C depends on its content, so the result is not cached.
  const includes = remaining(true).map(nameOf);
  for (const [index, name] of includes.entries()) {
    const without = new Set([...omitted, ...includes.slice(index + 1)]);
    const command = cCommand({ compiler, omitted: without, ownFlags }, flags);
    const { ok, stderr } = await compileEmptyFile(compiler, [...command, "-w"], cwd);
    if (!ok && CXX_HEADER.test(name)) omitted.add(name);
    else if (!ok)
      omitWithWarning(
        name,
        `which is not valid C: ${/^.*error.*$/m.exec(stderr)?.[0]}`,
        "put the header's C++ inside `#ifdef __cplusplus`",
      );
  }
  return { compiler, omitted, ownFlags, warnings, key: actionKey(compiler.identity, [...omitted], ownFlags) };
}
