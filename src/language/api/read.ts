// Reads the API of a set of declaration files, with every branch of their conditionals.

import { attempt } from "../../support/diagnostic.ts";
import { fromBytes, toBytes } from "../../support/text.ts";
import { type Branch, firstBranches, innermostBranch, type LiveBranches, liveWith } from "../lex/conditionals.ts";
import { type Directive, parseDefine, spellDirective, spellTokens } from "../lex/directives.ts";
import { CLASS_KEYS } from "../lex/keywords.ts";
import { outline } from "../outline/outline.ts";
import { type Item, isBlock } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { findGuardOpening } from "../preprocess/include-guard.ts";
import type { MacroChanges } from "../preprocess/macro-table.ts";
import { preprocess } from "../preprocess/preprocess.ts";
import { emptyProbe } from "../preprocess/probe-output.ts";
import { parseImport, type Scan, scan } from "../scan.ts";
import { Source } from "../source.ts";
import { nameParts } from "../unit-name.ts";
import { commentAbove, fileComment } from "./comments.ts";
import { entriesOf } from "./entries.ts";
import { type ApiFile, type Entry, merged } from "./entry.ts";

interface DeclarationFile {
  name: string;
  isUnit: boolean;
  /** A byte string. */
  text: string;
}

const MAX_CONFIGURATIONS = 64;
const MACRO_LIKE = /^[A-Z][A-Z\d]*(_[A-Z\d]+)*$/;

/** Enough choices of branches that each is taken in one of them. */
function configurationsOf({ branches }: Scan): LiveBranches[] {
  const first = firstBranches(branches);
  const found = [first];
  let open = branches.filter((each) => each.certain !== false && !first.has(each.number));
  while (open.length > 0 && found.length < MAX_CONFIGURATIONS) {
    const live = liveWith(open, branches, first);
    found.push(live);
    open = open.slice(1).filter((each) => !live.has(each.number));
  }
  return found;
}

function conditionOf(branch: Branch | undefined, guard: readonly Directive[]): string {
  if (!branch || guard.includes(branch.opening)) return "";
  const { branches, parent } = branch.conditional;
  const lines = branches.slice(0, branches.indexOf(branch) + 1).map(({ opening: { word, operands } }) => {
    const text = operands.map((token) => token.text).join(" ");
    return `#${word} ${text.replace(/(?<=[!(]|defined) (?=\()|(?<=[!(]) | (?=\))/g, "")}`.trim();
  });
  return [conditionOf(parent, guard), ...lines].join(" ").trim();
}

/** Empty definitions for unknown macros, such as `BASE_API`, that appear where only an attribute could. */
function attributeMacrosIn(code: Code, items: readonly Item[]): MacroChanges {
  const found: MacroChanges = {};
  const note = (index: number): void => {
    const name = code.text(index);
    if (MACRO_LIKE.test(name) && name.length > 2) found[name] = code.text(index + 1) === "(" ? `${name}(...)` : name;
  };
  for (const item of items) {
    const inner = isBlock(item) ? item.items : item.kind === "declaration" && item.specifiers.definition?.members;
    if (inner) Object.assign(found, attributeMacrosIn(code, inner));
    const key = code.find(item, (text) => CLASS_KEYS.has(text) && !isBlock(item));
    const isClassHead = key >= 0 && code.isIdentifier(key + 2) && /^([{:]|final)$/.test(code.text(key + 3));
    const isPrefix = code.text(item.from + 1) !== "(" || code.tokens[code.after(item.from + 1)]?.kind === "name";
    if (isClassHead && code.text(key + 2) !== "final") note(key + 1);
    else if (item.kind === "unreadable" && isPrefix) note(item.from);
  }
  return found;
}

function macroEntries(scanned: Scan, guard: readonly Directive[], conditionAt: (offset: number) => string): Entry[] {
  const { directives, source } = scanned;
  const undefinedAt = new Map(
    directives.flatMap((each) => (each.word === "undef" ? [[each.operands[0]?.text, each.start]] : [])),
  );
  return directives.flatMap((directive, index): Entry[] => {
    const [name, ...rest] = directive.operands;
    if (directive.word !== "define" || !name || guard.includes(directive)) return [];
    const close = rest[0]?.text === "(" && !rest[0].spaced ? rest.findIndex(({ text }) => text === ")") + 1 : 0;
    const parameters = rest.slice(0, close).map(({ text }) => text);
    const [head, body] = [parameters, rest.slice(close).map(({ text }) => text)].map((words) =>
      words
        .map((word) => (/^\w/.test(word) && parameters.includes(word) ? `$${parameters.indexOf(word)}` : word))
        .join(" "),
    );
    const before = Math.max(
      directives[index - 1]?.end ?? 0,
      scanned.tokens.findLast(({ end }) => end <= directive.start)?.end ?? 0,
    );
    return [
      {
        ...{ kind: "macro", scope: [], name: name.text, overload: "", properties: [], defaults: [], members: [] },
        contract: head ?? "",
        detail: body ?? "",
        access: (undefinedAt.get(name.text) ?? 0) > directive.start ? "private" : "public",
        condition: conditionAt(directive.start),
        text: spellDirective(directive),
        comment: commentAbove(source.text, before, directive.start),
      },
    ];
  });
}

function readEntries({ name, isUnit }: DeclarationFile, scanned: Scan, macros: MacroChanges): Entry[] {
  const opening = findGuardOpening(scanned);
  // With a value, as in `#define LIMIT 10`, the pair sets a default that is part of the API.
  const guard = opening[1]?.operands.length === 1 ? opening : [];
  const conditionAt = (offset: number): string => conditionOf(innermostBranch(scanned.branches, offset), guard);
  const scope = isUnit ? nameParts(toBytes(name)) : [];
  const declared = configurationsOf(scanned).flatMap((live) => {
    const codeWith = (initial: MacroChanges): Code => preprocess(scanned, live, { ...emptyProbe(), initial }).code;
    return (
      attempt(() => {
        const first = codeWith(macros);
        const items = outline(first);
        const attributeMacros = attributeMacrosIn(first, items);
        const code = Object.keys(attributeMacros).length > 0 ? codeWith({ ...macros, ...attributeMacros }) : first;
        return entriesOf(
          { code, scope, access: "public", isClass: false, placeholders: new Map(), conditionAt },
          code === first ? items : outline(code),
        );
      }) ?? []
    );
  });
  // A unit's own macros reach no importer.
  return merged([...(isUnit ? [] : macroEntries(scanned, guard, conditionAt)), ...declared]);
}

function decoded(entry: Entry): Entry {
  const { scope, name, text, comment, condition, members } = entry;
  return {
    ...entry,
    ...{ name: fromBytes(name), text: fromBytes(text), comment: fromBytes(comment), condition: fromBytes(condition) },
    scope: scope.map(fromBytes),
    members: members.map(decoded),
  };
}

/** The macros of the manifest and of the headers, where each conditional takes its first branch. */
function macrosOf(headers: readonly Scan[], defines: readonly string[]): MacroChanges {
  const macros: MacroChanges = Object.create(null);
  for (const { directives, branches, branchOf } of headers) {
    const live = firstBranches(branches);
    for (const directive of directives) {
      const branch = branchOf.get(directive);
      const name = directive.operands[0]?.text ?? "";
      if (directive.kind !== "macro" || (branch && !live.has(branch.number))) continue;
      macros[name] = directive.word === "define" ? spellTokens(directive.operands) : null;
    }
  }
  for (const { name, definition } of defines.map(parseDefine)) macros[name] = definition;
  return macros;
}

/** A file that is not valid C++ on its own, such as a list for an X macro, has no entries. */
export function readApi(files: readonly DeclarationFile[], defines: readonly string[]): ApiFile[] {
  const scanOf = ({ name, text }: DeclarationFile): Scan =>
    attempt(() => scan(new Source(name, text))) ?? scan(new Source(name, ""));
  const scans = files.map((file) => ({ file, scanned: scanOf(file) }));
  const headers = scans.filter(({ file }) => !file.isUnit).map(({ scanned }) => scanned);
  const macros = macrosOf(headers, defines);
  return scans.map(({ file, scanned }) => {
    const { source, directives, tokens } = scanned;
    const lines = (kind: string): Directive[] => directives.filter((each) => each.kind === kind);
    return {
      name: file.name,
      isUnit: file.isUnit,
      comment: fromBytes(fileComment(source.text, tokens[0]?.start ?? source.text.length)),
      imports: lines("import").flatMap((each) => attempt(() => parseImport(source, each).name) ?? []),
      includes: lines("include").map((each) => fromBytes(spellTokens(each.operands))),
      entries: readEntries(file, scanned, macros).map(decoded),
    };
  });
}
