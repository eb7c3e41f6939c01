import { nameParts } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { toBytes } from "../../support/text.ts";

/** A unit's namespace, or a folder's. */
export interface Namespace {
  name: string;
  outer: string;
  /** The units in it, at any depth. */
  units: Unit[];
  /** The unit of exactly this name. */
  own?: Unit;
}

/** By the last part of their name, as a byte string: code must write that part to name anything in the namespace. */
export type NamespaceIndex = ReadonlyMap<string, readonly Namespace[]>;

export function namespacesOf(name: string): string[] {
  return nameParts(name).map((_, index, parts) => parts.slice(0, index + 1).join("::"));
}

export function lastPartOf(name: string): string {
  return toBytes(nameParts(name).at(-1) ?? "");
}

export function indexNamespaces(units: readonly Unit[]): NamespaceIndex {
  const namespaces = new Map<string, Namespace>();
  for (const unit of units) {
    let outer = "";
    for (const name of namespacesOf(unit.name)) {
      const namespace = getOrCreate(namespaces, name, (): Namespace => ({ name, outer, units: [] }));
      namespace.units.push(unit);
      if (name === unit.name) namespace.own = unit;
      outer = name;
    }
  }
  return Map.groupBy(namespaces.values(), (each) => lastPartOf(each.name));
}
