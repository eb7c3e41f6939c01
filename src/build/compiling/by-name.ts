// Applies the check by name (by-name/check.ts) to the object of a job, and to each member of a patchable batch.

import type { Definitions } from "../../language/usage/definitions.ts";
import { readIfExists } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Action, ActionRecord } from "../actions/action.ts";
import type { Subject, Versions } from "../by-name/check.ts";
import type { CompiledBatch } from "../planning/assignments.ts";
import { isCurrentIn, memberKey, ownMemberKey } from "../planning/patching.ts";
import type { Job } from "../planning/plan.ts";
import type { UnitInfo } from "../planning/plan-inputs.ts";
import type { Compiled } from "./compile.ts";
import { type CompileContext, objectPath } from "./context.ts";

/** What a compile stores so that a later build can check its object by name. */
export interface CompiledWithNames extends Compiled {
  names?: { ownKey: ActionKey; versions: Versions; hasTemplateInit: boolean };
  /** For a patchable batch of global code: what each member defines, by its `memberName`. */
  definitions?: Record<string, Definitions>;
}

const GUARD_VARIABLE = "_ZGV";
const MAX_NAME_BYTES = 1000;

/** Whether a mangled name has template arguments before the end of its qualified name. */
function isInstance(mangled: string): boolean {
  let rest = mangled.replace(/^N/, "");
  for (let part = /^B?(\d+)/.exec(rest); part; part = /^B?(\d+)/.exec(rest))
    rest = rest.slice(part[0].length + Number(part[1]));
  return rest.startsWith("I");
}

/** An instance of a template's data that is initialized before `main` has a guard variable. */
function hasTemplateInit(object: Buffer): boolean {
  for (let at = object.indexOf(GUARD_VARIABLE); at >= 0; at = object.indexOf(GUARD_VARIABLE, at + 1))
    if (isInstance(object.toString("latin1", at + GUARD_VARIABLE.length, at + MAX_NAME_BYTES))) return true;
  return false;
}

function ownKeyOf({ members, isStandalone }: Job): ActionKey {
  return actionKey(members.map((member) => member.ownKeyOf(isStandalone)));
}

function subjectOf(
  job: Pick<Job, "members" | "isStandalone">,
  { inputs, value }: ActionRecord<CompiledWithNames>,
): Subject {
  return {
    members: job.members,
    isStandalone: job.isStandalone,
    inputs,
    hasTemplateInit: value.names?.hasTemplateInit ?? true,
  };
}

function definitionsIn({ declarations }: CompileContext, { members }: Job): Record<string, Definitions> | undefined {
  if (members.length < 2 || !members.every(({ isGlobal, isPatchable }) => isGlobal && isPatchable)) return undefined;
  const known = members.flatMap(({ memberName, id, text }) => {
    const definitions = declarations.store.definitions(id, text);
    return definitions ? [[memberName, definitions] as const] : [];
  });
  return known.length === members.length ? Object.fromEntries(known) : undefined;
}

/** Makes a job's compile action keep its object after a change to declarations that it does not use. */
export function checkedByName(context: CompileContext, job: Job, action: Action<Compiled>): Action<CompiledWithNames> {
  const { session, names } = context;
  return {
    ...action,
    async run() {
      const outcome = await action.run();
      const versions = names.versionsFor(job);
      const object = versions && readIfExists(session.hashes.absolute(objectPath(session, job.name)), false);
      const own = versions && object && { ownKey: ownKeyOf(job), versions, hasTemplateInit: hasTemplateInit(object) };
      return { ...outcome, value: { ...outcome.value, names: own, definitions: definitionsIn(context, job) } };
    },
    carryOver(record) {
      const [before, versions] = [record.value.names, names.versionsFor(job)];
      if (!before || !versions || before.ownKey !== ownKeyOf(job)) return undefined;
      const reason = names.reasonToCompile(subjectOf(job, record), before.versions);
      return reason ? { reason } : { value: { ...record.value, names: { ...before, versions } } };
    },
  };
}

/** Tells whether the remaining members of a patched batch use a name. */
export function namesUsedIn(
  context: CompileContext,
  job: Job,
  record: ActionRecord<CompiledWithNames>,
): ((name: string) => boolean) | undefined {
  return context.names.usedBy(subjectOf(job, record));
}

/** The members of a patchable batch that may use an `assert` of this unit, by `memberName`. */
export function assertUsersIn(
  context: CompileContext,
  { members }: Job,
  record: ActionRecord<CompiledWithNames>,
  unit: string,
): string[] {
  const uses = (member: UnitInfo): boolean =>
    !record.value.names ||
    context.names.usesAssertOf(subjectOf({ members: [member], isStandalone: false }, record), unit);
  return members.filter(uses).map(({ memberName }) => memberName);
}

/** Notes in a batch which members are still right for the current declarations, though their keys have changed. */
export function checkMembers(
  context: CompileContext,
  batch: CompiledBatch,
  record: ActionRecord<CompiledWithNames>,
): CompiledBatch {
  const { inputs, names } = context;
  const [compiled, { checked }] = [record.value.names, batch];
  const all = Object.keys(batch.members).flatMap((name) => inputs.members.get(name) ?? []);
  const changed = all.filter((member) => !isCurrentIn(batch, member));
  const lost = new Set(checked?.lost);
  if (!compiled || (changed.length === lost.size && changed.every(({ memberName }) => lost.has(memberName))))
    return batch;
  const before = checked?.versions ?? compiled.versions;
  const reasonFor = (members: UnitInfo[]): string | undefined =>
    names.reasonToCompile({ ...subjectOf({ members, isStandalone: false }, record), isPartOfBatch: true }, before);
  const candidates = changed.filter(
    (member) =>
      !lost.has(member.memberName) &&
      batch.ownKeys[member.memberName] === ownMemberKey(member) &&
      batch.members[member.memberName] !== null,
  );
  // Most changes concern no member, and one check of them all shows that.
  const isAnyAffected = candidates.length > 0 && reasonFor(candidates) !== undefined;
  const kept = candidates.filter((member) => {
    const reason = isAnyAffected ? reasonFor([member]) : undefined;
    if (reason) names.reasons.set(member.id, reason);
    return !reason;
  });
  const current = [...all.filter((member) => !changed.includes(member)), ...kept];
  const keys = current.flatMap((member) =>
    batch.members[member.memberName] === memberKey(member) ? [] : [[member.memberName, memberKey(member)]],
  );
  return {
    ...batch,
    checked: {
      versions: names.versionsFor({ members: current, isStandalone: false }) ?? {},
      keys: Object.fromEntries(keys),
      lost: Object.keys(batch.members).filter((name) => !current.some(({ memberName }) => memberName === name)),
    },
  };
}
