import { getOrCreate } from "../../support/concurrency.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import type { Analysis } from "../analysis.ts";
import { changedMacro, spellDirective } from "../lex/directives.ts";
import { isPersistent } from "../lex/pragmas.ts";
import { type Item, isBlock } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { Segment } from "./excerpt.ts";
import type { Header } from "./generate.ts";

/** Code that uses these can read its own position. `__LINE__` is not listed, as it is already expanded to a number. */
const POSITION_READERS = /^(source_location|__builtin_(LINE|COLUMN|source_location))$/;

/** The standard `assert` either uses its file name along with its line, or expands to nothing. */
const ACTIVE_ASSERT = /\b(__FILE__|__ASSERT_FILE)\b/;
const INACTIVE_ASSERT = /^assert\([^)]*\) ?\((__ASSERT_VOID_CAST|static_cast<void>|\(void\)) ?\(?0\)+$/;

export interface Fingerprint {
  /** Changes with the declaration's tokens, and not with its comments or positions. */
  tokens: ContentHash;
  /** Changes with the positions of the code that importers compile: kept bodies, initializers, default arguments. */
  positions: ContentHash;
  /** Whether `tokens` also changes with its lines, as after a user's `#line`. */
  coversLines?: true;
  /** The lines of its `assert`s, if it has any, by `assertKey`. An object that has one also has the file's name. */
  assertLines?: Record<string, number[]>;
  /** Whether `NDEBUG` disables those `assert`s. */
  areAssertsOff: boolean;
  /** Whether its functions can read their callers' positions, so that an importer's object depends on its own lines. */
  observesPositions: boolean;
  /** Whether it may have templates, which can call an importer's functions. */
  mayHaveTemplates: boolean;
}

/** The key for an `assert` that comes from a macro, whose message lev does not know. */
export const UNKNOWN_ASSERT = "";

/** An object that holds an `assert` has the text of its condition as a string, though perhaps spaced otherwise. */
export function assertKey(condition: string): string {
  return condition.replace(/\s/g, "");
}

/** The text of a directive, if the header has it. */
export function writtenDirective(
  { directive, isSkipped }: Extract<Segment, { kind: "directive" }>,
  macros: ReadonlySet<string>,
): string | undefined {
  const macro = changedMacro(directive);
  const isWritten = macro === undefined ? !isSkipped || isPersistent(directive) : macros.has(macro);
  return isWritten && directive.kind !== "import" ? spellDirective(directive) : undefined;
}

/** Whether any of a unit's code, in its definition too, can tell which line it is called from. */
export function readsPositions(code: Code): boolean {
  return code.tokens.some(({ text }) => POSITION_READERS.test(text));
}

function codeRanges(code: Code, item: Item): Range[] {
  if (isBlock(item)) return item.items.flatMap((inner) => codeRanges(code, inner));
  if (item.kind !== "declaration") return item.kind === "unreadable" ? [item] : [];
  if (item.template === "template") return [item];
  const { definition } = item.specifiers;
  const members = definition?.members.flatMap((member) => codeRanges(code, member)) ?? [];
  const own = item.declarators.flatMap((declarator): Range[] => {
    const { initializer, signature, asVariable } = declarator;
    if (asVariable || (signature && code.has(code.inside(signature.open), "="))) return [declarator];
    return initializer && !signature ? [initializer] : [];
  });
  // An implicit constructor runs the member initializers, and has the position of its class.
  const hasInitializers = definition?.members.some(
    (member) => member.kind === "declaration" && member.declarators.some((each) => each.initializer && !each.signature),
  );
  return [
    ...(definition && hasInitializers ? [{ from: definition.from, to: definition.open }] : []),
    ...members,
    ...own,
    ...(item.body ? [item.body] : []),
  ];
}

/** Which `assert` the unit has. A header's own macro of that name could use its line number in any way. */
function assertKind({ unit, input: { probe } }: Analysis): "off" | "library" | "other" {
  const included = Object.values(probe.includes);
  const definitions = [probe.initial, ...included].flatMap((macros) => macros.assert ?? []);
  const active = definitions.filter((definition) => !INACTIVE_ASSERT.test(definition));
  if (!active.every((definition) => ACTIVE_ASSERT.test(definition))) return "other";
  const changesSwitch =
    included.some((macros) => Object.hasOwn(macros, "NDEBUG")) ||
    unit.directives.some((directive) => changedMacro(directive) === "NDEBUG");
  return probe.initial.NDEBUG && !changesSwitch && active.length === 0 ? "off" : "library";
}

function keyOfAssert(code: Code, index: number): string {
  const [open, close] = [code.token(index + 1), code.token(code.partner(index + 1))];
  const condition = code.source.text.slice(open.end, close.start);
  const isAsWritten = !code.token(index).use && !open.use && !close.use && !/\/[/*]|[\\#\x80-\xff]/.test(condition);
  // Some C libraries expand the macros in the condition before they make a string of it.
  const hasMacro =
    /\b([A-Z][A-Z_\d]+|errno|std(in|out|err)|offsetof)\b/.test(condition) ||
    code.find(code.inside(index + 1), (_, at) => code.token(at).use !== undefined) >= 0;
  return isAsWritten && !hasMacro ? assertKey(condition) : UNKNOWN_ASSERT;
}

export function fingerprint(analysis: Analysis, { text, excerpt, macros }: Header): Fingerprint {
  const { unit, items } = analysis;
  const { code, source } = unit;
  const isCode = new Uint8Array(code.length);
  for (const item of items) for (const { from, to } of codeRanges(code, item)) isCode.fill(1, from, to);
  const tokens: (string | number)[] = [];
  const positions: number[] = [];
  const assertLines = new Map<string, number[]>();
  let observesPositions = false;
  for (const segment of excerpt.segments) {
    if (segment.kind === "scope") {
      tokens.push(segment.scope);
    } else if (segment.kind === "generated") {
      tokens.push(segment.text);
      if (segment.token !== undefined && isCode[segment.token])
        positions.push(source.lineOf(code.token(segment.token).start));
    } else if (segment.kind === "directive") {
      const written = writtenDirective(segment, macros);
      if (written !== undefined) tokens.push(written);
    } else if (segment.kind === "source") {
      for (let index = code.indexAt(segment.start); code.startOf(index) < segment.end; index++) {
        const token = code.token(index);
        tokens.push(token.text);
        observesPositions ||= POSITION_READERS.test(token.text);
        if (isCode[index]) {
          const { line, column } = source.span(token);
          positions.push(line, column);
        }
        // The message of an `assert` holds its line, and its argument as it is spaced.
        if (token.text === "assert" && code.text(index + 1) === "(") {
          const close = code.partner(index + 1);
          const lines = getOrCreate(assertLines, keyOfAssert(code, index), () => []);
          lines.push(source.lineOf(code.startOf(index)), source.lineOf(code.endOf(close) - 1));
          tokens.push(code.spell({ from: index, to: close }));
        }
      }
    }
  }
  const asserts = assertLines.size > 0 ? assertKind(analysis) : undefined;
  if (asserts === "other") tokens.push([...assertLines].join());
  // lev can adjust line numbers only within the unit's own file. So with a user's `#line`, any change of the text
  // counts.
  const setsLines = unit.directives.some(
    ({ kind, word, start }) => (kind === "line" || /^\d/.test(word)) && start < unit.body.offset,
  );
  if (setsLines) tokens.push(text);
  return {
    tokens: hashContent(tokens.join("\0")),
    positions: hashContent(positions.join()),
    coversLines: setsLines || asserts === "other" || undefined,
    assertLines: asserts && Object.fromEntries(assertLines),
    areAssertsOff: asserts === "off",
    observesPositions,
    mayHaveTemplates: tokens.includes("template") || tokens.includes("auto"),
  };
}
