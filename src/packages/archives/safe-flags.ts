// The compiler flags that a fetched manifest may use. Many others run a program, load a plugin, or read or write any
// file: `-fplugin=`, `-B`, `-specs=`, `-wrapper`, `-Xclang`, `-Wa,`, `-include`, `-o`, `@file`. New ones appear with
// each compiler release, so this lists what is allowed.

const FEATURES = [
  "PI[CE]|pi[ce]|plt|common|exceptions|rtti|permissive|openmp(-simd)?|wrapv|trapv|builtin(-\\w+)?|freestanding",
  "strict-(aliasing|overflow|enums)|(un)?signed-char|char8_t|ms-extensions|gnu89-inline|threadsafe-statics",
  "fast-math|math-errno|finite-math-only|(trapping|rounding|associative|reciprocal)-math|signed-zeros",
  "unsafe-math-optimizations|fp-contract=\\w+|excess-precision=\\w+",
  "inline(-functions)?|unroll-loops|(tree-)?(slp-|loop-)?vectorize|omit-frame-pointer|delete-null-pointer-checks",
  "visibility=\\w+|visibility-inlines-hidden|semantic-interposition|(function|data)-sections",
  "stack-protector(-all|-strong)?|stack-clash-protection|(asynchronous-)?unwind-tables|lto",
  "(template|constexpr)-(depth|steps|ops-limit)=\\d+",
];

const HARMLESS = [
  "-[DU][A-Za-z_][^\\n\\r]*",
  "-O([0-3sgz]|fast)?",
  "-g[0-3]?",
  "-std=[\\w+]+",
  "-W[\\w+-]+(=[\\w+-]+)?",
  "-(w|ansi|pedantic(-errors)?|pthread)",
  // `-mllvm` and `-mmlir` pass any option on to LLVM, and `-module-...` options name files.
  "-m(?!llvm|mlir|odule)[\\w.-]+(=[\\w.+-]+)?",
  `-f(no-)?(${FEATURES.join("|")})`,
];

const HARMLESS_FLAG = new RegExp(`^(${HARMLESS.join("|")})$`);

export function isHarmlessFlag(flag: string): boolean {
  return HARMLESS_FLAG.test(flag);
}
