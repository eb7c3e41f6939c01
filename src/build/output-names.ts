// A program is `target/PROFILE/NAME`. lev also writes files there. If a program has the name of one of them, lev's file
// gets a leading dot, which no program's name can have:
//
//   src/bin/tests.cppl   ->  target/debug/tests
//   tests/parser.cppl    ->  target/debug/.tests/parser
import { dirname, join } from "node:path";
import { FOLDERS_OF_KINDS, isForDevelopment, listFiles, type SourceFile } from "../project/discover.ts";
import { programName, targetFolder } from "../project/project.ts";
import { present } from "../support/diagnostic.ts";
import { isInside, remove } from "../support/files.ts";
import { statusOf } from "../support/observed.ts";
import type { BuildRequest } from "./request.ts";

const OWN_FOLDERS = [...Object.values(FOLDERS_OF_KINDS), "generated"].flatMap((name) => [name, `.${name}`]);

/** With no entry at all, `main` may be in any file. */
function mayHaveProgram(owner: string, files: readonly SourceFile[], name: string): boolean {
  const entries = files.flatMap(({ entry }) =>
    entry && entry.kind !== "example" && entry.kind !== "bench" ? entry : [],
  );
  if (entries.length === 0) return programName(owner) === name;
  return entries.some((entry) => !isForDevelopment(entry.kind) && (entry.name ?? programName(owner)) === name);
}

/** Where one of lev's own files or folders goes, beside the programs. */
export function ownOutputPath({ packages, folder }: BuildRequest, name: string): string {
  const { name: owner, files, lib, otherMembers = [] } = present(packages[0], "project");
  // Most members are ruled out without a look at all their sources.
  const suspects = otherMembers.filter(
    (member) =>
      programName(member.name) === name ||
      listFiles(join(member.root, "src/bin")).some((path) => path.startsWith(name)),
  );
  const isTaken =
    lib?.file === name ||
    mayHaveProgram(owner, files, name) ||
    suspects.some((member) => mayHaveProgram(member.name, member.sources().files, name));
  return join(folder, isTaken ? `.${name}` : name);
}

/** An earlier build may have left one of lev's folders where this program goes, or a program where its folder goes. */
export function makeRoomFor(program: string, { packages, folder, member }: BuildRequest): void {
  // The build folder of `cppl` can be any folder of the user's.
  const isOwnFolder = member !== undefined || isInside(targetFolder(present(packages[0], "project").root), folder);
  if (!isOwnFolder || !OWN_FOLDERS.some((name) => isInside(join(folder, name), program))) return;
  if (statusOf(program)?.kind === "folder") remove(program);
  for (let outer = dirname(program); !isInside(outer, folder); outer = dirname(outer))
    if (statusOf(outer)?.kind === "file") remove(outer);
}
