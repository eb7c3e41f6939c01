// The outline of a unit: where each declaration and its parts begin and end. Bodies and expressions are not parsed.
import type { Range } from "../preprocess/code.ts";

export interface Name extends Range {
  /** The identifiers between the `::`s, without template arguments. The last may be `~X` or `operator==`. */
  parts: string[];
  /** Where the last part starts. */
  last: number;
  isQualified: boolean;
  /** Whether the last part has template arguments. */
  hasArguments: boolean;
}

/** A class or an enum with its braces. */
export interface TypeDefinition extends Range {
  key: string;
  name?: Name;
  /** The position of the name, or where one could be inserted. */
  nameAt: number;
  bases: Name[];
  open: number;
  members: Item[];
}

export interface Specifiers extends Range {
  /** The positions of keywords such as `static`, `inline` and `const`, by their standard spelling. */
  words: Map<string, Range>;
  attributes: Range[];
  /** The tokens that make up the type. None for a constructor, destructor or conversion. */
  type: Range[];
  /** The type, if it is given by name. */
  typeName?: Name;
  /** `auto` or `decltype(auto)`, with its constraint. */
  placeholder?: Range;
  definition?: TypeDefinition;
  /** The `"C"` of `extern "C"`. */
  linkage?: number;
}

/** What a declarator declares: `*f()` is a function, `(*f)()` a pointer, and a name alone is `simple`. */
export type Shape = "simple" | "pointer" | "reference" | "array" | "function" | "binding";

export interface Signature {
  /** The opening parenthesis of the parameters. */
  open: number;
  /** The end of the parameters' `const`, `&` and `noexcept`. */
  qualifiersEnd: number;
  /** The end of the attributes after those. */
  end: number;
  /** The type after `->`. */
  returns?: Range;
}

export interface Initializer extends Range {
  style: "=" | "(" | "{";
}

/** The range ends before the initializer, but includes `override`, attributes and a `requires` clause. */
export interface Declarator extends Range {
  name?: Name;
  shape: Shape;
  /** The end of the part that spells the type. */
  typeEnd: number;
  signature?: Signature;
  /** The first `[` of an array or a structured binding. */
  bracket?: number;
  initializer?: Initializer;
  /**
   * `T x(y);` may declare a function or a variable. It is parsed as a function, and this is the other interpretation.
   */
  asVariable?: Declarator;
}

export type TemplateKind = "none" | "template" | "specialization" | "instantiation";

export interface Declaration extends Range {
  kind: "declaration";
  template: TemplateKind;
  specifiers: Specifiers;
  declarators: Declarator[];
  /** From `try`, `:` or `{` to the last `}`. */
  body?: Range;
}

/** One declarator with the declaration that it belongs to. */
export interface Entity {
  declaration: Declaration;
  declarator: Declarator;
}

export interface Block extends Range {
  kind: "namespace" | "unnamed" | "global" | "linkage";
  /** The names of `namespace a::b`. */
  names: string[];
  isInline: boolean;
  open: number;
  items: Item[];
}

/** Any other item. An `unreadable` one is text that the outline could not parse. */
export interface Statement extends Range {
  kind:
    | "alias"
    | "using"
    | "using-namespace"
    | "concept"
    | "assertion"
    | "pragma"
    | "asm"
    | "access"
    | "empty"
    | "unreadable";
  isTemplate: boolean;
  /** The name that it declares. */
  name?: string;
}

export type Item = Declaration | Block | Statement;

export function isBlock(item: Item): item is Block {
  return "items" in item;
}

export function lastPart(name: Name | undefined): string {
  return name?.parts.at(-1) ?? "";
}

/** Where a declarator ends, with its initializer. */
export function endOf(declarator: Declarator): number {
  return declarator.initializer?.to ?? declarator.to;
}
