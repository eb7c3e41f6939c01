import { splitList } from "../outline/angles.ts";
import { type Declaration, type Declarator, type Item, isBlock, lastPart, type Name } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";

export type NameKind =
  | "namespace"
  | "class"
  | "enum"
  | "alias"
  | "template"
  | "function"
  | "variable"
  /** An enumerator, or an integer that is known to be a constant expression. */
  | "constant"
  /** A member that is not static. */
  | "member"
  | "unknown";

export interface Declared {
  name: string;
  kind: NameKind;
  /** The declarator, for a function or a variable. */
  declarator?: Declarator;
}

export function isTypeKind(kind: NameKind | undefined): boolean {
  return kind === "class" || kind === "enum" || kind === "alias" || kind === "template";
}

/** The enumerators or the names of a structured binding, in the list that this bracket opens. */
export function listedNames(code: Code, bracket: number): string[] {
  return splitList(code, code.inside(bracket)).map((item) => code.text(item.from));
}

export function isAnonymousUnion({ specifiers: { definition }, declarators }: Declaration): boolean {
  return definition !== undefined && definition.key !== "enum" && !definition.name && declarators.length === 0;
}

/** The class or enum that a declaration defines, or forward-declares as `struct X;` does. */
export function declaredType({ specifiers, declarators }: Declaration): Name | undefined {
  return specifiers.definition?.name ?? (declarators.length === 0 ? specifiers.typeName : undefined);
}

function declaredTypes(code: Code, declaration: Declaration, inClass: boolean): Declared[] {
  const { definition, type } = declaration.specifiers;
  const declared: Declared[] = [];
  const name = declaredType(declaration);
  if (name && !name.isQualified) {
    const isEnum = type.some((piece) => code.text(piece.from) === "enum");
    declared.push({
      name: lastPart(name),
      kind: declaration.template !== "none" ? "template" : isEnum ? "enum" : "class",
    });
  }
  if (definition?.key === "enum" && !/^(class|struct)$/.test(code.text(definition.from + 1))) {
    return declared.concat(listedNames(code, definition.open).map((each) => ({ name: each, kind: "constant" })));
  }
  if (!definition || !isAnonymousUnion(declaration)) return declared;
  const members = definition.members.flatMap((member) => declaredBy(code, member, true));
  return members.map((member) => ({ name: member.name, kind: inClass ? "member" : "variable" }));
}

/** The names that an item brings into its scope. Definitions by a qualified name, and friends, bring none. */
export function declaredBy(code: Code, item: Item, inClass = false): Declared[] {
  if (isBlock(item)) return item.names.slice(0, 1).map((name) => ({ name, kind: "namespace" }));
  if (item.kind !== "declaration") {
    const kind = item.kind !== "alias" ? "unknown" : item.isTemplate ? "template" : "alias";
    return item.name === undefined ? [] : [{ name: item.name, kind }];
  }
  const { words, type } = item.specifiers;
  if (words.has("friend") || item.template === "instantiation") return [];
  const declared = declaredTypes(code, item, inClass);
  for (const declarator of item.declarators) {
    const { name, shape, bracket } = declarator;
    if (shape === "binding" && bracket !== undefined) {
      for (const each of listedNames(code, bracket)) declared.push({ name: each, kind: "variable" });
    }
    if (!name || name.isQualified) continue;
    let kind: NameKind = shape === "function" ? "function" : "variable";
    if (words.has("typedef")) kind = "alias";
    else if (inClass && !words.has("static")) kind = "member";
    // A deduction guide has its class template's name, and no type.
    else if (type.length === 0) kind = "template";
    declared.push({ name: lastPart(name), kind, declarator });
  }
  return declared;
}
