// Lists the names that code looks up.

import type { ScopedItem } from "../outline/scopes.ts";
import { type Item, isBlock } from "../outline/syntax.ts";
import { type Code, without } from "../preprocess/code.ts";
import { declaredBy } from "../split/declared.ts";
import { ownNamePositions } from "../split/private-names.ts";
import { ANY_NAME, namespaceMarker } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

/** The functions that a keyword may call implicitly: in a range-based `for`, a structured binding, or an allocation. */
const IMPLIED = new Map([
  ["for", ["begin", "end", operatorName("++"), operatorName("*"), operatorName("==")]],
  ["auto", ["get"]],
  ["new", [operatorName("new"), operatorName("delete")]],
  ["delete", [operatorName("delete")]],
]);

/** C++20 rewrites one comparison into another, so they all count as one. */
export function operatorName(symbol: string): string {
  return `operator ${/^([=!]=|[<>]=?|<=>)$/.test(symbol) ? "==" : symbol}`;
}

function isMember(code: Code, index: number): boolean {
  const before = code.text(index - 1);
  // After a `)`, an arrow may start a return type.
  return (before === "." || (before === "->" && code.isIdentifier(index - 2))) && code.text(index + 1) !== "::";
}

function namesAt(code: Code, index: number, namesNamespace: boolean): string[] {
  const { kind, text } = code.token(index);
  if (kind === "punct") return [operatorName(text)];
  if (!code.isIdentifier(index)) return IMPLIED.get(text) ?? [];
  if (isMember(code, index)) return [];
  if (code.text(index - 1) === "::" && code.text(index - 2) === "std") return [`std::${text}`];
  return namesNamespace || code.text(index + 1) === "::" ? [text, namespaceMarker(text)] : [text];
}

/** Each referenced name, with the token index of its first reference. */
export function referencesOf(mask: TokenMask, scoped: readonly ScopedItem[]): Map<string, number> {
  const { code } = mask;
  const first = new Map<string, number>();
  const note = (word: string, index: number): void => void (first.has(word) || first.set(word, index));
  for (const { item } of scoped) {
    if (isBlock(item)) {
      if (mask.has(item.open)) for (const name of item.names) note(`namespace ${name}`, item.from);
      continue;
    }
    const ownNames = ownNamePositions(code, item);
    let namesNamespace = false;
    for (const index of mask.within(item)) {
      const text = code.text(index);
      if (text === "namespace" || text === ";") namesNamespace = text === "namespace";
      if (item.kind !== "using-namespace") note(ANY_NAME, index);
      if (!ownNames.has(index)) for (const word of namesAt(code, index, namesNamespace)) note(word, index);
    }
  }
  return first;
}

/** Finding a class member turns off argument-dependent lookup, unless a `using` in the function hides the member. */
function callsIn(mask: TokenMask, item: Item, members: ReadonlySet<string>, inTemplate: boolean): string[] {
  const { code } = mask;
  if (isBlock(item)) return [];
  const definition = item.kind === "declaration" ? item.specifiers.definition : undefined;
  const outside = without(item, definition && { from: definition.open, to: definition.to });
  // With an `auto` there may be a generic lambda, or an abbreviated template.
  const isTemplate = inTemplate || outside.some((range) => code.has(range, "template", "auto"));
  const hasUsing = isTemplate && outside.some((range) => code.has(range, "using"));
  const isCall = (index: number): boolean =>
    code.isIdentifier(index) &&
    /^[(<]$/.test(code.text(index + 1)) &&
    !/^(\.|->|::)$/.test(code.text(index - 1)) &&
    (hasUsing || !members.has(code.text(index)));
  const own = isTemplate ? outside.flatMap((range) => mask.within(range).filter(isCall)) : [];
  const declared = definition?.members.flatMap((member) => declaredBy(code, member, true).map(({ name }) => name));
  const inner = declared ? new Set([...members, ...declared]) : members;
  return [
    ...own.map((index) => code.text(index)),
    ...(definition?.members.flatMap((member) => callsIn(mask, member, inner, isTemplate)) ?? []),
  ];
}

export function calledInTemplates(mask: TokenMask, scoped: readonly ScopedItem[]): string[] {
  return [...new Set(scoped.flatMap(({ item }) => callsIn(mask, item, new Set(), false)))];
}
