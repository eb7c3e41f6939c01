import { join } from "node:path";
import { belongsToProgram, type Entry } from "../../project/discover.ts";
import { reachableUnits, type Unit } from "../../project/graph.ts";
import type { Package } from "../../project/package.ts";
import { programName } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { ownOutputPath } from "../output-names.ts";
import type { Session } from "../session.ts";

export interface Program {
  name: string;
  kind: Entry["kind"];
  /** Absolute. */
  path: string;
  entry?: Unit;
  /** What it links. */
  units: ReadonlySet<Unit>;
}

/** The output of the test `a` goes to `a.log` beside it, so a test that is called `a.log` gets another file name. */
function testFileName({ files }: Package, name: string): string {
  const isLog =
    name.endsWith(".log") && files.some(({ entry }) => entry?.kind === "test" && `${entry.name}.log` === name);
  return isLog ? `.${name}.test` : name;
}

/** A program for each entry. With no entry, `main` may be in any other file; with none there either, it is a library. */
export function programsOf({ project, request }: Session, graph: UnitGraph): Program[] {
  const own = graph.order.filter((unit) => unit.package === project);
  const ofLibraries = graph.order.filter((unit) => unit.package.library);
  const shared = own.filter((unit) => !unit.entry && !unit.file?.only);
  const entries: (Unit | undefined)[] = own.filter((unit) => unit.entry);
  if (entries.length === 0 && shared.some((unit) => unit.file && graph.sourceOf(unit).record.mentionsMain))
    entries.push(undefined);
  const hasTests = entries.some((entry) => entry?.entry?.kind === "test");
  const tests = hasTests ? join(ownOutputPath(request, "tests"), request.member ?? "") : "";
  const programs = entries.map((entry): Program => {
    const { kind, name = programName(project.name) } = entry?.entry ?? { kind: "main" };
    const path = kind === "test" ? join(tests, testFileName(project, name)) : join(request.folder, name);
    const members = own.filter(
      (unit) => unit === entry || (!unit.entry && belongsToProgram(unit.file?.only, entry?.entry)),
    );
    return { name, kind, path, entry, units: reachableUnits([...members, ...ofLibraries], graph.order) };
  });
  for (const [first, second] of Map.groupBy(programs, (program) => program.path).values()) {
    if (!first?.entry || !second?.entry) continue;
    const [one, other] = [first.entry, second.entry].map((unit) => graph.sourceOf(unit).path);
    fail(`${one} and ${other} would both be the program \`${first.name}\``, { hint: "rename or remove one of them" });
  }
  return programs;
}
