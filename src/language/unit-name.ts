import type { Branded } from "../support/hash.ts";
import { KEYWORDS } from "./lex/keywords.ts";

/** A unit's path with `::` between the parts, such as `geo::Point`. */
export type UnitName = Branded<"UnitName">;

const IDENTIFIER = /^[\p{XID_Start}_]\p{XID_Continue}*$/u;

export function nameParts(name: string): string[] {
  return name.split("::");
}

/** Why `name` cannot be a C++ namespace, if it cannot. */
export function nameProblem(name: string): string | undefined {
  const parts = nameParts(name);
  for (const part of parts) {
    if (!IDENTIFIER.test(part)) return `\`${part}\` is not a C++ identifier`;
    if (KEYWORDS.has(part)) return `\`${part}\` is a C++ keyword`;
  }
  if (parts[0] === "main") return "`main` is the name of the program's main function";
  if (parts[0] === "std") return "`std` is the standard library's namespace";
  return undefined;
}

/** Whether `name` is `outer` or lies inside it. */
export function isWithin(name: string, outer: string): boolean {
  return name === outer || name.startsWith(`${outer}::`);
}
