// Records the files that pkg-config's answer follows from, so that a stamp can stand for asking it again. They are the
// program, the list of names in each folder that it searches, and the `.pc` files of a library and of all it requires.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { getOrCreate } from "../support/concurrency.ts";
import { ignoringErrors, readIfExists } from "../support/files.ts";
import { isObserving, observe, observeUntracked } from "../support/observed.ts";
import { runTool } from "../support/process.ts";

/** Under another name, such as `aarch64-linux-gnu-pkg-config`, pkgconf takes its folders from a file of that name. */
const PLAIN_NAMES = ["pkg-config", "pkgconf"];
/** pkgconf and freedesktop.org's pkg-config both read these variables, and a wrapper has no use for them. */
const OWN_VARIABLES = ["PKG_CONFIG_DISABLE_UNINSTALLED", "PKG_CONFIG_TOP_BUILD_DIR"];
const REQUIRES_LINE = /^\s*Requires[\w.]*\s*:(.*)$/gim;
/** A library's name, and the version after it if there is one. */
const REQUIREMENT = /([^\s,<>=!]+)(?:\s*[<>=!]+\s*[^\s,]+)?/g;

/** By program: the paths of the `.pc` files that it can find, or undefined if lev cannot tell. */
const searches = new Map<string, Promise<string[] | undefined>>();

/** Whether `program` is certainly pkg-config, and not a script or a shim, whose answer could depend on anything. */
function isPkgConfigItself(program: string): boolean {
  observe(program);
  const content = ignoringErrors("all", () => readFileSync(program));
  return (
    content !== undefined &&
    content.toString("latin1", 0, 2) !== "#!" &&
    PLAIN_NAMES.includes(basename(program)) &&
    OWN_VARIABLES.every((name) => content.includes(name))
  );
}

async function findPcFiles(program: string): Promise<string[] | undefined> {
  if (!isPkgConfigItself(program)) return undefined;
  const { PKG_CONFIG_PATH: first = "", PKG_CONFIG_LIBDIR: last } = process.env;
  const builtIn = last === undefined ? await runTool([program, "--variable=pc_path", "pkg-config"]) : undefined;
  if (builtIn && !builtIn.ok) return undefined;
  const folders = `${first}:${last ?? builtIn?.stdout.toString().trim()}`.split(":").filter(Boolean);
  return [...new Set(folders.map((folder) => resolve(folder)))].flatMap((folder) => {
    observe(folder);
    const names = ignoringErrors("all", () => readdirSync(folder)) ?? [];
    return names.filter((name) => name.endsWith(".pc")).map((name) => join(folder, name));
  });
}

/** Observes the files of a library and of its requirements, which are among `paths`. */
function observeRequired(library: string, paths: readonly string[]): void {
  const byName = Map.groupBy(paths, (path) => basename(path).replace(/(-uninstalled)?\.pc$/, ""));
  const names = new Set([library]);
  let readsAll = false;
  for (const name of names) {
    // pkg-config takes such a name for the path of a file.
    if (name.endsWith(".pc") || name.includes("/")) observeUntracked();
    const texts = (byName.get(name) ?? []).flatMap((path) => ignoringErrors("all", () => readIfExists(path)) ?? []);
    // For a name that has no file, pkgconf reads the `Provides` of every file.
    readsAll ||= texts.length === 0;
    const lines = texts.join("\n").replace(/\\\r?\n/g, "");
    for (const [, list = ""] of lines.matchAll(REQUIRES_LINE)) {
      // A variable can stand for any names.
      readsAll ||= list.includes("${");
      for (const [, required = ""] of list.matchAll(REQUIREMENT)) names.add(required);
    }
  }
  if (readsAll) for (const path of paths) observe(path);
}

/** Call it before asking pkg-config about `library`, so that a file which changes meanwhile makes the stamp stale. */
export async function observePkgConfig(program: string, args: readonly string[], library: string): Promise<void> {
  if (!isObserving()) return;
  // Other options and this variable add files to the search.
  const isPlain = args.every((arg) => arg === "--static") && !process.env.PKG_CONFIG_PRELOADED_FILES;
  const paths = isPlain ? await getOrCreate(searches, program, () => findPcFiles(program)) : undefined;
  if (paths) observeRequired(library, paths);
  else observeUntracked();
}
