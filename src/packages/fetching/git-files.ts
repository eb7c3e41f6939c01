// Turns a git commit into the files of an archive, which holds regular files only. A symbolic link within the
// repository becomes a copy of its target. Paths whose content is not in the commit, such as submodules, are left out
// and listed, so that a package that needs them is refused. Lock files hold the hash of the result, so these rules, the
// limits and the wording of the reasons must not change.
import { basename, join, relative } from "node:path";
import { type Dependency, MANIFEST_FILE } from "../../project/manifest.ts";
import type { ManifestProject } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import { isInside, readIfExists } from "../../support/files.ts";
import { terminalSafe } from "../../support/text.ts";
import type { Files } from "../archives/archive.ts";
import { allIncludeDirs } from "../archives/contents.ts";

export interface TreeEntry {
  path: string;
  kind: "file" | "link" | "folder" | "submodule";
  /** A file's bytes, or a link's target. */
  content: Buffer;
}

/** For each path that was left out, what it is, such as "a submodule". */
export type Omissions = ReadonlyMap<string, string>;

/** Lists an archive's omissions, if it has any. Each line has a path, a tab and what the path is. */
const OMISSIONS_FILE = ".lev-omitted";
const LFS_POINTER = /^version https:\/\/(git-lfs|hawser)\.github\.com\/spec\/v1\r?\n(.*\r?\n)*oid \w+:\w+\r?\nsize \d+/;
const MAX_POINTER_BYTES = 1024;
const MAX_LINKS_IN_PATH = 40;
/** Links to folders that hold more links can multiply exponentially, so the copies are limited. */
const [MAX_COPIES, MAX_COPIED_BYTES] = [20_000, 256 * 1024 ** 2];

function isLfsPointer(content: Buffer): boolean {
  return content.length < MAX_POINTER_BYTES && LFS_POINTER.test(content.toString("latin1"));
}

/** Resolves a path's links as in a checkout. Undefined if the target is missing or outside the repository. */
function follow(path: string, tree: ReadonlyMap<string, TreeEntry>): TreeEntry | undefined {
  const [rest, real]: [string[], string[]] = [path.split("/"), []];
  for (let links = 0, part = rest.shift(); part !== undefined; part = rest.shift()) {
    if (part === "" || part === ".") continue;
    if (part === "..") {
      if (real.pop() === undefined) return undefined;
      continue;
    }
    const entry = tree.get([...real, part].join("/"));
    if (!entry || entry.kind === "submodule") return entry;
    if (entry.kind !== "link") {
      real.push(part);
      continue;
    }
    const target = entry.content.toString();
    if (target.startsWith("/") || ++links > MAX_LINKS_IN_PATH) return undefined;
    rest.unshift(...target.split("/"));
  }
  return tree.get(real.join("/"));
}

export function filesOf(entries: readonly TreeEntry[]): { files: Files; omissions: Omissions } {
  const top: TreeEntry = { path: "", kind: "folder", content: Buffer.alloc(0) };
  const tree = new Map([top, ...entries].map((entry) => [entry.path, entry]));
  const children = Map.groupBy(entries, ({ path }) => path.replace(/\/?[^/]*$/, ""));
  const [files, omissions] = [new Map<string, Buffer>(), new Map<string, string>()];
  let [copies, copiedBytes] = [0, 0];

  /** `outer` has the folders that were entered on the way to `path`. */
  function whyOmitted(path: string, entry: TreeEntry, outer: readonly TreeEntry[]): string | undefined {
    if (entry.kind === "submodule") return "a submodule";
    if (entry.kind === "file" && isLfsPointer(entry.content)) return "a Git LFS pointer";
    if (path === entry.path) return undefined;
    if (outer.includes(entry)) return "a link to a folder that it lies in";
    // A copy would put the same package into the archive twice.
    if (tree.has(`${entry.path}/${MANIFEST_FILE}`)) return "a link to a package's folder";
    copiedBytes += entry.content.length;
    return ++copies > MAX_COPIES || copiedBytes > MAX_COPIED_BYTES ? "a link past the limit on copies" : undefined;
  }

  function place(path: string, listed: TreeEntry, outer: readonly TreeEntry[]): void {
    const entry = listed.kind === "link" ? follow(listed.path, tree) : listed;
    const reason = entry ? whyOmitted(path, entry, outer) : "a link to nothing in the repository";
    if (reason) omissions.set(terminalSafe(path), reason);
    else if (entry?.kind === "file") files.set(path, entry.content);
    else if (entry)
      for (const child of children.get(entry.path) ?? [])
        place(join(path, basename(child.path)), child, [...outer, entry]);
  }

  place("", top, []);
  if (omissions.size > 0)
    files.set(OMISSIONS_FILE, Buffer.from([...omissions].map((fields) => `${fields.join("\t")}\n`).join("")));
  return { files, omissions };
}

interface Fetched {
  folder: string;
  what: string;
}

function refuseOmitted({ folder, what }: Fetched, isNeeded: (path: string) => string | undefined): void {
  const listed = readIfExists(join(folder, OMISSIONS_FILE))?.toString() ?? "";
  for (const [, name = "", reason] of listed.matchAll(/^([^\t\n]+)\t([^\n]+)\n/gm)) {
    const needed = isNeeded(join(folder, name));
    if (needed === undefined) continue;
    fail(`${what} is refused: \`${name}\` is ${reason}, and the package needs all of \`${relative(folder, needed)}\``, {
      hint: "lev reads only what the commit itself holds; clone the repository yourself, and depend on it by path",
    });
  }
}

/** An include folder of "." is skipped, or a submodule that only the docs or tests need would refuse the package. */
function foldersBelow(root: string, folders: readonly string[]): string[] {
  return folders.map((path) => join(root, path)).filter((path) => !isInside(path, root));
}

function overlapping(folders: readonly string[], path: string): string | undefined {
  return folders.find((each) => isInside(each, path) || isInside(path, each));
}

/** Refuses a package from git if part of its `src/` or of its include folders was left out of the archive. */
export function checkOmissions(checkout: Fetched, { root, manifest }: ManifestProject): void {
  const folders = foldersBelow(root, ["src", ...allIncludeDirs(manifest)]);
  refuseOmitted(checkout, (path) => overlapping(folders, path));
}

/** The same for an ordinary library in the folder `root`, which may itself be a submodule. */
export function checkLibraryOmissions(checkout: Fetched, root: string, entry: Dependency): void {
  const folders = foldersBelow(root, entry["include-dirs"] ?? []);
  refuseOmitted(checkout, (path) => (isInside(path, root) ? root : overlapping(folders, path)));
}
