// Tells from a symbol's mangled name which member of a batch defines it.
import { type Definitions, definitionName } from "../../language/usage/definitions.ts";
import { fromBytes } from "../../support/text.ts";

export interface SymbolName {
  /** The parts of its qualified name, up to the first template arguments. */
  parts: string[];
  /** It is a constructor, a destructor or an operator, which has no part of its own. */
  isSpecial: boolean;
}

/** Matches a mangled name up to its first part, with the prefixes for thunks, vtables, guard variables and local statics. */
const BEFORE_NAME = /^_Z(?:T[hvc][hvn\d_]*|T[A-Z]|G[VR]|Z)*(N[rVKROH]*)?/;

export function readSymbolName(symbol: string): SymbolName {
  const [prefix, isNested] = BEFORE_NAME.exec(symbol) ?? [];
  if (prefix === undefined) return { parts: [fromBytes(symbol)], isSpecial: false };
  let rest = symbol.slice(prefix.length);
  const parts: string[] = [];
  // `B` starts an ABI tag. What follows a name that is not nested is its parameters.
  for (
    let match = /^(B?)(\d+)/.exec(rest);
    match && (isNested || parts.length === 0);
    match = /^(B?)(\d+)/.exec(rest)
  ) {
    const end = match[0].length + Number(match[2]);
    if (!match[1]) parts.push(fromBytes(rest.slice(match[0].length, end)));
    rest = rest.slice(end);
  }
  return { parts, isSpecial: isNested ? !/^[EI]/.test(rest) : parts.length === 0 };
}

/** The members that may define a symbol. */
export type Owners = (name: SymbolName) => readonly string[];

/** For units that have all their code in their own namespaces: the innermost of them that the name lies in. */
export function ownersByNamespace(units: ReadonlySet<string>): Owners {
  return ({ parts, isSpecial }) => {
    const scopes = parts.map((_, index) => parts.slice(0, index + 1).join("::"));
    const owner = parts.length > 1 || isSpecial ? scopes.findLast((name) => units.has(name)) : undefined;
    return owner === undefined ? [] : [owner];
  };
}

/** For global code: the members that define something of that name. Overloads may be in several. */
export function ownersByDefinition(members: Readonly<Record<string, Definitions>>): Owners {
  const pairs = Object.entries(members).flatMap(([member, { names }]) => names.map((name) => ({ member, name })));
  const byName = Map.groupBy(pairs, ({ name }) => name);
  return ({ parts, isSpecial }) => {
    const generated = parts.flatMap((part) => /^lev_(?:private_)?(\d.*)/.exec(part)?.[1] ?? [])[0];
    if (generated !== undefined)
      return Object.keys(members).filter((member) => `${generated}_`.startsWith(`${members[member]?.unitSymbol}_`));
    const name = isSpecial ? definitionName(parts.at(-1), "") : definitionName(parts.at(-2), parts.at(-1) ?? "");
    return byName.get(name)?.map(({ member }) => member) ?? [];
  };
}
