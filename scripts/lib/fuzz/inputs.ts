import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { truncate } from "../../../src/language/emit/truncate.ts";
import { KEYWORDS } from "../../../src/language/lex/keywords.ts";
import { Failure } from "../../../src/support/diagnostic.ts";
import { analyzeText, lowerAnalysis } from "../split-text.ts";

const CASES = join(import.meta.dir, "../../../test/cases");

const FRAGMENTS = [
  ...KEYWORDS,
  ...'( ) [ ] { } () {} [] < > >> <> :: : ; ; , = * & && -> ... ~ # ## \\ " \' /* */ // R"( )" "C" 0 1.5 \'c\' a b T final <% %>'.split(
    " ",
  ),
  ...[
    "import a",
    "body",
    "public",
    "if A",
    "if 0",
    "else",
    "endif",
    "define a",
    "define T(x) x##x #x",
    "undef a",
    "include <b>",
    "line 9",
    "pragma pack(1)",
  ].map((line) => `\n#${line}\n`),
  "namespace :: {",
  "__COUNTER__",
  "\n",
];

/** The units of the language cases. */
export function sampleUnits(): string[] {
  const texts = [...new Bun.Glob("*.txt").scanSync(CASES)]
    .sort()
    .map((name) => readFileSync(join(CASES, name), "latin1"));
  return texts.flatMap((text) =>
    text.split(/^(?=-- )/m).flatMap((section) => /^-- \S+\.cppl --\n(.+)/s.exec(section)?.[1] ?? []),
  );
}

/** Random bytes, token soup, and real units with a few words changed, which get furthest into the splitter. */
export function unitTexts(): fc.Arbitrary<string> {
  const fragment = fc.constantFrom(...FRAGMENTS);
  const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array).toString("latin1"));
  const soup = fc.array(fragment, { maxLength: 60, size: "max" }).map((words) => words.join(" "));
  const change = fc.record({ at: fc.nat(), removed: fc.nat(2), added: fc.oneof(fragment, fc.nat()) });
  const changed = fc
    .tuple(fc.constantFrom(...sampleUnits()), fc.array(change, { minLength: 1, maxLength: 6 }))
    .map(([unit, changes]) => {
      const words = unit.split(/(?<=\W)|(?=\W)/);
      for (const { at, removed, added } of changes) {
        words.splice(
          at % words.length,
          removed,
          typeof added === "string" ? ` ${added} ` : (words[added % words.length] ?? ""),
        );
      }
      return words.join("");
    });
  return fc.oneof(bytes, soup, { arbitrary: changed, weight: 6 }).map((text) => `${text}\n`);
}

/** Takes a text through the whole language layer. It throws on anything but a result or a located diagnostic. */
export function outcomeOf(text: string): "result" | "diagnostic" {
  try {
    const analysis = analyzeText(text);
    lowerAnalysis(analysis);
    truncate(analysis);
    return "result";
  } catch (thrown) {
    if (thrown instanceof Failure && thrown.diagnostics.every((each) => each.spans.length > 0)) return "diagnostic";
    throw thrown;
  }
}
