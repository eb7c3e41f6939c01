// The flags that a third party may put on a user's command line. Flags such as `-fplugin=`, `-B`, `-wrapper` and `@file`
// run code or read files, and new ones keep appearing, so this is a list of what is allowed.
import { compileFlagsPassedOn } from "../../project/configuration.ts";
import type { Manifest } from "../../project/manifest.ts";

/** `-f` flags that take no file and start no program. Each may also have `no-` before it, and a value after `=`. */
const FEATURES = [
  "exceptions|rtti|non-call-exceptions|(asynchronous-)?unwind-tables|threadsafe-statics|sized-deallocation|aligned-new",
  "permissive|char8_t|coroutines|concepts|ms-extensions|gnu89-inline|gnu-keywords|operator-names|asm|builtin(-\\w+)?",
  "(un)?signed-char|short-enums|short-wchar|common|freestanding|elide-constructors|openmp(-simd)?",
  "strict-(aliasing|overflow|enums)|wrapv|trapv|delete-null-pointer-checks|lifetime-dse",
  "fast-math|math-errno|finite-math-only|(trapping|rounding|associative|reciprocal)-math|unsafe-math-optimizations",
  "signed-zeros|signaling-nans|fp-contract|float-store|excess-precision|cx-limited-range",
  "inline(-functions|-limit)?|unroll(-all)?-loops|(tree-|slp-)?vectorize|tree-[a-z-]+|ipa-[a-z-]+|align-[a-z]+|gcse",
  "omit-frame-pointer|optimize-sibling-calls|var-tracking(-assignments)?|(function|data)-sections",
  "PI[CE]|pi[ce]|plt|semantic-interposition|visibility(-inlines-hidden)?|stack-protector(-strong|-all)?|cf-protection",
  "(template|constexpr|bracket)-(depth|steps|ops-limit|loop-limit)",
];

const COMPILE_FLAG = new RegExp(
  `^(${[
    "-[DU][A-Za-z_][^\\n\\r\\0]*",
    "-O[0-3sgz]?|-Ofast|-g[0-3]?|-w|-pedantic(-errors)?|-pthread|-std=[\\w+]+",
    // With a comma, `-Wa`, `-Wl` and `-Wp` pass anything on to another tool.
    "-W[\\w+=-]*",
    // `-mllvm` and `-mmlir` pass the next word on to LLVM, and Clang has `-module-...` flags that write files.
    "-m(?!llvm|mlir|odule)[\\w.+-]+(=[\\w.+,-]+)?",
    `-f(no-)?(${FEATURES.join("|")})(=[\\w-]+)?`,
  ].join("|")})$`,
);

const LINK_FLAG =
  /^(-l\w[\w.+-]*|-pthread|-fopenmp|-m(windows|unicode|console)|-Wl,-B(static|dynamic)|-Wl,--(start-group|end-group|(no-)?whole-archive))$/;

/** The first of these compiler flags that is not known to be harmless. */
export function unsafeFlagAmong(flags: readonly string[]): string | undefined {
  return flags.find((flag) => !COMPILE_FLAG.test(flag));
}

/** `flags` is the list that it is in, since a framework's name is a word of its own. */
export function isSafeLinkFlag(flag: string, flags: readonly string[]): boolean {
  const isFrameworkName = (word = ""): boolean => /^\w+$/.test(word);
  const isPaired = (word: string, index: number): boolean =>
    word !== flag ||
    (word === "-framework"
      ? isFrameworkName(flags[index + 1])
      : isFrameworkName(word) && flags[index - 1] === "-framework");
  return LINK_FLAG.test(flag) || (flags.includes(flag) && flags.every(isPaired));
}

/** Describes a flag that a third party's manifest must not have. Flags that a dependency cannot pass on do not count. */
export function unsafeFlagProblem(manifest: Manifest): string | undefined {
  const linkFlags = Object.values(manifest.target).map((table) => table["link-flags"]);
  const flag =
    unsafeFlagAmong(compileFlagsPassedOn(manifest)) ??
    linkFlags.flatMap((flags) => flags.filter((each) => !isSafeLinkFlag(each, flags)))[0];
  return flag && `its flag \`${flag}\` is not among those that are known to run no code`;
}
