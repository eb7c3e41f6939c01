// compile_commands.json, for tools such as clang-tidy. A unit's entry is that of its generated source, whose `#line`s
// lead back to the unit.

import type { Unit } from "../project/graph.ts";
import { isFile, readCachedJson, writeIfPossible } from "../support/files.ts";
import { observe } from "../support/observed.ts";
import type { ActionKind } from "./actions/action.ts";
import { compilerOptionsFor, sourceArguments } from "./compiler/run.ts";
import { objectPath } from "./compiling/context.ts";
import type { Declarations } from "./lowering/declarations.ts";
import type { UnitGraph } from "./lowering/unit-graph.ts";
import { ownOutputPath } from "./output-names.ts";
import { fileStem } from "./paths.ts";
import type { Session } from "./session.ts";

interface CompileCommand {
  directory: string;
  file: string;
  arguments: string[];
  output: string;
}

const WRITE: ActionKind = { name: "compile commands", verb: "Writing", isQuiet: true };

function commandFor(session: Session, declarations: Declarations, unit: Unit): CompileCommand {
  const [file, output] = [declarations.definitionPath(unit), objectPath(session, declarations.stem(unit))];
  const own = [...declarations.flagsFor(unit), "-c", ...sourceArguments(file), "-o", output];
  // Clang's tools read the file too, and reject the flags that only tune GCC's optimizer.
  const shared = session.compilerCommand(compilerOptionsFor(unit));
  const command = [...shared.filter((word) => !session.toolchain.byNameFlags?.includes(word)), ...own];
  return { directory: session.root, file: session.hashes.absolute(file), arguments: command, output };
}

/** The entries of other members of a workspace stay, and so do those of tests that this build leaves out. */
function write(session: Session, path: string, own: readonly CompileCommand[]): void {
  const { root, project, hashes, request } = session;
  const files = new Set(own.map(({ file }) => file));
  const optional = project.files
    .filter(({ entry, only }) => entry ?? only)
    .flatMap(({ name, path: source }) => [
      source,
      hashes.absolute(`${session.generated}/${fileStem(name, project)}.lev.cpp`),
    ]);
  const isKept = ({ file, directory }: CompileCommand): boolean =>
    !files.has(file) && (directory === root ? optional.includes(file) : request.member !== undefined);
  const earlier = readCachedJson<CompileCommand[]>(path);
  const all = [...(Array.isArray(earlier) ? earlier.filter(isKept) : []), ...own];
  writeIfPossible(path, `[\n${all.map((each) => JSON.stringify(each)).join(",\n")}\n]\n`);
}

export async function writeCompileCommands(
  session: Session,
  graph: UnitGraph,
  declarations: Declarations,
): Promise<void> {
  const path = ownOutputPath(session.request, "compile_commands.json");
  const units = graph.order.filter((unit) => unit.file && unit.role !== "interface");
  await session.actions.ensure({
    ...{ kind: WRITE, id: "", title: "compile_commands.json" },
    key: {
      ...session.flagsPart,
      "the project's folder": [session.root, path],
      "the list of units": units.map((unit) => [
        unit.name,
        graph.sourceOf(unit).record.isCompiledAsIs,
        declarations.flagsFor(unit),
      ]),
    },
    // Other members of a workspace write to the file too, so it is not checked as an output.
    verify: () => (isFile(path, false) ? undefined : "it is missing"),
    run() {
      write(
        session,
        path,
        units.map((unit) => commandFor(session, declarations, unit)),
      );
      return { value: null };
    },
  });
  observe(path, true);
}
