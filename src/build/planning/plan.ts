// Decides which compiler runs make the definitions, and what each depends on. It runs nothing and reads no file.
import type { Unit } from "../../project/graph.ts";
import { present } from "../../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { compareText } from "../../support/text.ts";
import type { Base, Layout, Placing } from "../state.ts";
import { type Candidate, pack } from "./batches.ts";
import { chooseOverlays, type Overlay } from "./overlay.ts";
import type { Survey, Surveyed } from "./survey.ts";

/** One object file: the definition node of a unit, or those of a batch. */
export interface Job {
  name: string;
  members: Surveyed[];
  key: ActionKey;
  /** It includes only the declarations that it reaches, and may take a preamble. */
  isPruned: boolean;
  /** Set if its object is that of an earlier batch, with some members switched off. */
  overlay?: Overlay;
}

export interface Plan {
  /** In link order. A prebuilt unit has a job too, which has nothing to do. */
  jobs: Job[];
  layout: Layout;
}

/** No unit's file name starts like this. */
export const BATCH_PREFIX = "batch-";

/** The label that keeps a unit out of every batch. */
export function labelAlone({ id }: Surveyed): string {
  return `only ${id}`;
}

export function unitsOf({ members }: Job): Unit[] {
  return members.map((member) => member.unit);
}

/** More edits than this at once come from a checkout rather than an editor, and are best built in their batches. */
function mostEdits(units: number): number {
  return Math.max(3, units / 10);
}

export function jobFor(members: Surveyed[], isPruned: boolean): Job {
  const ids = members.map((member) => member.id);
  return {
    name: ids.length === 1 ? `${ids[0]}` : `${BATCH_PREFIX}${actionKey(ids).slice(0, 12)}`,
    members,
    key: actionKey(members.map((member) => member.keyOf(isPruned))),
    isPruned,
  };
}

function overlayJob(overlay: Overlay, survey: Survey): Job {
  const members = overlay.live.map((name) => present(survey.byName.get(name), name));
  return { name: overlay.base.name, key: overlay.base.key, members, isPruned: true, overlay };
}

function baseOf({ name, key, members }: Job, survey: Survey): Base {
  const reached = survey.pruning.reachedBy(members.map((member) => member.unit));
  return {
    name,
    key,
    members: Object.fromEntries(members.map((member) => [member.unit.name, memberKey(member)])),
    reached: Object.fromEntries(reached.map((unit) => [unit.name, present(survey.pruning.keyOf(unit), unit.name)])),
  };
}

function memberKey(member: Surveyed): ActionKey {
  return actionKey(member.keyOf(true), member.group);
}

/** Whether two units were in one batch, in this order and as they are now. That saves reading their footprints. */
function haveShared(pair: readonly Surveyed[], placingOf: (member: Surveyed) => Placing | undefined): boolean {
  const [one, other] = pair.map((member) => {
    const { company } = placingOf(member) ?? {};
    return company?.sight === member.sight ? company : undefined;
  });
  return one !== undefined && one.batch === other?.batch && one.place < other.place;
}

/** `earlier` is the layout to stay close to, with those of its bases whose objects are at hand. */
export function plan(survey: Survey, earlier: Layout, jobs: number): Plan {
  const placingOf = ({ id }: Surveyed): Placing | undefined =>
    Object.hasOwn(earlier.units, id) ? earlier.units[id] : undefined;
  const isPlain = (member: Surveyed): boolean => placingOf(member)?.isPlain === true;
  const isReplaceable = (member: Surveyed): boolean =>
    member.isReplaceable && !placingOf(member)?.isFixed && !isPlain(member);
  const { whole, patched } = chooseOverlays(earlier.bases, {
    member: (name) => {
      const member = survey.byName.get(name);
      return member && isReplaceable(member) ? memberKey(member) : undefined;
    },
    declaration: (name) => {
      const member = survey.byName.get(name);
      return member && survey.pruning.keyOf(member.unit);
    },
  });
  const overlays = [...whole, ...patched];
  const labels = new Map(
    overlays.flatMap(({ base, live }) => live.map((name) => [present(survey.byName.get(name), name), base.name])),
  );
  const edited = survey.all.filter((member) => (placingOf(member)?.text ?? member.text) !== member.text);
  const leaving = new Set(edited.length <= mostEdits(survey.all.length) ? edited : []);

  const candidates = survey.all
    // A declaration whose objects are someone else's to link has no definition node.
    .filter((member) => !labels.has(member) && (member.unit.role !== "interface" || member.unit.object))
    .map((member): Candidate<Surveyed> => {
      const { id, group, bytes, isOrdered } = member;
      const label = placingOf(member)?.label;
      return {
        value: member,
        id,
        group: isPlain(member) ? undefined : group,
        // One that has lost its base is packed afresh.
        label: leaving.has(member) ? labelAlone(member) : label?.startsWith(BATCH_PREFIX) ? undefined : label,
        bytes,
        isOrdered,
        isReplaceable: isReplaceable(member),
      };
    });
  const bases = overlays.map((overlay) => overlay.base);
  const companies = new Map<Surveyed, Placing["company"]>();
  const canShare = (one: Surveyed, other: Surveyed): boolean =>
    haveShared([one, other], placingOf) || survey.canShare(one, other);
  const packed = pack(candidates, jobs, canShare).map(({ label, members }) => {
    const job = jobFor(
      members,
      members.every((member) => member.canPrune && !isPlain(member)),
    );
    const isBase = members.length > 1 && members.every(isReplaceable);
    if (isBase) bases.push(baseOf(job, survey));
    const batch = actionKey(members.map((member) => member.sight));
    for (const [place, member] of members.entries()) {
      labels.set(member, isBase ? job.name : label);
      if (member.sight) companies.set(member, { batch, place, sight: member.sight });
    }
    return job;
  });
  const placings = survey.all.map((member): [string, Placing] => [
    member.id,
    {
      label: labels.get(member) ?? "",
      text: member.text,
      company: companies.get(member),
      isPlain: placingOf(member)?.isPlain,
      isFixed: placingOf(member)?.isFixed,
    },
  ]);
  // A base takes the same place in the link whether it is new or not, or the next build would link again.
  const names = new Set(bases.map((base) => base.name));
  const intact = [
    ...packed.filter((job) => names.has(job.name)),
    ...whole.map((overlay) => overlayJob(overlay, survey)),
  ];
  return {
    jobs: [
      ...packed.filter((job) => !names.has(job.name)),
      ...intact.sort((left, right) => compareText(left.name, right.name)),
      ...patched.map((overlay) => overlayJob(overlay, survey)),
    ],
    layout: { units: { ...earlier.units, ...Object.fromEntries(placings) }, bases },
  };
}
