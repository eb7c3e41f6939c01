// The command line of the original C++ Levitation compiler.
import { copyFileSync, mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { type Build, withBuild } from "../build/build.ts";
import { toolchainFor } from "../build/toolchain.ts";
import { truncatedFiles } from "../packages/publishing/truncated.ts";
import { barePackage } from "../project/package.ts";
import { targetFolder } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { isFolder, writeAtomically, writeFile } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import type { CpplOptions } from "./cppl-arguments.ts";

async function writeObjects(build: Build, folder: string): Promise<void> {
  const objects = await build.compile();
  mkdirSync(folder, { recursive: true });
  for (const { path } of objects) copyFileSync(build.session.hashes.absolute(path), join(folder, basename(path)));
}

async function writeProgram(build: Build, output: string): Promise<void> {
  const [program] = build.programs;
  await build.link();
  if (!program)
    fail("no file defines `main`, so there is no program to link", {
      hint: "write `namespace :: { int main() { ... } }` in main.cppl, or pass `-c` for objects",
    });
  writeAtomically(output, readFileSync(program.path), { mode: statSync(program.path).mode });
}

export async function cppl(options: CpplOptions, reporter: Reporter): Promise<void> {
  if (!isFolder(options.root)) fail(`the source root ${options.root} is not a folder`);
  const root = realpathSync(options.root);
  const folder = resolve(options.buildRoot);
  const declarations = options.declarations && resolve(options.declarations);
  const own = {
    ...barePackage(root, [folder, targetFolder(root), declarations ?? ""]),
    includeDirs: options.includeDirs.map((each) => resolve(each)),
  };
  // Objects that leave lev hold one unit each.
  const isStrict = options.objects !== undefined;
  const request = {
    packages: [own],
    toolchain: await toolchainFor(own, "debug"),
    folder,
    isStrict,
    exportsObjects: isStrict,
    jobs: options.jobs,
    reporter,
  };
  await withBuild(
    request,
    (entry) => entry.kind === "main",
    async (build) => {
      if (options.objects === undefined) await writeProgram(build, resolve(options.output ?? "a.out"));
      else await writeObjects(build, resolve(options.objects || (options.output ?? "a.dir")));
      if (declarations)
        for (const [path, content] of await truncatedFiles(build, reporter))
          writeFile(join(declarations, path), content);
    },
  );
}
