// compile_commands.json, for tools such as clang-tidy. A unit's entry is that of its generated source, whose `#line`s
// lead back to the unit.

import { readCachedJson, writeIfPossible } from "../support/files.ts";
import { actionKey } from "../support/hash.ts";
import { observe } from "../support/observed.ts";
import { compilerOptionsFor } from "./compiler-runs.ts";
import type { Declarations } from "./lowering/declarations.ts";
import type { UnitGraph } from "./lowering/unit-graph.ts";
import { ownOutputPath } from "./output-names.ts";
import { sourceArguments } from "./running/compile.ts";
import { fileStem, type Session } from "./session.ts";

interface CompileCommand {
  directory: string;
  file: string;
  arguments: string[];
  output: string;
}

/** The entries of other members of a workspace stay, and so do those of tests that this build leaves out. */
export function writeCompileCommands(session: Session, graph: UnitGraph, declarations: Declarations): void {
  const { root: directory, hashes, state, request } = session;
  const path = ownOutputPath(request, "compile_commands.json");
  const units = graph.order.filter((unit) => unit.file && unit.role !== "interface");
  const key = actionKey(
    session.flagsKey,
    directory,
    path,
    units.map((unit) => [unit.name, graph.sourceOf(unit).record.isDirect, declarations.flagsFor(unit)]),
  );
  if (state.commandsKey !== key || !observe(path, true)) {
    const own = units.map((unit): CompileCommand => {
      const [file, output] = [
        declarations.definitionPath(unit),
        session.workPath("obj", `${declarations.stem(unit)}.o`),
      ];
      const command = [
        ...session.compilerCommand(compilerOptionsFor(unit)),
        // Most readers are Clang's tools, which would warn of a warning that only GCC has.
        ...declarations.flagsFor(unit).filter((flag) => !flag.startsWith("-W")),
        "-c",
        ...sourceArguments(file),
        "-o",
        output,
      ];
      return { directory, file: hashes.absolute(file), arguments: command, output };
    });
    const files = new Set(own.map(({ file }) => file));
    const leftOut = session.project.files
      .filter(({ entry, only }) => entry ?? only)
      .map(({ name, path: source }) => [
        source,
        hashes.absolute(`${session.generated}/${fileStem(name, session.project)}.lev.cpp`),
      ]);
    const isKept = (each: CompileCommand): boolean =>
      !files.has(each.file) &&
      (each.directory === directory
        ? leftOut.some((paths) => paths.includes(each.file))
        : request.member !== undefined);
    const earlier = readCachedJson<CompileCommand[]>(path);
    const all = [...(Array.isArray(earlier) ? earlier.filter(isKept) : []), ...own];
    writeIfPossible(path, `[\n${all.map((each) => JSON.stringify(each)).join(",\n")}\n]\n`);
    state.commandsKey = key;
  }
  observe(path, true);
}
