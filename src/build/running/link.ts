import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { dirname } from "node:path";
import { displayPath, isFile, remove, writeFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { observe } from "../../support/observed.ts";
import type { ToolResult } from "../../support/process.ts";
import { replaceRootPlaceholder } from "../../toolchain/debug-root.ts";
import { parseLinkerDepfile } from "../../toolchain/depfile.ts";
import { fastLinkerFlags, messageFlags, valuesOf } from "../../toolchain/flags.ts";
import { groupOptions } from "../../toolchain/user-flags.ts";
import { namesIn } from "../include-path.ts";
import type { Program } from "../programs.ts";
import type { Session } from "../session.ts";
import { KEY_CHANGED, recordAction, storedWarnings, whyStale } from "./actions.ts";
import { linkWarnings } from "./link-errors.ts";

/** Beyond this many characters, the objects go into a response file, since a command line has a limit. */
const MAX_INLINE_CHARACTERS = 30_000;

export function objectArguments(session: Session, objects: readonly string[]): readonly string[] {
  if (objects.join(" ").length <= MAX_INLINE_CHARACTERS) return objects;
  const path = session.scratchPath("args");
  writeFile(session.hashes.absolute(path), objects.map((each) => each.replace(/[\s"'\\]/g, "\\$&")).join("\n"));
  return [`@${path}`];
}

function linkerOptionsIn(flags: readonly string[]): string[] {
  return groupOptions(flags).flatMap((option) => (/^(-(Wl,|Xlinker|[lLT])|[^-])/.test(option[0] ?? "") ? option : []));
}

/** `objects` are in the order in which their variables start. Returns the linker's run if it failed. */
export async function link(
  session: Session,
  program: Program,
  objects: readonly string[],
): Promise<ToolResult | undefined> {
  const { compiler, flags, linkFlags } = session.toolchain;
  const { hashes, reporter } = session;
  const output = session.shorten(program.path);
  const libraries = [...session.system.link, ...linkFlags];
  const fastLinker = session.request.isStrict ? [] : fastLinkerFlags(compiler, [...flags, ...linkFlags]);
  // The compile flags reach the link too, and may name libraries, scripts or objects.
  const forLinker = [...linkerOptionsIn([...compiler.command.slice(1), ...flags]), ...libraries];
  // A new library can hide the one that was linked before.
  const available = valuesOf(forLinker, /^-L/).map((folder) =>
    namesIn(hashes.absolute(folder)).filter((name) => name.startsWith("lib")),
  );
  const contents = objects.map((path) => session.state.actions[path]?.output ?? hashes.input(path));
  const key = actionKey(
    session.flagsKey,
    libraries,
    available,
    fastLinker,
    contents,
    session.hidesRoot && session.root,
  );
  const reason = whyStale(session, output, key);
  if (reason !== undefined) {
    reporter.status("Linking", displayPath(program.path));
    reporter.explain(reason === KEY_CHANGED ? "its objects or link flags are new" : reason);
    const [draft, depfile] = [session.scratchPath("out"), session.scratchPath("d")];
    const inputs = objectArguments(session, objects);
    const tracking =
      forLinker.length > 0 && compiler.listsLinkerInputs ? ["-Xlinker", `--dependency-file=${depfile}`] : [];
    const run = (linker: string[]): Promise<ToolResult> =>
      session.runTool([
        ...compiler.command,
        ...flags,
        ...messageFlags(compiler),
        ...linker,
        ...tracking,
        ...inputs,
        "-o",
        draft,
        "-pthread",
        ...libraries,
      ]);
    const startedAt = Date.now();
    let result = await run(fastLinker);
    if (!result.ok && fastLinker.length > 0) result = await run([]);
    if (!result.ok) {
      // A program that no longer matches its sources must not be left to run.
      remove(program.path);
      return result;
    }
    const listed = tracking.length > 0 ? readFileSync(hashes.absolute(depfile), "utf8") : "";
    const own = new Set(objects);
    const read = parseLinkerDepfile(listed, (path) => own.has(path) || isFile(hashes.absolute(path))).filter(
      (path) => !own.has(path),
    );
    if (session.hidesRoot) replaceRootPlaceholder(hashes.absolute(draft), session.root);
    mkdirSync(dirname(program.path), { recursive: true });
    // Renaming also replaces a program that is running.
    renameSync(hashes.absolute(draft), program.path);
    hashes.noteOutput(output, key);
    recordAction(session, output, key, { inputs: read, startedAt, diagnostics: linkWarnings(result, session) });
  }
  observe(program.path, true);
  for (const warning of storedWarnings(session, output, [])) reporter.report(warning);
  return undefined;
}
