import { join } from "node:path";
import { belongsToProgram, type Entry, FOLDERS_OF_KINDS, isForDevelopment } from "../../project/discover.ts";
import { reachableUnits, type Unit } from "../../project/graph.ts";
import type { Package } from "../../project/package.ts";
import { programName } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath } from "../../support/files.ts";
import { memoized } from "../../support/memoized.ts";
import { type LibraryKind, libraryFileName, platformOf, programFileName } from "../../toolchain/platform.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { ownOutputPath } from "../output-names.ts";
import type { Session } from "../session.ts";

/** A file that the linker makes: an executable, a shared library or a plugin. */
export interface Program {
  name: string;
  kind: Entry["kind"] | LibraryKind;
  /** Absolute. */
  path: string;
  entry?: Unit;
  /** Whether an executable lets plugins use its symbols. */
  exportsSymbols?: boolean;
  /** What it links. */
  units: ReadonlySet<Unit>;
}

/** The output of the test `a` goes to `a.log` beside it, so a test that is called `a.log` gets another file name. */
function testFileName({ files }: Package, name: string): string {
  const isLog =
    name.endsWith(".log") && files.some(({ entry }) => entry?.kind === "test" && `${entry.name}.log` === name);
  return isLog ? `.${name}.test` : name;
}

export function isLibrary({ kind }: Program): boolean {
  return kind === "shared" || kind === "plugin";
}

/**
 * A program for each entry, and the library of `[lib]`. With neither, `main` may be in any other file; with none there
 * either, there is nothing to link.
 */
export function programsOf({ project, request, toolchain }: Session, graph: UnitGraph): Program[] {
  const platform = platformOf(toolchain.compiler.target);
  const { lib, exportsSymbols } = project;
  const own = graph.order.filter((unit) => unit.package === project);
  const ofLibraries = graph.order.filter((unit) => unit.package.library);
  const shared = own.filter((unit) => !unit.entry && !unit.file?.only);
  const entries: (Unit | undefined)[] = own.filter((unit) => unit.entry);
  if (entries.length === 0 && !lib && shared.some((unit) => unit.file && graph.sourceOf(unit).record.mentionsMain))
    entries.push(undefined);
  const folderOf = memoized((name) => join(ownOutputPath(request, name), request.member ?? ""));
  const programs = entries.map((entry): Program => {
    const { kind, name = programName(project.name) } = entry?.entry ?? { kind: "main" };
    const folder = isForDevelopment(kind) ? folderOf(FOLDERS_OF_KINDS[kind]) : request.folder;
    const path = join(folder, programFileName(platform, kind === "test" ? testFileName(project, name) : name));
    const members = own.filter(
      (unit) => unit === entry || (!unit.entry && belongsToProgram(unit.file?.only, entry?.entry)),
    );
    return {
      name,
      kind,
      path,
      entry,
      exportsSymbols,
      units: reachableUnits([...members, ...ofLibraries], graph.order),
    };
  });
  if (lib && !request.isDependency) {
    if (shared.length === 0)
      fail(`there is no source for the library of ${project.name}`, {
        hint: "a library is made of the files in src/, other than main.cppl and those in src/bin/",
      });
    const name = programName(project.name);
    const path = join(request.folder, lib.file ?? libraryFileName(platform, name, lib.kind));
    programs.push({ name, kind: lib.kind, path, units: reachableUnits([...shared, ...ofLibraries], graph.order) });
  }
  for (const [first, second] of Map.groupBy(programs, (program) => program.path).values()) {
    if (!first?.entry || !second) continue;
    const one = graph.sourceOf(first.entry).path;
    if (!second.entry)
      fail(`${one} and the library would both be ${displayPath(first.path)}`, {
        hint: "set another `file` under [lib]",
      });
    fail(`${one} and ${graph.sourceOf(second.entry).path} would both be the program \`${first.name}\``, {
      hint: "rename or remove one of them",
    });
  }
  return programs;
}
