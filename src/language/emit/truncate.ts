// A truncated `.cppl` file is a unit's declaration, still in the unit's own syntax. It keeps the unit's conditionals,
// so each branch that is not taken is split separately, as if it were taken.

import { attempt } from "../../support/diagnostic.ts";
import { type Analysis, analyze } from "../analysis.ts";
import { type Branch, type Conditional, innermostBranch, type LiveBranches, liveWith } from "../lex/conditionals.ts";
import { changedMacro, type Directive, spellDirective } from "../lex/directives.ts";
import { isPersistent } from "../lex/pragmas.ts";
import { isPrivatePlace, placementOf } from "../outline/placement.ts";
import { withTestResults } from "../preprocess/embed.ts";
import { parseImport } from "../scan.ts";
import { isWeakReference } from "../split/attributes.ts";
import { CodeWriter } from "./code-writer.ts";
import { Excerpt, type Segment } from "./excerpt.ts";
import { neededMacros, withTheirMacros } from "./needed-macros.ts";

const UNSPLIT_BRANCH = "#error this declaration was truncated under another configuration; build it from its source\n";

/** Replaces the `static` of a private name that importers need, so that the name is not taken for part of the API. */
export const PRIVATE_MARK = "/* private */";

/** Each branch is split with the others unchanged. That takes quadratic time, so beyond this many they are combined. */
const MAX_SINGLE_BRANCHES = 32;

interface Truncated {
  text: string;
  /** The branches that could not be split without a compiler that takes them. They hold an `#error`. */
  refused: Directive[];
}

function isExportedDirective({ unit, items, split }: Analysis, directive: Directive, isSkipped: boolean): boolean {
  if (split?.movedPragmas.has(directive)) return false;
  if (isPersistent(directive) || directive.kind === "public") return true;
  if (directive.kind === "import") return !parseImport(unit.source, directive).bodydep;
  if (directive.kind === "include")
    return !isSkipped && !isPrivatePlace(placementOf(unit.code, items, directive.start));
  return !isSkipped && directive.kind !== "line" && directive.operands[0]?.text !== "once";
}

function privateMarks({ unit: { code }, split }: Analysis): Segment[] {
  return (split?.scoped ?? []).flatMap(({ item }): Segment[] => {
    const word = item.kind === "declaration" && split?.visible.has(item) && item.specifiers.words.get("static");
    return word && !isWeakReference(code, item)
      ? [{ kind: "generated", text: `${PRIVATE_MARK} `, anchor: code.startOf(word.from) }]
      : [];
  });
}

function declarationOf(analysis: Analysis): { segments: Segment[]; macros: Set<string> } {
  const { unit, split } = analysis;
  // Truncating moves lines, but `__LINE__` must keep the values that the prebuilt objects were compiled with.
  const excerpt = new Excerpt(unit, (use) => use.readsCounter || use.readsLine);
  excerpt.addEdited({ start: 0, end: unit.body.offset }, split?.edits ?? []);
  const segments = excerpt.segments.filter(
    (each) => each.kind !== "directive" || isExportedDirective(analysis, each.directive, each.isSkipped),
  );
  return { segments: [...privateMarks(analysis), ...segments], macros: neededMacros(unit, excerpt) };
}

function tryAnalysis(analysis: Analysis, live: LiveBranches): Analysis | undefined {
  return attempt(() => analyze({ ...analysis.input, live, bodyLive: undefined, answers: {} }));
}

/** Whether this branch has a declaration that cannot be parsed, or that needs a compiler query. */
function isGuessed({ unit: { code }, split }: Analysis, branch: Branch): boolean {
  const isWithin = (index: number): boolean => branch.start <= code.startOf(index) && code.startOf(index) < branch.end;
  const isUnread = split?.scoped.some(
    ({ item }) => item.kind === "unreadable" && !item.isTemplate && (isWithin(item.from) || isWithin(item.to - 1)),
  );
  return (
    isUnread === true || (split?.queries.some((query) => query.kind !== "declared" && isWithin(query.about)) ?? false)
  );
}

function gather(analysis: Analysis): { segments: Segment[]; macros: Set<string>; refused: Directive[] } {
  const { branches } = analysis.input.scan;
  const { segments, macros } = declarationOf(analysis);
  const refused: Directive[] = [];
  const { live } = analysis.input;
  const open = new Set(
    branches.filter(
      (each) => !live.has(each.number) && each.certain !== false && each.start < analysis.unit.body.offset,
    ),
  );
  for (const wanted of open) {
    const together =
      open.size > MAX_SINGLE_BRANCHES ? tryAnalysis(analysis, liveWith([...open], branches, live)) : undefined;
    const other = together ?? tryAnalysis(analysis, liveWith([wanted], branches, live));
    const taken = other ? [...open].filter((branch) => other.input.live.has(branch.number)) : [wanted];
    const sound = new Set(taken.filter((branch) => other && !isGuessed(other, branch)));
    for (const branch of taken) {
      open.delete(branch);
      if (sound.has(branch)) continue;
      refused.push(branch.opening);
      segments.push({ kind: "generated", text: UNSPLIT_BRANCH, anchor: branch.start });
    }
    if (!other) continue;
    const alternative = declarationOf(other);
    for (const segment of alternative.segments) {
      const branch = innermostBranch(branches, segment.anchor);
      if (branch && sound.has(branch)) segments.push(segment);
    }
    for (const name of alternative.macros) macros.add(name);
  }
  return { segments, macros, refused };
}

/** Keeps the conditionals that have something in them, and the macros that those or the code need. */
function prune(analysis: Analysis, segments: Segment[], used: Set<string>): Segment[] {
  const { branches, directives } = analysis.input.scan;
  for (let macros = used; ; ) {
    const kept = segments.filter((segment) => {
      const macro = segment.kind === "directive" ? changedMacro(segment.directive) : undefined;
      return macro === undefined || macros.has(macro);
    });
    const conditionals = new Set<Conditional>();
    for (const segment of kept) {
      if (segment.kind === "source" && !segment.hasCode) continue;
      let branch = innermostBranch(branches, segment.anchor);
      for (; branch && !conditionals.has(branch.conditional); branch = branch.conditional.parent)
        conditionals.add(branch.conditional);
    }
    const lines = [...conditionals].flatMap(({ branches: own, closing }) => [
      ...own.map((each) => each.opening),
      ...(closing ? [closing] : []),
    ]);
    const tested = lines.flatMap(({ operands }) => operands.map((token) => token.text));
    if (tested.every((name) => macros.has(name))) {
      const isShown = (segment: Segment): boolean => {
        const conditional = innermostBranch(branches, segment.anchor)?.conditional;
        return !conditional || conditionals.has(conditional);
      };
      const written = lines.map(
        (directive): Segment => ({ kind: "directive", directive, isSkipped: false, anchor: directive.start }),
      );
      return [...kept.filter(isShown), ...written].sort((left, right) => left.anchor - right.anchor);
    }
    macros = withTheirMacros([...macros, ...tested], directives);
  }
}

/** A file that `__has_embed` only tests for is not published, so the test is replaced by its result. */
function publishedText({ unit, input: { embedded } }: Analysis, directive: Directive): string {
  const line = spellDirective(directive);
  const tests = embedded?.testsIn(line) ?? [];
  if (embedded && tests.length > 0) return withTestResults(line, tests, embedded);
  return unit.source.text.slice(directive.start, directive.end);
}

export function truncate(analysis: Analysis): Truncated {
  const { segments, macros, refused } = gather(analysis);
  const { text } = analysis.unit.source;
  const writer = new CodeWriter(analysis.unit, false);
  for (const segment of prune(analysis, segments, macros)) {
    if (segment.kind === "directive") writer.writeLine(publishedText(analysis, segment.directive));
    else if (segment.kind === "source") writer.writeCode(text.slice(segment.start, segment.end));
    else if (segment.kind === "generated") writer.writeCode(segment.text);
  }
  return { text: writer.text(), refused };
}
