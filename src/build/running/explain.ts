// Says why a job's key has changed, from the very parts that the key is a hash of.
import type { Job } from "../planning/plan.ts";
import type { State } from "../state.ts";

const MAX_REASONS = 3;
const MAX_NAMES_SHOWN = 3;

/** The first few names, and how many more there are. */
export function listSome(names: readonly string[]): string {
  const rest = names.length - MAX_NAMES_SHOWN;
  return rest > 1 ? `${names.slice(0, MAX_NAMES_SHOWN).join(", ")} and ${rest} more` : names.join(", ");
}

export function rememberKey({ keyParts }: State, { members, isPruned }: Job): void {
  for (const member of members) {
    const key = member.keyOf(isPruned);
    if (keyParts[member.id]?.key !== key) keyParts[member.id] = { key, parts: member.partsOf(isPruned) };
  }
}

/** `otherwise` is the reason if no member has changed. */
export function explainKey({ keyParts }: State, { members, isPruned }: Job, otherwise?: string): string {
  const reasons = new Set<string>();
  for (const member of members) {
    const [before, now] = [keyParts[member.id]?.parts, member.partsOf(isPruned)];
    const changed = before && Object.keys({ ...now, ...before }).filter((part) => before[part] !== now[part]);
    if (!changed)
      reasons.add(members.length > 1 ? "it has units that were not built before" : "it was not built before");
    for (const part of changed ?? [])
      reasons.add(
        `${members.length > 1 ? part.replace("its own text", `the text of ${member.title}`) : part} has changed`,
      );
  }
  const shown = [...reasons].slice(0, MAX_REASONS).join("; ") + (reasons.size > MAX_REASONS ? "; and more" : "");
  return shown || otherwise || "its batch has changed, or a header that the batch reads";
}
