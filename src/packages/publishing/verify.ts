import { join } from "node:path";
import type { Task } from "../../build/actions/schedule.ts";
import { type Build, withBuild } from "../../build/build.ts";
import { runCompiler } from "../../build/compiler/run.ts";
import type { BuildRequest } from "../../build/request.ts";
import { configurationOf } from "../../build/toolchain.ts";
import { ALL_PROGRAMS } from "../../project/discover.ts";
import { barePackage, describePackage, type Package } from "../../project/package.ts";
import { asFailure, error, Failure } from "../../support/diagnostic.ts";
import { writeFile } from "../../support/files.ts";
import { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { unpackArchive } from "../archives/archive.ts";
import { type Unpacked, writeFiles } from "../fetching/store.ts";
import { interfacePackage, sourcePackage, withObjects } from "../prebuilt/published.ts";
import type { Release } from "../registries/format.ts";

export interface Archives {
  declarations: Buffer;
  /** Absent for a library that is only headers. */
  objects?: Buffer;
  source?: Buffer;
  /** The features that the objects were built with. */
  features?: readonly string[];
}

/** A program that imports every unit would hide a missing `#include` in one declaration if another one has it. */
async function compileEachAlone({ session, graph, declarations }: Build, library: Package): Promise<void> {
  const units = graph.order.filter((unit) => unit.package === library && unit.file);
  const tasks = units.map((unit): Task => {
    const run = async (): Promise<void> => {
      const { ok, diagnostics } = await runCompiler(session, [
        "-w",
        "-x",
        "c++",
        "-fsyntax-only",
        declarations.declarationPath(unit),
      ]);
      if (!ok) throw new Failure(diagnostics);
    };
    return { title: unit.name, cost: 1, run };
  });
  await session.runTasks(tasks);
}

async function verifyIn(scratch: string, release: Release, archives: Archives, request: BuildRequest): Promise<void> {
  try {
    const unpack = (archive: Buffer, name: string): Unpacked =>
      writeFiles(join(scratch, name), unpackArchive(archive, `the ${name}`));
    const { toolchain, jobs, isOffline } = request;
    const { features } = archives;
    const configuration = configurationOf(toolchain, features);
    const declarations = interfacePackage(release, unpack(archives.declarations, "interface"), configuration);
    const library = archives.objects
      ? withObjects(release, declarations, unpack(archives.objects, "build"))
      : declarations;
    const lines = library.files.map((file) => `#import ${file.name}\n`);
    const root = join(scratch, "user");
    writeFile(join(root, "main.cppl"), `${lines.join("")}namespace :: { int main() {} }\n`);
    const user = { ...barePackage(root, []), std: library.std, dependencies: [release.name] };
    const use = (own: Package, work: (build: Build) => Promise<unknown>): Promise<unknown> => {
      const packages = [user, ...request.packages.slice(1), own];
      const linkFlags = [
        ...toolchain.linkFlags,
        ...packages.toReversed().flatMap((each) => each.linkFlagsForUsers ?? []),
      ];
      const reporter = new Reporter({ quiet: true });
      const folder = join(root, "target");
      return withBuild(
        { toolchain: { ...toolchain, linkFlags }, jobs, isOffline, packages, reporter, folder, isStrict: true },
        ALL_PROGRAMS,
        work,
      );
    };
    await use(library, async (build) => {
      await compileEachAlone(build, library);
      await build.link();
    });
    // Lowering preprocesses every unit that includes a header, which finds any that the archive lacks.
    if (archives.source)
      await use(sourcePackage(release, unpack(archives.source, "source"), configuration), async () => {});
  } catch (thrown) {
    // The unpacked files are about to be removed, so spans cannot be shown. The notes name the files instead.
    const shorten = (text: string): string =>
      text.replaceAll(`${scratch}/interface/`, "").replaceAll(`${scratch}/source/`, "");
    const notes = asFailure(thrown).diagnostics.map(({ message, spans: [span] }) => ({
      message: shorten(span ? `${span.file}: ${message}` : message),
    }));
    const hint =
      "all that the public units include must lie inside the package's folder, and all that they use must be defined or come from `[system]`";
    throw new Failure([
      error(`a program cannot be built with ${describePackage(release)} as it would be published`, { notes, hint }),
    ]);
  }
}

/** Unpacks a release somewhere else, and builds a program that imports all of it, as its users will. */
export function verify(release: Release, archives: Archives, request: BuildRequest): Promise<void> {
  return withScratchFolder("lev-verify-", (scratch) => verifyIn(scratch, release, archives, request));
}
