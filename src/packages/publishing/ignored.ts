// Asks git which files it ignores. Git alone knows every rule, and that a tracked file is never ignored.
import { existsSync, lstatSync, realpathSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { MANIFEST_FILE } from "../../project/manifest.ts";
import { upwards } from "../../project/workspace.ts";
import { warning } from "../../support/diagnostic.ts";
import { runTool } from "../../support/process.ts";
import type { Reporter } from "../../support/reporter.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { WITHOUT_HOOK_VARIABLES } from "../fetching/git.ts";

function isRepository(folder: string): boolean {
  return existsSync(join(folder, ".git"));
}

async function askGit(folder: string, paths: readonly string[], reporter: Reporter): Promise<string[]> {
  if (!upwards(realpathSync(folder)).some(isRepository)) return [];
  const git = findProgram("git");
  // Without `./`, git would take a leading `:` for pathspec magic.
  const input = Buffer.from(paths.map((path) => `./${relative(folder, path)}\0`).join(""));
  const options = { cwd: folder, input, env: WITHOUT_HOOK_VARIABLES };
  const run = git && (await runTool([git, "check-ignore", "-z", "--stdin"], options));
  const problem = run ? /^fatal: (.*)/m.exec(run.stderr)?.[1] : "it is not installed";
  if (problem)
    reporter.report(
      warning(`git cannot tell which files it ignores, so none is left out: ${problem}`, {
        hint: "`lev publish --dry-run` lists the files of each archive",
      }),
    );
  return (run ? run.stdout.toString().split("\0") : []).filter(Boolean).map((path) => join(folder, path));
}

/**
 * Git does not look behind a symbolic link or into a nested repository. So a path is split at each of those, and git is
 * asked about each segment from the folder where it starts.
 */
function segmentsTo(root: string, path: string): { from: string; to: string }[] {
  const starts = upwards(dirname(path))
    .filter((folder) => folder.length > root.length)
    .filter((folder) => isRepository(folder) || lstatSync(folder).isSymbolicLink());
  const ends = [path, ...starts];
  return ends.map((to, index) => ({ from: ends[index + 1] ?? root, to }));
}

/**
 * The `paths` that git ignores, relative to the package's `root`. If git ignores even the manifest, the repository is
 * not the package's own (it may hold the dotfiles of the home folder), and its rules are not applied.
 */
export async function ignoredAmong(root: string, paths: readonly string[], reporter: Reporter): Promise<Set<string>> {
  const segmentsByPath = new Map([MANIFEST_FILE, ...paths].map((path) => [path, segmentsTo(root, join(root, path))]));
  const ignored = new Set<string>();
  for (const [from, segments] of Map.groupBy([...segmentsByPath.values()].flat(), (segment) => segment.from)) {
    const targets = segments.map(({ to }) => to);
    const found = await askGit(from, targets, reporter);
    if (!found.includes(join(root, MANIFEST_FILE))) for (const path of found) ignored.add(path);
  }
  return new Set(paths.filter((path) => segmentsByPath.get(path)?.some(({ to }) => ignored.has(to))));
}
