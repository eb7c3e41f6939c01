import { ASM_WORDS } from "../lex/keywords.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { readDeclarator } from "./declarator.ts";
import { afterRequiresClause, closeAngles, readName, Unreadable } from "./names.ts";
import { readSpecifiers } from "./specifiers.ts";
import {
  type Block,
  type Declaration,
  endOf,
  type Item,
  lastPart,
  type Statement,
  type TemplateKind,
} from "./syntax.ts";

interface Place {
  limit: number;
  /** Set inside a class; empty if the class has no name. */
  className?: string;
}

function statementEnd(code: Code, from: number, limit: number): number {
  let index = from;
  while (index < limit && code.text(index) !== ";") index = code.after(index);
  if (index >= limit) throw new Unreadable();
  return index + 1;
}

/** Where a declaration that could not be read most likely ends. */
function guessEnd(code: Code, from: number, limit: number): number {
  for (let index = from; index < limit; index = code.after(index)) {
    if (code.text(index) === ";") return index + 1;
    if (code.text(index) !== "{") continue;
    const next = code.after(index);
    if (code.isAttribute(next) || (code.tokens[next]?.kind === "name" && code.text(next) !== "catch")) return next;
  }
  return limit;
}

function afterFunctionBody(code: Code, from: number): number {
  const isTry = code.text(from) === "try";
  let index = isTry ? from + 1 : from;
  if (code.text(index) === ":") {
    do {
      index = readName(code, index + 1).to;
      if (code.text(index) !== "(" && code.text(index) !== "{") throw new Unreadable();
      index = code.after(index);
      if (code.text(index) === "...") index++;
    } while (code.text(index) === ",");
  }
  for (;;) {
    if (code.text(index) !== "{") throw new Unreadable();
    index = code.after(index);
    if (!isTry || code.text(index) !== "catch") return index;
    index = code.after(index + 1);
  }
}

function readDeclaration(code: Code, from: number, head: number, template: TemplateKind, place: Place): Declaration {
  const specifiers = readSpecifiers(code, head, {
    className: place.className,
    readMembers: (open, className) => readItems(code, code.inside(open), className),
  });
  const declaration: Declaration = { kind: "declaration", from, to: 0, template, specifiers, declarators: [] };
  const { words, type } = specifiers;
  const takesArguments =
    place.className === undefined && !words.has("typedef") && type.length > 0 && template !== "instantiation";
  let index = specifiers.to;
  while (code.text(index) !== ";") {
    if (declaration.declarators.length > 0 && code.text(index++) !== ",") throw new Unreadable();
    const isVoid = type.some((piece) => code.text(piece.from) === "void") && !/^[*(]$/.test(code.text(index));
    const declarator = readDeclarator(code, index, {
      limit: place.limit,
      takesArguments: takesArguments && !isVoid,
      takesBinding: specifiers.placeholder !== undefined,
    });
    const isBitField = place.className !== undefined && code.text(declarator.typeEnd) === ":";
    if (!declarator.name && declarator.shape !== "binding" && !isBitField) throw new Unreadable();
    if (type.length === 0 && declarator.shape !== "function") throw new Unreadable();
    declaration.declarators.push(declarator);
    index = endOf(declarator);
    if (declarator.shape === "function" && /^([{:]|try)$/.test(code.text(index))) {
      if (declaration.declarators.length > 1) throw new Unreadable();
      const to = afterFunctionBody(code, index);
      return { ...declaration, to, body: { from: index, to } };
    }
  }
  return { ...declaration, to: index + 1 };
}

function readUsing(code: Code, at: number, to: number): Pick<Statement, "kind" | "name"> {
  const next = code.text(at + 1);
  if (next === "namespace" || next === "enum") return { kind: "using-namespace" };
  if (code.text(code.afterAttributes(at + 2)) === "=") return { kind: "alias", name: next };
  const name = readName(code, next === "typename" ? at + 2 : at + 1);
  // A list of using-declarations has several names, so it is treated like a using-directive.
  return code.has({ from: name.to, to }, ",") ? { kind: "using-namespace" } : { kind: "using", name: lastPart(name) };
}

function readBlock(code: Code, from: number, kind: Block["kind"], open: number, names: string[]): Block {
  const items = readItems(code, code.inside(open));
  return { kind, from, to: code.after(open), names, isInline: code.text(from) === "inline", open, items };
}

function readNamespace(code: Code, from: number, keyword: number, place: Place): Item {
  if (code.text(keyword + 1) === "::" && code.text(keyword + 2) === "{")
    return readBlock(code, from, "global", keyword + 2, []);
  const names: string[] = [];
  let index = code.afterAttributes(keyword + 1);
  for (; code.isIdentifier(index) || code.text(index) === "::" || code.text(index) === "inline"; index++) {
    if (code.isIdentifier(index)) names.push(code.text(index));
  }
  index = code.afterAttributes(index);
  if (code.text(index) === "{") return readBlock(code, from, names.length > 0 ? "namespace" : "unnamed", index, names);
  if (code.text(index) !== "=") throw new Unreadable();
  return { kind: "using", from, to: statementEnd(code, index, place.limit), isTemplate: false, name: names[0] };
}

function readTemplateHead(code: Code, from: number): { template: TemplateKind; head: number } {
  if (code.text(from) === "extern" && code.text(from + 1) === "template")
    return { template: "instantiation", head: from + 2 };
  let template: TemplateKind = "none";
  let head = from;
  while (code.text(head) === "template") {
    if (code.text(head + 1) !== "<") return { template: "instantiation", head: head + 1 };
    if (code.text(head + 2) !== ">") template = "template";
    else if (template === "none") template = "specialization";
    head = afterRequiresClause(code, closeAngles(code, head + 1, "parameters"));
  }
  return { template, head };
}

function readItem(code: Code, from: number, place: Place): Item {
  const [text, next] = [code.text(from), code.text(from + 1)];
  const statement = (kind: Statement["kind"], to: number): Statement => ({ kind, from, to, isTemplate: false });
  const inClass = place.className !== undefined;
  if (text === "_Pragma" && next === "(") return statement("pragma", code.after(from + 1));
  if (inClass && next === ":" && /^(public|protected|private)$/.test(text)) return statement("access", from + 2);
  if (ASM_WORDS.has(text)) return statement("asm", statementEnd(code, from, place.limit));
  const keyword = text === "inline" ? from + 1 : from;
  if (!inClass && code.text(keyword) === "namespace") return readNamespace(code, from, keyword, place);
  const hasLinkage = text === "extern" && code.tokens[from + 1]?.kind === "string";
  if (!inClass && hasLinkage && code.text(from + 2) === "{") return readBlock(code, from, "linkage", from + 2, []);

  const start = hasLinkage && /^(template|using)$/.test(code.text(from + 2)) ? from + 2 : from;
  const { template, head } = readTemplateHead(code, text === "__extension__" ? from + 1 : start);
  const first = code.afterAttributes(head);
  const word = code.text(first);
  const isTemplate = template !== "none";
  if (word === ";") return statement("empty", first + 1);
  if (word === "static_assert" || word === "_Static_assert")
    return statement("assertion", statementEnd(code, first, place.limit));
  if (word === "using" || (word === "concept" && isTemplate)) {
    const to = statementEnd(code, first, place.limit);
    const declared =
      word === "using" ? readUsing(code, first, to) : { kind: "concept" as const, name: code.text(first + 1) };
    return { from, to, isTemplate, ...declared };
  }
  return readDeclaration(code, from, head, template, place);
}

function readItems(code: Code, range: Range, className?: string): Item[] {
  const items: Item[] = [];
  for (let from = range.from; from < range.to; ) {
    let item: Item | undefined;
    try {
      item = readItem(code, from, { limit: range.to, className });
    } catch (thrown) {
      // Only nonsense such as `operator operator ...` recurses without brackets, whose depth is limited.
      if (!(thrown instanceof Unreadable || thrown instanceof RangeError)) throw thrown;
    }
    if (!item || item.to > range.to) {
      const to = guessEnd(code, from, range.to);
      item = { kind: "unreadable", from, to, isTemplate: code.text(from) === "template" };
    }
    items.push(item);
    from = item.to;
  }
  return items;
}

export function outline(code: Code): Item[] {
  return readItems(code, code.all);
}
