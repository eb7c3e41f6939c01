// Decides which compiler runs make the definitions, and what each depends on. It runs nothing and reads no file.
import type { Unit } from "../../project/graph.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import type { Placing } from "../state.ts";
import type { UnitAmbience } from "./ambience.ts";
import { type Candidate, pack } from "./batches.ts";
import { isSociable, type Neighbour, Neighbourhood } from "./neighbours.ts";

/** One object file: the definition node of a unit, or those of a batch. */
export interface Job {
  name: string;
  units: Unit[];
  key: ActionKey;
  bytes: number;
  /** How many units it imports directly. */
  imports: number;
  takesPreamble: boolean;
}

export interface PlanInput {
  graph: UnitGraph;
  declarations: Pick<Declarations, "of" | "stem">;
  ambience: ReadonlyMap<Unit, UnitAmbience>;
  /** The same for units that the same programs link. */
  audienceOf(unit: Unit): string;
  layout: Readonly<Record<string, Placing>>;
  flagsKey: ActionKey;
  headersKey: ActionKey;
  /** No batches and no preamble. */
  isPlain: boolean;
  jobs: number;
}

export interface Plan {
  /** In link order. A prebuilt unit has a job too, which has nothing to do. */
  jobs: Job[];
  layout: Record<string, Placing>;
}

/** More edits than this at once come from a checkout rather than an editor, and are best built in their batches. */
function mostEdits(units: number): number {
  return Math.max(3, units / 10);
}

function textKey({ graph, declarations }: PlanInput, unit: Unit): ActionKey {
  const declared = declarations.of(unit);
  return actionKey(
    declared?.declaration,
    declared?.definition,
    declared || !unit.file ? "" : graph.sourceOf(unit).record.hash,
  );
}

function isPlain(input: PlanInput, unit: Unit): boolean {
  const placing = input.layout[input.declarations.stem(unit)];
  return input.isPlain || (placing?.isPlain === true && placing.text === textKey(input, unit));
}

export function jobFor(input: PlanInput, units: Unit[]): Job {
  const { graph, declarations, ambience } = input;
  const stems = units.map((unit) => declarations.stem(unit));
  const imports = new Set(units.flatMap((unit) => [...unit.imports, ...unit.bodyImports]));
  const readsHeaders = units.some((unit) => ambience.get(unit)?.definition.hasLegacyIncludes ?? true);
  const takesPreamble = units.every((unit) => {
    const declared = declarations.of(unit);
    const isConfigured = declared?.summary.traits.definesBeforeInclude || declared?.probe?.configuresLibrary;
    return (
      !unit.object &&
      !isPlain(input, unit) &&
      !isConfigured &&
      ambience.get(unit)?.definition.configuresLibrary === false
    );
  });
  return {
    name: stems.length === 1 ? `${stems[0]}` : `batch-${actionKey(stems).slice(0, 12)}`,
    units,
    key: actionKey(
      input.flagsKey,
      units.map((unit) => [textKey(input, unit), unit.package.isLocal]),
      [...imports].map((unit) => declarations.of(unit)?.interfaceKey),
      readsHeaders && input.headersKey,
    ),
    bytes: units.reduce((sum, unit) => sum + (unit.file ? graph.sourceOf(unit).record.bytes : 0), 0),
    imports: imports.size,
    takesPreamble,
  };
}

export function plan(input: PlanInput): Plan {
  const { graph, declarations, ambience, layout } = input;
  const neighbours = new Map<Unit, Neighbour>();
  for (const [unit, own] of ambience) {
    const traits = declarations.of(unit)?.summary.traits;
    if (traits) neighbours.set(unit, { unit, traits, ambience: own });
  }
  const isEdited = (unit: Unit): boolean =>
    (layout[declarations.stem(unit)]?.text ?? textKey(input, unit)) !== textKey(input, unit);
  const edited = graph.order.filter(isEdited);
  const leaving = new Set(edited.length <= mostEdits(graph.order.length) ? edited : []);

  const candidates = graph.order.map((unit): Candidate<Unit> => {
    const id = declarations.stem(unit);
    const neighbour = neighbours.get(unit);
    const probe = declarations.of(unit)?.probe;
    const canBatch =
      neighbour &&
      isSociable(neighbour) &&
      !isPlain(input, unit) &&
      !probe?.hasStaticState &&
      !probe?.configuresLibrary;
    return {
      value: unit,
      id,
      group: canBatch
        ? actionKey(unit.package.name, input.audienceOf(unit), neighbour.ambience.definition.items)
        : undefined,
      label: leaving.has(unit) ? `only ${id}` : layout[id]?.label,
      bytes: unit.file ? graph.sourceOf(unit).record.bytes : 0,
      // A legacy header's inline variables start in the first object that includes it.
      isOrdered:
        !neighbour ||
        !!unit.object ||
        neighbour.traits.startsVariables ||
        neighbour.ambience.definition.hasLegacyIncludes,
    };
  });

  let neighbourhood: Neighbourhood | undefined;
  const batches = pack(candidates, input.jobs, (one, other) => {
    const [left, right] = [neighbours.get(one), neighbours.get(other)];
    neighbourhood ??= new Neighbourhood([...neighbours.values()], graph.visibility);
    return left !== undefined && right !== undefined && neighbourhood.canShare(left, right);
  });
  const placings = batches.flatMap(({ label, members }) =>
    members.map((unit): [string, Placing] => {
      const placing = {
        label,
        text: textKey(input, unit),
        isPlain: (!input.isPlain && isPlain(input, unit)) || undefined,
      };
      return [declarations.stem(unit), placing];
    }),
  );
  return { jobs: batches.map(({ members }) => jobFor(input, members)), layout: Object.fromEntries(placings) };
}
