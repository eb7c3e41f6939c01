import { type ImportSection, readImportSection } from "../../language/scan.ts";
import type { UnitName } from "../../language/unit-name.ts";
import type { Entry, SourceFile } from "../../project/discover.ts";
import { findCycles, initializationOrder, isImportable, reachableUnits, type Unit } from "../../project/graph.ts";
import { STANDARDS } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { resolveImports } from "../../project/resolve-imports.ts";
import { Visibility } from "../../project/visibility.ts";
import { Failure, fail, mapAll, present } from "../../support/diagnostic.ts";
import type { ActionKey } from "../../support/hash.ts";
import type { Session } from "../session.ts";
import { explainCycle } from "./cycles.ts";
import type { Probes } from "./probes.ts";
import { ScannedFile } from "./sources.ts";

/** What the units need of the build's C++20 modules. */
export interface ModuleUse {
  flagsFor(unit: Unit): string[];
  /** Changes with the modules that a unit sees. Nothing if it has no part in any. */
  keyFor(unit: Unit): ActionKey | undefined;
  /** For an error in such a unit. */
  readonly hint: string | undefined;
}

export interface UnitGraph {
  modules?: ModuleUse;
  /** The units that the build needs, in the order in which their variables start. */
  order: readonly Unit[];
  /** Every unit that can be imported, needed or not. */
  byName: ReadonlyMap<UnitName, Unit>;
  visibility: Visibility;
  sourceOf(unit: Unit): ScannedFile;
}

function checkStandards({ request, project }: Session): void {
  const newer = request.packages.find((each) => STANDARDS.indexOf(each.std) > STANDARDS.indexOf(project.std));
  if (newer) {
    fail(`${describePackage(newer)} is written in ${newer.std}, and ${project.name} is built as ${project.std}`, {
      hint: `set \`std = "${newer.std}"\` under [package] in levitation.toml`,
    });
  }
}

/** Reads the sources, and resolves their imports. Only the project's entries that are `wanted` take part. */
export async function loadUnitGraph(
  session: Session,
  probes: Probes,
  wanted: (entry: Entry) => boolean,
): Promise<UnitGraph> {
  checkStandards(session);
  const packages = session.request.packages;
  const budget = { bytes: 0 };
  const takesPart = ({ entry, only = entry }: SourceFile, isProject: boolean): boolean =>
    !only || (isProject && wanted(only));
  const files = packages.flatMap((owner) =>
    owner.files.filter((file) => takesPart(file, owner === session.project)).map((file) => ({ file, owner })),
  );
  const sources = new Map(
    mapAll(files, ({ file, owner }) => [file, new ScannedFile(session, file, owner, budget)] as const),
  );
  const prefaces = new Map<SourceFile, ImportSection>();
  for (const [file, own] of sources) {
    // The imports are not known yet, so a conditional around one sees no macro of theirs.
    const live = own.record.importSection
      ? []
      : (await probes.probe({ own, owner: own.owner, imports: [], bodyImports: [], asksOwn: true })).live;
    prefaces.set(file, own.record.importSection ?? readImportSection(own.scan(), new Set(live)));
  }
  const units = resolveImports(packages, prefaces);
  const sourceOf = (unit: Unit): ScannedFile => present(unit.file && sources.get(unit.file), `source of ${unit.name}`);
  const cycles = findCycles(units);
  if (cycles.length > 0)
    throw new Failure(
      cycles.map((cycle) =>
        explainCycle(cycle, (unit) => sourceOf(unit).scan(), probes.unprobed(sourceOf(present(cycle[0], "unit")))),
      ),
    );
  const order = initializationOrder([
    ...reachableUnits(
      units.filter((unit) => unit.package === session.project),
      units,
    ),
  ]);
  const byName = new Map(units.filter(isImportable).map((unit) => [unit.name, unit]));
  return { order, byName, visibility: new Visibility(order), sourceOf };
}
