// `lev export`: writes an install tree (library, headers, pkg-config and CMake files) for other build systems.
import { copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { type Build, withBuild } from "../../build/build.ts";
import { systemLibrariesOf } from "../../build/libraries/system.ts";
import { objectArguments, scratchOutput } from "../../build/linking/link.ts";
import { explainLinkFailure } from "../../build/linking/link-errors.ts";
import { nameParts, nameProblem } from "../../language/unit-name.ts";
import { type BuildOptions, placeOf, requestFor } from "../../packages/request.ts";
import { NO_PROGRAMS } from "../../project/discover.ts";
import type { Project } from "../../project/project.ts";
import { withoutBuild } from "../../project/versions.ts";
import { Failure, fail, failUsage } from "../../support/diagnostic.ts";
import { remove, writeFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { bytesToBuffer, toBytes } from "../../support/text.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import {
  importLibraryOf,
  libraryFileName,
  libraryLinkFlags,
  type Platform,
  platformOf,
  versionedLibraryName,
} from "../../toolchain/platform.ts";
import { groupOptions } from "../../toolchain/user-flags.ts";
import { cmakeConfig, cmakeVersion, type Library, pkgConfigFile } from "./descriptions.ts";
import { exportedHeaders, GENERATED_NOTE } from "./headers.ts";
import { moduleInterfaces } from "./module-interfaces.ts";
import { otherLibrariesOf } from "./other-libraries.ts";

export interface ExportOptions extends BuildOptions {
  prefix?: string;
  name?: string;
  shared?: boolean;
  modules?: boolean;
  debug?: boolean;
}

function platformIn({ session }: Build): Platform {
  return platformOf(session.toolchain.compiler.target);
}

async function runLinker(build: Build, args: readonly string[]): Promise<void> {
  const { session, graph, declarations } = build;
  const result = await session.runTool([...session.toolchain.compiler.command, ...args]);
  const library = { name: session.project.name, kind: "main" as const, path: "", units: new Set(graph.order) };
  if (!result.ok) throw new Failure(explainLinkFailure(result, library, session, graph, declarations));
}

/**
 * The archive holds one object, made from all of them by a relocatable link. Given several, the user's linker would
 * take only those that are referenced, and would choose its own initialization order.
 */
async function makeStatic(build: Build, objects: readonly string[]): Promise<string> {
  const { session } = build;
  const [whole, archive] = [session.workPath("tmp", "library.o"), session.scratchPath("a")];
  await runLinker(build, [
    "-r",
    "-nostdlib",
    ...groupOptions(session.toolchain.flags)
      .filter(([flag = ""]) => /^-(m|-?target|arch$|isysroot)/.test(flag))
      .flat(),
    ...objects,
    "-o",
    whole,
  ]);
  const named = (await session.runTool([...session.toolchain.compiler.command, "-print-prog-name=ar"])).stdout
    .toString()
    .trim();
  const ar =
    findProgram(named) ??
    findProgram("ar") ??
    fail("`ar`, which makes static libraries, was not found", { hint: "install binutils" });
  const { ok, stderr } = await session.runTool([ar, platformIn(build).archiverFlags, archive, whole]);
  return ok ? archive : fail("`ar` failed", { notes: [{ message: stderr.trim() }] });
}

async function makeShared(
  build: Build,
  objects: readonly string[],
  soname: string,
  hasImportLibrary: boolean,
): Promise<string> {
  const { session } = build;
  const { flags, linkFlags } = session.toolchain;
  const output = scratchOutput(session, soname);
  await runLinker(build, [
    ...flags,
    ...libraryLinkFlags(platformIn(build), "shared", soname, flags),
    ...(hasImportLibrary ? ["-Xlinker", `--out-implib=${output}.a`] : []),
    ...objects,
    "-o",
    output,
    "-pthread",
    ...session.system.libraries,
    ...linkFlags,
  ]);
  return output;
}

async function describe(build: Build, project: Project, options: ExportOptions): Promise<Library> {
  const [{ session }, platform] = [build, platformIn(build)];
  const { name: full, version = "0.0.0", std } = session.project;
  const name = options.name ?? nameParts(full).join("-");
  if (!/^\w[\w.+-]*$/.test(name))
    failUsage(`\`${name}\` cannot name a library`, { hint: "pass `--name` with letters, digits and `_.+-`" });
  const [major, minor] = version.split(".");
  const soname = options.shared
    ? versionedLibraryName(platform, name, major === "0" ? `0.${minor}` : `${major}`)
    : undefined;
  return {
    ...{ name, version, modules: [] },
    target: full.includes("::") && options.name === undefined ? full : `${name}::${name}`,
    description: project.manifest?.package.description ?? "",
    file: options.shared ? versionedLibraryName(platform, name, withoutBuild(version)) : `lib${name}.a`,
    soname,
    importLibrary: soname && importLibraryOf(platform, soname),
    standard: Number(std.slice(3)),
    system: session.request.packages.flatMap(systemLibrariesOf).filter(({ table }) => !table),
    others: await otherLibrariesOf(session, name),
  };
}

function placeLibrary(
  build: Build,
  { name, file, soname, importLibrary, others }: Library,
  made: string,
  prefix: string,
): void {
  const copy = (from: string, folder: string, to: string): void => {
    mkdirSync(join(prefix, folder), { recursive: true });
    // A program may have the old library mapped, so it is replaced rather than written over.
    remove(join(prefix, folder, to));
    copyFileSync(build.session.hashes.absolute(from), join(prefix, folder, to));
  };
  // Windows looks for a DLL beside the programs.
  copy(made, importLibrary ? "bin" : "lib", file);
  if (importLibrary) copy(`${made}.a`, "lib", importLibrary);
  for (const item of others.link) if ("to" in item) copy(item.from, dirname(item.to), basename(item.to));
  for (const link of soname ? [soname, libraryFileName(platformIn(build), name, "shared")] : []) {
    if (link === file) continue;
    remove(join(prefix, "lib", link));
    symlinkSync(file, join(prefix, "lib", link));
  }
}

async function writeTree(build: Build, library: Library, prefix: string, withModules: boolean): Promise<void> {
  const { session } = build;
  const { name, soname, importLibrary } = library;
  const objects = objectArguments(
    session,
    (await build.compile()).map(({ path }) => path),
  );
  const made = await (soname
    ? makeShared(build, objects, soname, importLibrary !== undefined)
    : makeStatic(build, objects));
  const headers = await exportedHeaders(build);
  const packageName = nameProblem(session.project.name) ? undefined : session.project.name;
  const whole = `${nameParts(packageName ?? name).join("/")}.h`;
  if (!headers.files.has(whole)) {
    const up = "../".repeat(whole.split("/").length - 1);
    headers.files.set(
      whole,
      GENERATED_NOTE + [...headers.units.values()].map((path) => `#include "${up}${toBytes(path)}"\n`).join(""),
    );
  }
  placeLibrary(build, library, made, prefix);
  for (const [path, text] of headers.files) writeFile(join(prefix, "include", path), bytesToBuffer(text));
  for (const [module, text] of withModules ? moduleInterfaces(headers, packageName, "../../../include") : []) {
    library.modules.push(`share/${name}/modules/${module}.cppm`);
    writeFile(join(prefix, library.modules.at(-1) ?? ""), text);
  }
  writeFile(join(prefix, `lib/pkgconfig/${name}.pc`), pkgConfigFile(library));
  writeFile(join(prefix, `lib/cmake/${name}/${name}Config.cmake`), cmakeConfig(library));
  writeFile(join(prefix, `lib/cmake/${name}/${name}ConfigVersion.cmake`), cmakeVersion(library));
}

/** The library also contains the units of dependencies that the project imports. */
export async function exportLibrary(
  project: Project,
  options: ExportOptions,
  reporter: Reporter,
): Promise<Library & { prefix: string }> {
  const place = placeOf(project, "export", options);
  const found = await requestFor(project, { ...options, release: !options.debug, needsOwnObjects: true }, reporter);
  const { toolchain } = found;
  const { positionIndependentFlags } = platformOf(toolchain.compiler.target);
  const flags = [...toolchain.flags, ...positionIndependentFlags, ...withoutLtoFlags(toolchain.flags)];
  const request = { ...found, ...place, toolchain: { ...toolchain, flags }, exportsObjects: true };
  const prefix = resolve(options.prefix ?? place.folder);
  return await withBuild(request, NO_PROGRAMS, async (build) => {
    if (!build.units.some((unit) => unit.isPublic))
      fail("this project has no unit that others could use", {
        hint: "an entry unit cannot be exported; move the code into units of its own",
      });
    const library = await describe(build, project, options);
    await writeTree(build, library, prefix, options.modules === true);
    return { ...library, prefix };
  });
}
