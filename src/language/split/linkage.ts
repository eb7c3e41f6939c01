// A `static` name that importers need must get external linkage, so that there is one instance. In the unit's namespace
// it is already unique. A global one gets an ABI tag, which changes its symbol but, unlike a namespace, not its lookup.

import type { Scope } from "../outline/scopes.ts";
import type { Declaration } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { type Edit, insertAt, removeWord, type Split } from "./edits.ts";

/** The attribute that replaces this declaration's `static`, with a trailing space. Empty if it needs none. */
export function tagOf({ specifiers }: Declaration, scope: Scope): string {
  const needsTag = scope.isGlobal && scope.unnamedDepth === 0 && specifiers.words.has("static");
  return needsTag ? `__attribute__((abi_tag("lev_${scope.unitSymbol}"))) ` : "";
}

function replaceWord(word: Range, text: string): Edit {
  return text === "" ? removeWord(word) : { ...word, insert: [text.trimEnd()] };
}

export function removeStatic(declaration: Declaration, scope: Scope): Edit[] {
  const word = declaration.specifiers.words.get("static");
  return word ? [replaceWord(word, tagOf(declaration, scope))] : [];
}

/** Makes a declaration at namespace scope one that every importer may define: `inline`, and not `static`. */
export function makeInline(code: Code, declaration: Declaration, scope: Scope): Edit[] {
  const { words, linkage, from } = declaration.specifiers;
  const word = words.get("static");
  if (words.has("inline")) return removeStatic(declaration, scope);
  if (word) return [replaceWord(word, `${tagOf(declaration, scope)}inline`)];
  return [insertAt(code.afterAttributes(linkage === undefined ? from : linkage + 1), "inline ")];
}

/** Within `extern "C" { }` a name that loses its `static` would get a C symbol, the same in every unit. */
export function withCppLinkage(split: Split, item: Range): Split {
  const [opening, closing] = ['extern "C++" { ', " }"];
  return {
    edits: [insertAt(item.from, opening), ...split.edits, insertAt(item.to, closing)],
    definition: split.definition.length > 0 ? [{ mark: item.from }, opening, ...split.definition, closing] : [],
  };
}
