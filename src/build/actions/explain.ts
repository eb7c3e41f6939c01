// Says which part of an action's key has changed. It compares the same parts that the key is a hash of, so it always
// agrees with the runner. The parts are stored apart from the records, and only `--explain` reads them.
import { type ActionIdentity, type ActionRecord, OWN_TEXT, type Subject } from "./action.ts";
import type { State } from "./state.ts";

const MAX_REASONS = 3;
const MAX_NAMES_SHOWN = 3;

/** A short hash for each key part, or null for one that the last run did not use. */
type PartHashes = Record<string, number | null>;

/** The first few names, and how many more there are. */
export function listSome(names: readonly string[]): string {
  const rest = names.length - MAX_NAMES_SHOWN;
  return rest > 1 ? `${names.slice(0, MAX_NAMES_SHOWN).join(", ")} and ${rest} more` : names.join(", ");
}

function hashesOf({ key }: Subject, unused?: readonly string[]): PartHashes {
  const hashes: PartHashes = {};
  for (const [name, value] of Object.entries(key))
    if (value !== undefined) hashes[name] = unused?.includes(name) ? null : Bun.hash.xxHash32(JSON.stringify(value));
  return hashes;
}

export function recordKeyParts<T>(state: State, action: ActionIdentity<T>, { unusedParts }: ActionRecord<T>): void {
  for (const subject of action.subjects?.() ?? [action])
    state.set(`${action.kind.name} key`, subject.id, hashesOf(subject, unusedParts));
}

export function explainKeyChange<T>(state: State, action: ActionIdentity<T>): string {
  const subjects = action.subjects?.() ?? [action];
  const isBatch = subjects.length > 1;
  const reasons = new Set<string>();
  for (const subject of subjects) {
    const [before, now] = [state.get<PartHashes>(`${action.kind.name} key`, subject.id), hashesOf(subject)];
    if (!before) reasons.add(isBatch ? "it has units that were not built before" : "it was not built before");
    for (const part of before ? Object.keys({ ...now, ...before }) : [])
      if (before?.[part] !== null && before?.[part] !== now[part])
        reasons.add(`${isBatch && part === OWN_TEXT ? `the text of ${subject.title}` : part} has changed`);
  }
  const shown = [...reasons].slice(0, MAX_REASONS).join("; ") + (reasons.size > MAX_REASONS ? "; and more" : "");
  return shown || action.fallbackReason || "its earlier result is no longer kept";
}
