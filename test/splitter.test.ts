import { expect, test } from "bun:test";
import fc from "fast-check";
import { outcomeOf, sampleUnits, unitTexts } from "../scripts/lib/fuzz/inputs.ts";
import { analyzeText, lowerAnalysis } from "../scripts/lib/split-text.ts";
import { truncate } from "../src/language/emit/truncate.ts";
import { lex } from "../src/language/lex/lexer.ts";
import { Source } from "../src/language/source.ts";
import { Failure } from "../src/support/diagnostic.ts";
import { Sandbox } from "./support/sandbox.ts";

const tokensOf = (text) => lex(new Source("text", text)).tokens.map((token) => token.text);

test("splitting any input gives a result or a diagnostic", () => {
  const outcomes = { result: 0, diagnostic: 0 };
  fc.assert(
    fc.property(unitTexts(), (text) => void outcomes[outcomeOf(text)]++),
    { seed: 1, numRuns: 4000 },
  );
  expect(Math.min(outcomes.result, outcomes.diagnostic)).toBeGreaterThan(400);
});

test("the lexer's tokens are in order, and only blanks and comments lie between them", () => {
  const property = fc.property(unitTexts(), (text) => {
    let lexed = { tokens: [], lines: [{ start: 0, end: text.length }] };
    try {
      lexed = lex(new Source("text", text));
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
    }
    let at = 0;
    for (const { start, end } of [...lexed.tokens, ...lexed.lines].sort((left, right) => left.start - right.start)) {
      if (
        start < at ||
        end <= start ||
        !/^(\s|\0|\\[ \t]*\n|\/\*.*?\*\/|\/\/(\\[ \t]*\n|[^\n])*)*$/s.test(text.slice(at, start))
      )
        return false;
      at = end;
    }
    return true;
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test("comments and blank lines between declarations leave the fingerprint alone", () => {
  const units = sampleUnits().filter(
    (text) => !/__LINE__|assert|R"|\\\n|\/\*/.test(text) && outcomeOf(text) === "result",
  );
  const fingerprint = (text) => lowerAnalysis(analyzeText(text)).summary.fingerprint.tokens;
  expect(units.length).toBeGreaterThan(50);
  for (const text of units) expect(fingerprint(text.replaceAll("\n", " // note\n\n")), text).toBe(fingerprint(text));
});

const NESTINGS = {
  namespaces: (depth) => `${"namespace a {".repeat(depth - 1)} int f() {} ${"}".repeat(depth - 1)}`,
  "unnamed namespaces": (depth) => `${"namespace {".repeat(depth - 1)} int f() {} ${"}".repeat(depth - 1)}`,
  classes: (depth) => `${"struct A { struct B {".repeat(depth / 2 - 1)} int f() {{}} ${"}; };".repeat(depth / 2 - 1)}`,
  declarators: (depth) => `int ${"(".repeat(depth)}x${")".repeat(depth)} = 1;`,
  "macro calls": (depth) => `#define M(x) x\nint x = ${"M(".repeat(depth - 1)}1${")".repeat(depth - 1)};`,
  conditionals: (depth) => `${"#if 1\n".repeat(depth)}int x;\n${"#endif\n".repeat(depth)}`,
};

test.each(Object.keys(NESTINGS))("%s nest up to the limit, and are refused beyond it", (kind) => {
  expect(lowerAnalysis(analyzeText(NESTINGS[kind](1000))).summary.splitErrors).toEqual([]);
  expect(() => analyzeText(NESTINGS[kind](1002))).toThrow("deeper than the limit of 1000");
});

test("with many conditionals, every branch is still truncated", () => {
  const section = (n) =>
    `#if A${n}\nint a${n}() { return HIDDEN; }\n#elif B${n}\n#ifdef C\nint b${n} = HIDDEN;\n#endif\n#else\nint c${n}() { return HIDDEN; }\n#endif\n`;
  const text = Array.from({ length: 50 }, (_, n) => section(n)).join("");
  const expected = text.replaceAll(" { return HIDDEN; }", ";").replace(/int (b\d+) = HIDDEN/g, "extern int $1");
  expect(truncate(analyzeText(text))).toEqual({ text: expected, refused: [] });
});

test("a branch that cannot be split without its compiler is refused, and reveals no body", () => {
  const { text, refused } = truncate(
    analyzeText("#if A\nint f();\n#else\nint WINAPI f() { return HIDDEN; }\n#endif\n"),
  );
  expect(text).toMatch(/^#if A\nint f\(\);\n#else\n#error .*\n#endif\n$/);
  expect(refused.map((directive) => directive.word)).toEqual(["else"]);
});

test("macros that would expand without bound are refused", () => {
  const doubling = Array.from({ length: 40 }, (_, level) => `#define M${level + 1} M${level} M${level}\n`).join("");
  // A long innermost macro reaches the limit with far fewer expansions, and so in less time.
  expect(() => analyzeText(`#define M0 ${"0 ".repeat(1000)}\n${doubling}M40\n`)).toThrow(
    "expand to more than the limit",
  );
});

test.concurrent("a unit beyond 16 MiB is refused with an error that names it, and one just below is built", async () => {
  using sandbox = new Sandbox({ "Big.cppl": `int one() { return 1; }\n/*${" ".repeat(2 ** 24 - 100)}*/\n` });
  await sandbox.lev("build");
  sandbox.write({ "Big.cppl": " ".repeat(2 ** 24 + 1) });
  expect((await sandbox.tryLev("build")).stderr).toContain("Big.cppl is larger than the limit of 16 MiB");
});

test.concurrent("macros expand as the compiler expands them", async () => {
  const text = String.raw`
#define SELF SELF + 1
#define PING PONG ping
#define PONG PING pong
#define ID(x) x
#define CALL(f, ...) f(__VA_ARGS__)
#define LATER ID
#define TEXT(...) #__VA_ARGS__
#define FULL_TEXT(...) TEXT(__VA_ARGS__)
#define GLUE(a, b) a ## b
#define THREE(a, b, c) [a ## b ## c]
#define EMPTY()
#define DEFER(m) m EMPTY()
#define LOG(format, ...) log(format, ## __VA_ARGS__)
#define NAMED(first, rest...) rest first
#define MAYBE(a, ...) a __VA_OPT__(, more ## a(__VA_ARGS__)) __VA_OPT__(#a)
#define NEXT(x) x * NEXT
SELF; PING; ID(PONG); ID(ID)(1); LATER(2); LATER; CALL(ID, (a, b)); CALL(GLUE, I, D)(3);
TEXT( a  +"b\n" 'c'  ,d ); FULL_TEXT(SELF GLUE(x, 1) ID( y )); TEXT();
GLUE(, z) GLUE(y, ) GLUE(,) GLUE(+, =) GLUE(1, e5) GLUE(L, "wide") GLUE(SELF, SELF) GLUE(a b, c d);
THREE(,,) THREE(a,,c) THREE(,b,); DEFER(ID)(4); ID(DEFER(ID)(5));
LOG("a"); LOG("a",); LOG("a", SELF, 2); NAMED(1, 2, 3); MAYBE(x); MAYBE(x, EMPTY()); MAYBE(x, y);
NEXT(1)(2); __COUNTER__ ID(__COUNTER__) GLUE(n, __COUNTER__) __LINE__ ID(
  __LINE__);
#pragma push_macro("ID")
#undef ID
ID(6);
#pragma pop_macro("ID")
ID(7);
`;
  using sandbox = new Sandbox({ "macros.cpp": text });
  const { stdout, stderr } = await sandbox.run("g++", "-std=c++20", "-E", "-P", "macros.cpp");
  expect(stderr).toBe("");
  expect(
    analyzeText(text)
      .unit.code.tokens.map((token) => token.text)
      .join(" "),
  ).toBe(tokensOf(stdout).join(" "));
});

test.each([
  ['[[gnu::symver("f@V1"), gnu::cold]] int f() { return 1; }', "[[gnu::cold]] int f();"],
  ["__attribute__((cold, naked, used)) void f() {}", "__attribute__((cold)) void f();"],
  ["[[clang::loader_uninitialized]] int n;", "extern int n;"],
  ["[[weak]] int f(int n [[gnu::used]]) { return n; }", "[[weak]] int f(int n [[gnu::used]]);"],
  ["void f(int) __attribute__((weak)); void f(long) {}", "void f(int) __attribute__((weak)); void f(long);"],
  ['register long r asm("r15");', 'register long r asm("r15");'],
  ["#pragma weak f\n#pragma weak g\nint f() { return 1; }", "#pragma weak g\nint f();"],
  ['#pragma clang section text="own"\nint f() { return 1; }', "int f();"],
])("importers of `%s` get `%s`", (written, declared) => {
  expect(truncate(analyzeText(`${written}\n`)).text.trim()).toBe(declared);
});
