// Classifies compiler flags by what they can change in compiled code. A flag that is not listed here is assumed to
// change both the layout of types and the behaviour of functions.
import type { Compiler } from "./compiler.ts";
import { filesNamedBy, forcesInclude } from "./flags.ts";
import { groupOptions, type Option } from "./user-flags.ts";

/** These change the calling convention or name mangling, without changing any macro or the size of any type. */
export const CONVENTION_FLAG =
  /^-(fabi-version=|fclang-abi-compat=|fc\+\+-abi=|fexperimental-relative-c\+\+-abi-vtables|f(pcc|reg)-struct-return|mabi=|mfloat-abi=|mlong-double-|mregparm=|msoft-float|mms-bitfields|mrtd)/;

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join("|")})$`, "s");

/** Names of `-f` flags that change neither what a correct program does nor where source positions are stored. */
export const NEUTRAL_FEATURES = {
  optimization: "lto|fat-lto|inline|(slp-)?vectorize|devirtualize",
  linking: "PI[CE]|pi[ce]|plt|semantic-interposition|(function|data)-sections|common",
  hardening: "stack-protector|stack-clash-protection|cf-protection",
  output: "debug-|standalone-debug|var-tracking|eliminate-unused-debug|max-errors|error-limit|stack-usage",
};

/** The first match counts. A flag of two words is matched with a space between them. */
const EFFECTS = {
  /** It defines macros, and those are compared by their values. */
  macros: anyOf("-[DU].*", "-Wp(,-[DU][^,]*)+", "--(un)?define-macro.*", "-Xpreprocessor -[DU].+", "-pthreads?"),
  /** It adds a folder to search for headers. */
  folder: anyOf("-(I|isystem|iquote|idirafter).+"),
  /** It selects the instruction set, which may also change the registers that vectors are passed in. */
  cpu: anyOf(
    "-m(arch|cpu|fpu)=.*",
    "-mfpmath=sse",
    "-m(no-)?(s?sse|avx|amx|apx|fma|bmi|v?aes|v?pclmul|sha|xsave)[\\w.-]*",
    "-m(no-)?(mmx|f16c|popcnt|lzcnt|abm|movbe|adx|gfni|crc32?|cx16|sahf|rdrnd|rdseed|prfchw|rtm)",
  ),
  /** Its effect is part of the ABI identity, so objects are linked only if both sides agree on it. */
  abi: anyOf(
    `${CONVENTION_FLAG.source.slice(1)}.*`,
    "--?(std|stdlib|target|sysroot|isysroot|gcc-toolchain|gcc-install-dir)[= ].*",
    "-m(32|64|x32)",
    "-f(no-)?(exceptions|cxx-exceptions|rtti|short-enums|short-wchar|(un)?signed-char)",
  ),
  /** A correct program does the same with it and without it. */
  none: anyOf(
    // Optimization and code generation.
    "-O[0-3sgz]?",
    "-mtune=.*",
    "--param[= ].*",
    `-f(no-)?(${NEUTRAL_FEATURES.optimization}|unroll|align|tree|ipa|optimize-sibling)[\\w=:-]*`,
    `-f(no-)?(${NEUTRAL_FEATURES.linking}|visibility[\\w=-]+|ident)`,
    "-[fm](no-)?(omit-(leaf-)?frame-pointer|(asynchronous-)?unwind-tables|outline-atomics)",
    // Hardening and instrumentation. The ABI identity holds the sanitizers and the run-time libraries.
    `-[fm](no-)?(${NEUTRAL_FEATURES.hardening}|branch-protection|sanitize).*`,
    "(--?coverage|-pg|-f(no-)?(profile|test-coverage|coverage).*)",
    // Debug info, messages and auxiliary files.
    "-g.*",
    `-f(no-)?(${NEUTRAL_FEATURES.output}|\\w+-prefix-map=|limit-debug|diagnostics|time-|dump-|opt-info|analyzer).*`,
    "-W(?![ap],).*",
    "(-w|-v|-H|-pipe|--?pedantic(-errors)?|-Qunused-arguments|-M[MDPFQT].*|--?save-temps.*|-R(no-)?pass.*)",
    "-f(template|constexpr|bracket|macro|concepts)-[\\w-]*(depth|limit|steps)[=-]\\d+",
    // The link.
    "(-[lL].+|-Xlinker .*|-fuse-ld=.*|--ld-path=.*|-(static|shared)(-\\S+)?|-(no-)?pie|-rdynamic|-s)",
  ),
};

export type FlagEffect = keyof typeof EFFECTS | "unknown";

export function effectOf(option: Option): FlagEffect {
  const text = option.join(" ");
  return (Object.keys(EFFECTS) as (keyof typeof EFFECTS)[]).find((effect) => EFFECTS[effect].test(text)) ?? "unknown";
}

/** The flags that have one of these effects. */
export function flagsWith(flags: readonly string[], ...effects: FlagEffect[]): string[] {
  return groupOptions(flags)
    .filter((option) => effects.includes(effectOf(option)))
    .flat();
}

/** All the flags that a compile gets: also those in CXX, and those that a wrapper around GCC adds. */
export function allFlags({ command, isWrapped, driverFlags }: Compiler, flags: readonly string[]): string[] {
  const fromWrapper = isWrapped ? driverFlags : [];
  // CXX may start with a launcher, and GCC's report includes the flags that lev passed to get that report.
  const own = groupOptions([...command, ...fromWrapper]).filter(([flag = ""]) =>
    /^(@|-(?!(E|dM|dumpbase|dumpdir)$))/.test(flag),
  );
  return [...own.flat(), ...flags];
}

/** Whether the option makes the compiler read a file, so that it can mean something else in another folder. */
export function readsFile(option: Option): boolean {
  return forcesInclude(option.slice(0, 1)) || filesNamedBy(option).length > 0;
}
