// Packs one build of an ordinary library: its static libraries or objects, and the conditions for linking them.
import { readFileSync } from "node:fs";
import { basename, dirname, isAbsolute } from "node:path";
import { withBuild } from "../../build/build.ts";
import type { BuildRequest } from "../../build/request.ts";
import { NO_PROGRAMS } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { fail, present, warning } from "../../support/diagnostic.ts";
import { isInside } from "../../support/files.ts";
import { hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import type { Files } from "../archives/archive.ts";
import { writeFiles } from "../fetching/store.ts";
import { GENERATED_FOLDER } from "../interface/library.ts";
import { summarizeDefinitions } from "../prebuilt/definitions.ts";
import { describeCompiler, identityOf, inspectSetup } from "../prebuilt/identity.ts";
import { summarizeInterface } from "../prebuilt/interface.ts";
import { layoutSettings, layoutSettingsWithNdebug } from "../prebuilt/layout/check.ts";
import { interfacePackage } from "../prebuilt/published.ts";
import {
  BUILD_FILE,
  BUILD_FORMAT,
  type BuildContents,
  CONDITIONS_FILE,
  LAYOUT_FILE,
  type PublishedBuild,
  parseBuildContents,
  type Release,
} from "../registries/format.ts";
import { isSafeLinkFlag } from "../registries/safe-flags.ts";
import type { LocalLibrary } from "../resolving/libraries.ts";
import { asFile } from "./conditions.ts";
import { buildFiles } from "./contents.ts";
import { type BuildInterface, type Destination, inInterfaceFolder } from "./destination.ts";
import { libraryLayout, usableHeaders } from "./library-layout.ts";
import { localPathProblem } from "./packing.ts";

/** A library that has been built with the flags for publishing. */
export interface BuiltLibrary {
  entry: LocalLibrary;
  built: Package;
  /** Its toolchain has those flags, and its only package is an empty program. */
  request: BuildRequest;
}

export function refuse({ name, at }: LocalLibrary, problem: string, hint: string): never {
  fail(`the library \`${name}\` cannot be published: ${problem}`, { at, hint });
}

/** The static libraries and the objects of the sources that lev compiles, with the build.json that lists them. */
async function objectFiles({ entry, built, request }: BuiltLibrary): Promise<Files> {
  const files = new Map<string, Buffer>(
    built.files.length === 0
      ? []
      : await withBuild({ ...request, packages: [...request.packages, built] }, NO_PROGRAMS, async (build) =>
          buildFiles(build, await build.compile(), built),
        ),
  );
  const words = present(built.library, "library").linkFlags;
  const link = words.flatMap((word) => {
    if (isSafeLinkFlag(word, words)) return word;
    const isOwn = isAbsolute(word) && [cacheFolder(), entry.folder].some((folder) => isInside(folder, word));
    if (isOwn && word.endsWith(".a") && !word.endsWith(".dll.a")) {
      const path = `objects/${words.indexOf(word)}-${basename(word)}`;
      files.set(path, readFileSync(word));
      return path;
    }
    // CMake names an installed library by its path. In the linker's own folders, its name finds it on any machine.
    const installed = /^lib(\w[\w.+-]*?)\.(so|a|dylib|tbd)$/.exec(basename(word))?.[1];
    if (!isOwn && installed && /^\/(usr\/)?lib(64|\/[^/]+-[^/]+)?$/.test(dirname(word))) return `-l${installed}`;
    return refuse(
      entry,
      `it links with \`${word}\`, which is neither a static library of its own nor a library's name`,
      "set its `cmake.options` so that it builds static libraries only, or go on using it as a dependency of each project",
    );
  });
  const compiled = files.get(BUILD_FILE);
  const contents: BuildContents = {
    ...(compiled ? parseBuildContents(compiled.toString(), BUILD_FILE) : { format: BUILD_FORMAT, units: [] }),
    link,
  };
  return files.set(BUILD_FILE, Buffer.from(`${JSON.stringify(contents, undefined, 2)}\n`));
}

/** Packs the objects with the conditions for linking them. */
export async function packBuild(
  library: BuiltLibrary,
  release: Release,
  chosen: BuildInterface,
  destination: Destination,
): Promise<{ objects: Buffer; build: PublishedBuild }> {
  const { toolchain, jobs, packages } = library.request;
  const program = present(packages[0], "program");
  const objectsAlone = await objectFiles(library);
  // The publisher did not write the library, and so may be unable to change this.
  const problem = localPathProblem([library.entry.folder, cacheFolder()], [chosen.declarations, objectsAlone]);
  if (problem) library.request.reporter.report(warning(problem, { hint: "its users will not have that folder" }));
  const bare = await inspectSetup(toolchain, program.root);
  const compiler = describeCompiler(toolchain.compiler);
  const hasInterface = chosen.hasInterface || undefined;
  // What a build generates may depend on the compiler and its flags.
  const hasGenerated = [...chosen.declarations.keys()].some((path) => isInside(GENERATED_FOLDER, path));
  if (!hasGenerated && [...objectsAlone.keys()].every((path) => path === BUILD_FILE)) {
    const objects = destination.archive("objects", new Map([...objectsAlone, ...inInterfaceFolder(chosen)]));
    const abi = { exact: { target: bare.abi.exact.target ?? "" }, minimum: {}, cpu: [], runtimes: [] };
    const identity = { abi, macros: {}, watched: [], system: {}, dependencies: {} };
    return { objects, build: { archive: hashContent(objects), compiler, ...identity, hasInterface, fitsAnyAbi: true } };
  }
  return await withScratchFolder("lev-interface-", async (folder) => {
    const published = interfacePackage(release, writeFiles(folder, chosen.declarations), { profile: "release" });
    const own = { package: published, files: summarizeInterface(chosen.declarations) };
    const flags = [...present(published.library, "library").compileFlags, ...toolchain.flags];
    const setup = await inspectSetup({ ...toolchain, flags }, program.root);
    const usage = { watched: [], dependencies: {} };
    const { abi, macros } = await identityOf(own, [], usage, setup);
    const subject = { toolchain: setup.toolchain, program, packages: [published], files: own.files, jobs };
    const headers = await usableHeaders(subject, published);
    const measured = await libraryLayout({ ...subject, headers });
    const dependsOnNdebug = measured?.dependsOnNdebug ?? own.files.some(({ names }) => names.includes("NDEBUG"));
    const conditions = new Map([
      [
        CONDITIONS_FILE,
        asFile({
          ...{ format: BUILD_FORMAT, abi, macros },
          layoutSettings: (dependsOnNdebug ? layoutSettingsWithNdebug : layoutSettings)(setup),
          definitions: summarizeDefinitions(new Set(), {}, published, setup),
        }),
      ],
    ]);
    if (measured) conditions.set(LAYOUT_FILE, asFile(measured.layout));
    const objects = destination.archive(
      "objects",
      new Map([...objectsAlone, ...conditions, ...inInterfaceFolder(chosen)]),
    );
    const build = {
      archive: hashContent(objects),
      compiler,
      ...(await identityOf(own, [], usage, bare)),
      conditions: hashContent(Buffer.concat([...conditions.values()])),
      hasInterface,
    };
    return { objects, build };
  });
}
