// The identifiers through which code can use a declaration.
import type { Analysis } from "../analysis.ts";
import { isReserved, wordSet } from "../lex/keywords.ts";
import { scopedItems } from "../outline/scopes.ts";
import type { Item } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { declaredType } from "../split/declared.ts";

/** Stands for all the member names of class templates, since `template class Box<int>;` uses them all. */
export const ALL_TEMPLATE_MEMBERS = "template";

/** The compiler looks these up by itself, for range-based `for`, structured bindings and coroutines. */
const USED_BY_THE_LANGUAGE = wordSet(`
  begin end get tuple_size tuple_element type value coroutine_traits promise_type get_return_object
  get_return_object_on_allocation_failure initial_suspend final_suspend unhandled_exception return_void return_value
  yield_value await_transform await_ready await_suspend await_resume std main`);

/**
 * Whether code can use a declaration with this name only by spelling it. The standard library has too many reserved
 * names to track, and a name outside ASCII has several spellings.
 */
export function isTracked(name: string): boolean {
  return /^\w+$/.test(name) && !isReserved(name) && !USED_BY_THE_LANGUAGE.has(name);
}

export function wordsIn(code: Code, ranges: readonly Range[]): Set<string> {
  const words = new Set<string>();
  for (const { from, to } of ranges) {
    for (let index = from; index < to; index++) {
      if (code.isIdentifier(index)) words.add(code.text(index));
      else if (code.text(index) === "template" && instantiatesClass(code, index)) words.add(ALL_TEMPLATE_MEMBERS);
    }
  }
  return words;
}

function instantiatesClass(code: Code, index: number): boolean {
  return /^(class|struct|union)$/.test(code.text(index + 1)) && code.text(index - 1) !== "extern";
}

/** The identifiers in the head of each explicit or partial specialization, separated by spaces. */
export function specializationsIn(code: Code, items: readonly Item[]): string[] {
  return scopedItems(items, []).flatMap(({ item }) => {
    if (item.kind !== "declaration" || item.template === "none" || item.template === "instantiation") return [];
    const name = declaredType(item) ?? item.declarators[0]?.name;
    if (item.template === "template" && !name?.hasArguments) return [];
    const to = item.specifiers.definition ? name?.to : item.declarators[0]?.to;
    return [...wordsIn(code, [{ from: item.from, to: to ?? item.to }])].join(" ");
  });
}

/** What the whole of a unit or a source file uses. */
export interface UsedNames {
  /** Separated by spaces. */
  words: string;
  specializations: string[];
}

export function usedNamesOf({ unit: { code, directives }, items, path }: Analysis): UsedNames {
  const inPragmas = directives.flatMap(({ kind, operands }) => (kind === "pragma" ? operands : []));
  const words = new Set([...path, ...wordsIn(code, [code.all]), ...inPragmas.map(({ text }) => text)]);
  return { words: [...words].join(" "), specializations: specializationsIn(code, items) };
}
