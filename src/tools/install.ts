// `lev install`: builds for release, and copies the programs and shared libraries under a prefix.
import { chmodSync, copyFileSync, mkdirSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { type Build, withBuild } from "../build/build.ts";
import { isLibrary } from "../build/linking/programs.ts";
import { checkProgramNames, withPrograms } from "../packages/operations/build.ts";
import { type BuildOptions, optionsForMember, requestFor } from "../packages/request.ts";
import { isForDevelopment } from "../project/discover.ts";
import type { Project } from "../project/project.ts";
import { fail, failUsage } from "../support/diagnostic.ts";
import { displayPath, errorCode, isFile, isFolder, remove, temporaryPath } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import { didYouMean } from "../support/suggest.ts";
import { importLibraryOf, platformOf } from "../toolchain/platform.ts";

export interface InstallOptions extends BuildOptions {
  prefix?: string;
  bin?: string;
}

/** A built file, and its path under the prefix. */
interface Item {
  from: string;
  to: string;
}

function prefixOf({ prefix, target }: InstallOptions): string {
  if (prefix === "") failUsage("`--prefix` is empty", { hint: "name a folder" });
  if (prefix === undefined && target !== undefined)
    failUsage("a build for another machine is not installed in ~/.local", { hint: "name a folder with `--prefix`" });
  // A shell leaves the `~` in `--prefix=~/opt` as it is.
  return resolve((prefix ?? "~/.local").replace(/^~(?=\/|$)/, () => homedir()));
}

async function linkItems(build: Build, { bin, timings }: InstallOptions): Promise<Item[]> {
  const { packages, toolchain } = build.session.request;
  const programs = build.programs.filter((each) => bin === undefined || (!isLibrary(each) && each.name === bin));
  if (bin !== undefined && programs.length === 0) {
    const names = build.programs.filter((each) => !isLibrary(each)).map(({ name }) => name);
    const known = names.length > 0 ? `the programs are ${names.join(", ")}` : "this project has none";
    failUsage(`there is no program \`${bin}\``, { hint: didYouMean(bin, names) ?? known });
  }
  if (programs.length === 0) return [];
  await build.link(programs, timings);
  const platform = platformOf(toolchain.compiler.target);
  // Windows has no run path, and looks for a DLL beside the program.
  const libraries = platform.name === "windows" ? "bin" : "lib";
  const item = (from: string, folder: string): Item => ({ from, to: join(folder, basename(from)) });
  return [
    ...packages.flatMap(({ library }) => library?.sharedLibraries ?? []).map((path) => item(path, libraries)),
    ...programs.flatMap((program) => {
      const imports =
        isLibrary(program) || program.exportsSymbols ? importLibraryOf(platform, program.path) : undefined;
      const own = item(program.path, isLibrary(program) ? libraries : "bin");
      return imports !== undefined && isFile(imports, false) ? [own, item(imports, "lib")] : own;
    }),
  ];
}

/** Copies all files under other names first, so that a failure leaves the old installation whole. */
function copyInto(prefix: string, items: readonly Item[]): void {
  const copies = items.map(({ from, to }) => ({
    from,
    path: join(prefix, to),
    draft: temporaryPath(join(prefix, to)),
  }));
  const drafts: string[] = [];
  for (const { path } of copies)
    if (isFolder(path)) fail(`${displayPath(path)} is a folder`, { hint: "remove it, or choose another `--prefix`" });
  try {
    for (const { from, path, draft } of copies) {
      mkdirSync(dirname(path), { recursive: true });
      drafts.push(draft);
      copyFileSync(from, draft);
      chmodSync(draft, path.endsWith(".a") ? 0o644 : 0o755);
    }
    // Renaming also replaces a program that is running.
    for (const { path, draft } of copies) renameSync(draft, path);
  } catch (thrown) {
    for (const draft of drafts) remove(draft);
    if (errorCode(thrown) === undefined) throw thrown;
    fail(`cannot install into ${displayPath(prefix)}: ${(thrown as Error).message.replace(/^\w+: /, "")}`, {
      hint: "name a folder that you can write to with `--prefix`",
    });
  }
}

export async function install(
  projects: readonly Project[],
  options: InstallOptions,
  reporter: Reporter,
): Promise<void> {
  const prefix = prefixOf(options);
  const items = new Map<string, Item>();
  for (const project of options.bin === undefined ? projects : withPrograms(projects, options)) {
    checkProgramNames(project);
    const request = await requestFor(
      project,
      { ...optionsForMember(project, projects, options), release: true },
      reporter,
    );
    const built = await withBuild(
      request,
      ({ kind }) => !isForDevelopment(kind),
      (build) => linkItems(build, options),
    );
    for (const item of built) items.set(item.to, item);
  }
  if (items.size === 0)
    fail("there is no program or shared library to install", {
      hint: "`lev export --prefix DIR` installs a library with its headers",
    });
  copyInto(prefix, [...items.values()]);
  for (const to of items.keys()) reporter.status("Installed", displayPath(join(prefix, to)));
  const bin = join(prefix, "bin");
  const isOnPath = (process.env.PATH ?? "").split(delimiter).some((folder) => folder !== "" && resolve(folder) === bin);
  if (options.prefix === undefined && !isOnPath && items.keys().some((to) => dirname(to) === "bin"))
    reporter.status("Note", `${bin} is not on PATH; add it to start the programs by name`);
}
