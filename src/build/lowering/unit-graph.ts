import { type ImportSection, readImportSection } from "../../language/scan.ts";
import type { UnitName } from "../../language/unit-name.ts";
import type { Entry, SourceFile } from "../../project/discover.ts";
import { findCycles, initializationOrder, isImportable, reachableUnits, type Unit } from "../../project/graph.ts";
import { STANDARDS } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { resolveImports } from "../../project/resolve-imports.ts";
import { Visibility } from "../../project/visibility.ts";
import { asFailure, type Diagnostic, Failure, fail, present } from "../../support/diagnostic.ts";
import type { ActionKey } from "../../support/hash.ts";
import type { ActionRecord } from "../actions/action.ts";
import type { Session } from "../session.ts";
import { explainCycle } from "./cycles.ts";
import type { Probes } from "./probes.ts";
import { SCAN, ScannedFile } from "./sources.ts";

/** What the units need of the build's C++20 modules. */
export interface ModuleUse {
  flagsFor(unit: Unit): string[];
  /** Changes with the modules that a unit sees. Undefined if it neither belongs to one nor imports one. */
  keyFor(unit: Unit): ActionKey | undefined;
  /** The object of a unit that is part of a module. */
  objectOf(unit: Unit): { path: string; record: ActionRecord<null> } | undefined;
  /** The help line for an error in a unit that uses modules. */
  readonly hint: string | undefined;
}

export interface UnitGraph {
  readonly modules?: ModuleUse;
  /** The units that the build needs, in initialization order. */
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
  const takesPart = ({ entry, only = entry }: SourceFile, isProject: boolean): boolean =>
    !only || (isProject && wanted(only));
  const [sources, scanned] = [new Map<SourceFile, ScannedFile>(), { bytes: 0 }];
  const errors: Diagnostic[] = [];
  session.state.prefetch(SCAN.name);
  for (const owner of packages) {
    for (const file of owner.files.filter((each) => takesPart(each, owner === session.project))) {
      const source = await ScannedFile.load(session, file, owner, scanned).catch(asFailure);
      if (source instanceof Failure) errors.push(...source.diagnostics);
      else sources.set(file, source);
    }
  }
  if (errors.length > 0) throw new Failure(errors);
  const importSections = new Map<SourceFile, ImportSection>();
  for (const [file, own] of sources) {
    // The imports are not known yet, so a conditional around one sees no macro of theirs.
    const live = own.record.importSection
      ? []
      : (
          await probes.probe({
            title: `the imports of ${own.path}`,
            own,
            owner: own.owner,
            imports: [],
            bodyImports: [],
            needsPreprocessor: true,
          })
        ).live;
    importSections.set(file, own.record.importSection ?? readImportSection(own.scan(), new Set(live)));
  }
  const units = resolveImports(packages, importSections);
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
      units.filter((unit) => unit.package === session.project || unit.package.library),
      units,
    ),
  ]);
  const byName = new Map(units.filter(isImportable).map((unit) => [unit.name, unit]));
  return { order, byName, visibility: new Visibility(order), sourceOf };
}
