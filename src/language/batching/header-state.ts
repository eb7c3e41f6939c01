// Each translation unit has its own copy of a header's names with internal linkage. In a batch, units would share one:
//
//   count.h: static int count;
//   A:       int a() { return ++count; }
//   B:       int b() { return ++count; }   // 1 if compiled alone, and 2 in a batch with A

import { attempt } from "../../support/diagnostic.ts";
import { spellTokens } from "../lex/directives.ts";
import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { lex } from "../lex/lexer.ts";
import { outline } from "../outline/outline.ts";
import { scopedItems } from "../outline/scopes.ts";
import type { Declaration, Declarator, Item } from "../outline/syntax.ts";
import { Code, type Range } from "../preprocess/code.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { Source } from "../source.ts";
import { standardKind } from "../split/standard-names.ts";
import { dependsOnObjectFile } from "./object-file.ts";

interface HeaderCode {
  code: Code;
  items: readonly Item[];
  pragmas: string[];
}

/** A weak declaration in a header is harmless, since every member of a batch sees the same one. */
const HARMLESS_IN_HEADERS = ["weak", "weakref"];
/** The members of `std::numeric_limits`, and conversions to the standard integer types. */
const CALLS_WITHOUT_EFFECTS = /^(min|max|lowest|epsilon|infinity|quiet_NaN|(size|u?int\d+)_t)$/;
const INTEGER_TYPE = /^(std|::|size_t|u?int\d+_t)$/;

/** Undefined for a header that cannot be parsed alone, such as one that opens a brace for another to close. */
export function readHeaderCode({ identity, text }: HeaderTrace): HeaderCode | undefined {
  return attempt(() => {
    const source = new Source(identity, text);
    const { tokens, lines } = lex(source);
    const code = new Code(source, tokens);
    const pragmas = [...lines.map((line) => spellTokens(line.tokens.slice(1))), ...code.pragmas()];
    return { code, items: outline(code), pragmas };
  });
}

function runsCode(code: Code, initializer: Range): boolean {
  const isCast = code.has(initializer, "static_cast", "reinterpret_cast");
  const isCall = (text: string, index: number): boolean =>
    /^[({]$/.test(code.text(index + 1)) &&
    (code.isIdentifier(index) ? !CALLS_WITHOUT_EFFECTS.test(text) : text === "]" || (text === ">" && !isCast));
  return code.has(initializer, "++", "--", "+=", "-=", "new") || code.find(initializer, isCall) >= 0;
}

/** A local `static` is harmless if it is `constexpr`, or literal numbers as in `static const int t[] = {1, 2};`. */
function isLocalConstant(code: Code, index: number): boolean {
  if (code.text(index + 1) === "constexpr" || code.text(index - 1) === "constexpr") return true;
  let name = index + 2;
  while (BUILTIN_TYPES.has(code.text(name)) || INTEGER_TYPE.test(code.text(name))) name++;
  let end = name;
  while (end < code.length && code.text(end) !== ";") end = code.after(end);
  const isName = (_: string, at: number): boolean => code.token(at).kind === "name";
  const isLiteral = code.isIdentifier(name) && code.find({ from: name + 1, to: end }, isName) < 0;
  return code.text(index + 1) === "const" && name > index + 2 && isLiteral;
}

function isStateful(code: Code, { specifiers }: Declaration, declarator: Declarator): boolean {
  const { words, typeName, definition, placeholder } = specifiers;
  const { shape, initializer, from, name } = declarator;
  if (words.has("constexpr")) return false;
  const prefix = Array.from({ length: (name?.from ?? from) - from }, (_, index) => code.text(from + index));
  const isPointer = prefix.includes("*");
  const isConst = isPointer ? prefix.lastIndexOf("const") > prefix.lastIndexOf("*") : words.has("const");
  if (!isConst || shape === "reference") return words.has("static");
  if (!words.has("static") && (words.has("extern") || words.has("inline"))) return false;
  const isKnownType = isPointer || (typeName ? standardKind(typeName) !== undefined : !definition);
  // The elements of a standard container, and the type behind `auto`, may be any class.
  const hasAnyElements = !isPointer && (typeName?.hasArguments || placeholder);
  const isName = (_: string, index: number): boolean => code.isIdentifier(index);
  if (!isKnownType || (hasAnyElements && initializer && code.find(initializer, isName) >= 0)) return true;
  return initializer !== undefined && runsCode(code, initializer);
}

function declaresState(code: Code, item: Item): boolean {
  if (item.kind === "unnamed" || item.kind === "asm") return true;
  if (item.kind === "unreadable") return !item.isTemplate && code.has(item, "static", "const");
  if (item.kind !== "declaration" || item.specifiers.words.has("typedef")) return false;
  const { words } = item.specifiers;
  const isLocalState = (text: string, index: number): boolean =>
    (text === "static" && !isLocalConstant(code, index)) || text === "thread_local";
  if (item.body) return words.has("static") && code.find(item.body, isLocalState) >= 0;
  return item.declarators.some((declarator) => {
    const variable = declarator.shape === "function" ? declarator.asVariable : declarator;
    // A qualified name is a static member's, which has external linkage.
    if (!variable || variable.name?.isQualified || (variable !== declarator && words.has("inline"))) return false;
    return isStateful(code, item, variable);
  });
}

/**
 * Whether each translation unit gets its own copy of something in a header: a variable, a constructor call, or a
 * section entry.
 */
export function hasTuLocalState(header: HeaderCode | undefined): boolean {
  if (!header) return true;
  const { code, items } = header;
  return (
    scopedItems(items, []).some(({ item }) => declaresState(code, item)) ||
    dependsOnObjectFile(code, code.all, HARMLESS_IN_HEADERS)
  );
}
