// In a debug build, a unit that changes is compiled alone and linked over its old batch, whose copy of it is switched
// off. That makes large batches, which build fastest from cold, cost nothing at the first edit.
import type { ActionKey } from "../../support/hash.ts";
import type { Base } from "../state.ts";
import type { Survey } from "./survey.ts";

export interface Overlay {
  base: Base;
  /** The members that it still provides, by name. */
  live: string[];
  /** The members that it no longer does. */
  displaced: string[];
  /** The units whose declarations have changed since it was compiled. No live member reaches one. */
  outdated: string[];
}

export interface CurrentKeys {
  member(name: string): ActionKey | undefined;
  declaration(name: string): ActionKey | undefined;
}

function overlayOf(base: Base, keys: CurrentKeys): Overlay {
  const members = Object.entries(base.members);
  return {
    base,
    live: members.filter(([name, key]) => keys.member(name) === key).map(([name]) => name),
    displaced: members.filter(([name, key]) => keys.member(name) !== key).map(([name]) => name),
    outdated: Object.entries(base.reached).flatMap(([name, key]) => (keys.declaration(name) === key ? [] : name)),
  };
}

/** No unit has this key. */
const OUTDATED = "outdated" as ActionKey;

/** The base as it would be if these declarations had changed, and with them all the declarations and members that reach them. */
export function withOutdated(base: Base, names: readonly string[], { byName, pruning }: Survey): Base {
  const outdated = new Set(names);
  const [reached, members] = [{ ...base.reached }, { ...base.members }];
  // Each declaration comes after those that it needs.
  for (const name of Object.keys(reached)) {
    const unit = byName.get(name)?.unit;
    if (unit && pruning.namesInDeclaration(unit).some((needed) => outdated.has(needed))) outdated.add(name);
    if (outdated.has(name)) reached[name] = OUTDATED;
  }
  for (const name of Object.keys(members)) {
    const unit = byName.get(name)?.unit;
    if (unit && pruning.reachedBy([unit]).some((each) => outdated.has(each.name))) members[name] = OUTDATED;
  }
  return { ...base, reached, members };
}

/**
 * Of several copies of an inline function or a template instance, the linker takes the first. So a batch with copies
 * made from an outdated declaration must follow every object that uses the current one.
 */
function mustFollow(one: Overlay, other: Overlay): boolean {
  return one.outdated.some((name) => Object.hasOwn(other.base.reached, name) && !other.outdated.includes(name));
}

/** The bases that are still worth using. Those with displaced members are in link order, after all other objects. */
export function chooseOverlays(bases: readonly Base[], keys: CurrentKeys): { whole: Overlay[]; patched: Overlay[] } {
  const overlays = bases
    .map((base) => overlayOf(base, keys))
    .sort((left, right) => right.live.length - left.live.length);
  const chosen = { whole: [] as Overlay[], patched: [] as Overlay[] };
  const provided = new Set<string>();
  for (const overlay of overlays) {
    const { live, displaced } = overlay;
    // Every link reads the dead code too, so a batch that is mostly dead is compiled afresh.
    if (live.length * 3 < displaced.length || live.length === 0 || live.some((name) => provided.has(name))) continue;
    if (displaced.length === 0) {
      chosen.whole.push(overlay);
    } else {
      const place = chosen.patched.findLastIndex((other) => mustFollow(overlay, other)) + 1;
      if (chosen.patched.slice(0, place).some((other) => mustFollow(other, overlay))) continue;
      chosen.patched.splice(place, 0, overlay);
    }
    for (const name of live) provided.add(name);
  }
  return chosen;
}
