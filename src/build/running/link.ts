import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { dirname } from "node:path";
import { Failure } from "../../support/diagnostic.ts";
import { displayPath, isFile, remove, writeFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import type { Finished } from "../../support/process.ts";
import { parseLinkerDepfile } from "../../toolchain/depfile.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import type { Program } from "../programs.ts";
import type { Session } from "../session.ts";
import { isUpToDate, recordAction, storedWarnings } from "./actions.ts";
import { explainLinkFailure, linkWarnings } from "./link-errors.ts";

/** Beyond this many characters, the objects go into a response file, since a command line has a limit. */
const MOST_INLINE_CHARACTERS = 30_000;

function objectArguments(session: Session, objects: readonly string[], scratch: string): readonly string[] {
  if (objects.join(" ").length <= MOST_INLINE_CHARACTERS) return objects;
  writeFile(
    session.hashes.absolute(`${scratch}.args`),
    objects.map((path) => path.replace(/[\s"'\\]/g, "\\$&")).join("\n"),
  );
  return [`@${scratch}.args`];
}

/** `objects` are in the order in which their variables start. */
export async function link(
  session: Session,
  program: Program,
  objects: readonly string[],
  graph: UnitGraph,
  declarations: Declarations,
): Promise<void> {
  const { compiler, flags, linkFlags } = session.toolchain;
  const { hashes, reporter } = session;
  const output = session.shorten(program.path);
  const libraries = [...session.system.link, ...linkFlags];
  // A fast linker may lack the compiler's plugin for link-time optimization.
  const isLinkerSet = [...flags, ...linkFlags].some((flag) => /^(-fuse-ld=|--ld-path=|-flto)/.test(flag));
  const fastLinker = isLinkerSet || session.request.isStrict ? undefined : compiler.fastLinker;
  const key = actionKey(
    session.flagsKey,
    libraries,
    fastLinker,
    objects.map((path) => session.state.actions[path]?.output ?? hashes.input(path)),
  );
  if (!isUpToDate(session, output, key)) {
    reporter.status("Linking", displayPath(program.path));
    const scratch = session.workPath(`link-${actionKey(output)}`);
    const inputs = objectArguments(session, objects, scratch);
    const tracking =
      libraries.length > 0 && compiler.listsLinkerInputs ? ["-Xlinker", `--dependency-file=${scratch}.d`] : [];
    const run = (linker: string[]): Promise<Finished> =>
      session.runTool([
        ...compiler.command,
        ...flags,
        ...linker,
        ...tracking,
        ...inputs,
        "-o",
        scratch,
        "-pthread",
        ...libraries,
      ]);
    const startedAt = Date.now();
    let result = await run(fastLinker ? [fastLinker] : []);
    if (!result.ok && fastLinker) result = await run([]);
    if (!result.ok) {
      // A program that no longer matches its sources must not be left to run.
      remove(program.path);
      throw new Failure(explainLinkFailure(result, program, session, graph, declarations));
    }
    const listed = tracking.length > 0 ? readFileSync(hashes.absolute(`${scratch}.d`), "utf8") : "";
    const own = new Set(objects);
    const read = parseLinkerDepfile(listed, (path) => isFile(hashes.absolute(path))).filter((path) => !own.has(path));
    mkdirSync(dirname(program.path), { recursive: true });
    // Renaming also replaces a program that is running.
    renameSync(hashes.absolute(scratch), program.path);
    recordAction(session, output, key, { inputs: read, startedAt, diagnostics: linkWarnings(result, session) });
  }
  for (const warning of storedWarnings(session, output, [])) reporter.report(warning);
}
