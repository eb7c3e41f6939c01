// Tells what changed between two versions of an API, and whether code that was written for the older may break.
import { type Access, type ApiFile, type Entry, identityOf, merged, type Property, qualifiedName } from "./entry.ts";

export interface Change {
  verb: "removed" | "changed" | "added";
  isBreaking: boolean;
  /** Such as "function geo::Point::length". */
  subject: string;
  reason?: string;
  before?: string;
  after?: string;
}

const ACCESS_RANK: Record<Access, number> = { private: 0, protected: 1, public: 2 };
const BREAKS_IF_LOST: readonly Property[] = ["virtual", "noexcept", "constexpr", "defined"];
const BREAKS_IF_GAINED: readonly Property[] = ["pure", "final", "explicit", "deleted", "consteval"];
const CONTRACTS: Partial<Record<Entry["kind"], string>> = {
  class: "its template parameters or its kind changed",
  enum: "its underlying type or its scope changed",
  function: "its return type or its specifiers changed",
  macro: "its parameters changed",
};

function subjectOf(entry: Entry): string {
  const { kind, scope, name, access } = entry;
  const prefix = access === "private" ? "private " : "";
  if (kind === "base") return `${prefix}base class ${name} of ${scope.join("::")}`;
  return kind === "declaration"
    ? `${prefix}declaration in ${scope.join("::") || "a header"}`
    : `${prefix}${kind} ${qualifiedName(entry)}`;
}

function shown({ condition, text }: Entry): string {
  return condition ? `${text}  // ${condition}` : text;
}

function has(entry: Entry, property: Property): boolean {
  return entry.properties.includes(property);
}

function constructorsOf({ members, name }: Entry): Entry[] {
  return members.filter((each) => each.kind === "function" && each.name === name);
}

/** The order of public fields matters to aggregate initialization and to structured bindings. */
function movesFields(old: Entry, now: Entry): boolean {
  const isField = (each: Entry): boolean =>
    each.kind === "variable" && each.access === "public" && !/^static\b/.test(each.contract);
  const [before = [], after = []] = [old, now].map(({ members }) => [
    ...new Set(members.filter(isField).map((each) => each.name)),
  ]);
  return before.filter((name) => after.includes(name)).join() !== after.filter((name) => before.includes(name)).join();
}

function losesDefaultConstructor(old: Entry, now: Entry): boolean {
  const isDefault = (each: Entry): boolean =>
    each.access === "public" && !has(each, "deleted") && each.defaults.every(Boolean);
  return (
    has(old, "defined") &&
    constructorsOf(old).length === 0 &&
    constructorsOf(now).length > 0 &&
    !constructorsOf(now).some(isDefault)
  );
}

function whyBreaking(old: Entry, now: Entry): string | undefined {
  const lost = BREAKS_IF_LOST.find((property) => has(old, property) && !has(now, property));
  const gained = BREAKS_IF_GAINED.find((property) => !has(old, property) && has(now, property));
  if (ACCESS_RANK[now.access] < ACCESS_RANK[old.access]) return `it is now ${now.access}`;
  if (old.overload !== now.overload) return "its parameters or qualifiers changed";
  if (old.contract !== now.contract)
    return old.kind === "enumerator"
      ? `its value was ${old.contract} and is ${now.contract}`
      : (CONTRACTS[old.kind] ?? "its type changed");
  if (lost) return `it is no longer ${lost}`;
  if (gained) return `it is now ${gained === "pure" ? "pure virtual" : gained}`;
  if (has(old, "virtual") && !has(old, "noexcept") && has(now, "noexcept")) return "its overrides must now be noexcept";
  if (old.defaults.some((value, index) => value !== "" && value !== now.defaults[index]))
    return "a default argument changed or was removed";
  if (old.condition !== now.condition && now.condition !== "") return "it is declared under another condition";
  if (movesFields(old, now)) return "its public fields are in another order";
  return losesDefaultConstructor(old, now) ? "it loses its implicit default constructor" : undefined;
}

function whyCompatible(old: Entry, now: Entry): string | undefined {
  const outside = ({ access, properties, defaults, condition }: Entry): string =>
    JSON.stringify([access, properties, defaults, condition]);
  if (outside(old) !== outside(now)) return "it allows more than before";
  return old.detail === now.detail
    ? undefined
    : old.kind === "function"
      ? "its kept body or attributes changed"
      : "its value or attributes changed";
}

class Comparison {
  readonly changes: Change[] = [];

  /** `outermost` has the newer version's entries at namespace scope. */
  constructor(private readonly outermost: readonly Entry[]) {}

  /** Why adding this member breaks the users of its class, if it does. */
  private whyAdditionBreaks(entry: Entry, owner: Entry | undefined): string | undefined {
    if (!owner) return undefined;
    if (has(entry, "pure")) return "it is a new pure virtual function";
    const isCopying =
      (entry.name === owner.name || entry.name === "operator=") && entry.overload.includes(`${owner.name} &`);
    if (isCopying && (has(entry, "deleted") || entry.access !== "public"))
      return "the class can no longer be copied or moved";
    const base = this.outermost.find(
      (each) => entry.kind === "base" && `::${qualifiedName(each)}`.endsWith(`::${entry.name.replace(/<.*/, "")}`),
    );
    const isOpen = (pure: Entry): boolean =>
      has(pure, "pure") && !owner.members.some((each) => each.name === pure.name);
    return base?.members.some(isOpen) ? "it brings a new pure virtual function" : undefined;
  }

  private comparePair(old: Entry, now: Entry, isVisible: boolean): void {
    const isPublic = isVisible && old.access !== "private";
    const breaking = whyBreaking(old, now);
    const isNewlyPure =
      isVisible &&
      has(now, "pure") &&
      (!has(old, "pure") || old.overload + old.contract !== now.overload + now.contract);
    const reason = breaking ?? whyCompatible(old, now);
    const isBreaking = (isPublic && breaking !== undefined) || isNewlyPure;
    if (reason)
      this.changes.push({
        verb: "changed",
        isBreaking,
        subject: subjectOf(old),
        reason,
        before: shown(old),
        after: shown(now),
      });
    if (has(old, "defined") && has(now, "defined")) this.compare(old.members, now.members, isPublic, now);
  }

  /** Pairs entries by ever looser keys, down to the name alone, so that an edit shows as one change. */
  compare(before: readonly Entry[], after: readonly Entry[], isVisible: boolean, owner?: Entry): void {
    const [unmatched, added] = [new Set(before), new Set(after)];
    const partners = new Map<Entry, Entry>();
    const matchKeys: ((entry: Entry) => string)[] = [
      (each) => `${identityOf(each)} ${each.contract} ${each.condition}`,
      (each) => `${identityOf(each)} ${each.contract}`,
      (each) => `${identityOf(each)} ${each.condition}`,
      identityOf,
      (each) => (each.kind === "function" ? qualifiedName(each) : identityOf(each)),
    ];
    for (const matchKey of matchKeys) {
      const candidates = Map.groupBy(added, matchKey);
      for (const old of unmatched) {
        const now = candidates.get(matchKey(old))?.shift();
        if (!now) continue;
        partners.set(old, now);
        unmatched.delete(old);
        added.delete(now);
      }
    }
    const unconditional = new Map(
      after.filter((each) => each.condition === "").map((each) => [identityOf(each), each]),
    );
    for (const old of before) {
      const now = partners.get(old) ?? unconditional.get(identityOf(old));
      const isBreaking = isVisible && old.access !== "private" && !has(old, "deleted");
      if (now) this.comparePair(old, now, isVisible);
      else this.changes.push({ verb: "removed", isBreaking, subject: subjectOf(old), before: shown(old) });
    }
    for (const now of added) {
      const reason = isVisible ? this.whyAdditionBreaks(now, owner) : undefined;
      this.changes.push({
        verb: "added",
        isBreaking: reason !== undefined,
        subject: subjectOf(now),
        reason,
        after: shown(now),
      });
    }
  }
}

/** Breaking changes come first. */
export function compareApis(before: readonly ApiFile[], after: readonly ApiFile[]): Change[] {
  const comparison = new Comparison(after.flatMap((file) => file.entries));
  const { changes } = comparison;
  const units = (files: readonly ApiFile[]): Map<string, ApiFile> =>
    new Map(files.filter((file) => file.isUnit).map((file) => [file.name, file]));
  const [oldUnits, newUnits] = [units(before), units(after)];
  for (const [name, old] of oldUnits) {
    const now = newUnits.get(name);
    const subject = `unit ${name}`;
    const exported = ({ imports, includes }: ApiFile): string => [...imports, ...includes].sort().join();
    if (!now) changes.push({ verb: "removed", isBreaking: true, subject });
    else comparison.compare(old.entries, now.entries, true);
    if (now && exported(old) !== exported(now))
      changes.push({ verb: "changed", isBreaking: false, subject, reason: "its imports or includes changed" });
  }
  for (const name of newUnits.keys())
    if (!oldUnits.has(name)) changes.push({ verb: "added", isBreaking: false, subject: `unit ${name}` });
  // A declaration may move from one header to another.
  const inHeaders = (files: readonly ApiFile[]): Entry[] =>
    merged(files.flatMap((file) => (file.isUnit ? [] : file.entries)));
  comparison.compare(inHeaders(before), inHeaders(after), true);
  return changes.sort((left, right) => Number(right.isBreaking) - Number(left.isBreaking));
}

export function describeChange({ verb, subject, reason }: Change): string {
  return `${verb} ${subject}${reason ? `: ${reason}` : ""}`;
}
