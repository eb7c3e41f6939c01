import { join } from "node:path";
import { withBuild } from "../build/build.ts";
import { toolchainFor } from "../build/toolchain.ts";
import { isWithin, nameParts, nameProblem } from "../language/unit-name.ts";
import { describePackage, type Package, packageOf } from "../project/package.ts";
import { type ManifestProject, targetFolder } from "../project/project.ts";
import { fail, mapAll, warning } from "../support/diagnostic.ts";
import { displayPath, isInside } from "../support/files.ts";
import { hashContent } from "../support/hash.ts";
import type { Reporter } from "../support/reporter.ts";
import { count } from "../support/text.ts";
import { type Files, packArchive } from "./archive.ts";
import { buildFiles, interfaceFiles, sourceFiles } from "./contents.ts";
import { updateLock } from "./dependencies.ts";
import { RELEASE_FORMAT, type Release } from "./format.ts";
import { interfaceFacts } from "./interface.ts";
import { readLock } from "./lockfile.ts";
import { Provider } from "./provider.ts";
import { openRegistry } from "./registry.ts";
import { type BuildOptions, jobsOf } from "./request.ts";
import { resolve } from "./resolve.ts";
import { storeFolder } from "./store.ts";
import { verify } from "./verify.ts";

export interface PublishOptions extends BuildOptions {
  dryRun?: boolean;
}

export interface Published {
  release: Release;
  location: string;
}

function checkLibrary({ root, manifest }: ManifestProject, own: Package, reporter: Reporter): void {
  const at = manifest.document.span(["package", "name"]);
  const units = own.files.filter((file) => file.role === "unit");
  const problem = nameProblem(own.name);
  const folder = `src/${nameParts(own.name).join("/")}`;
  if (problem)
    fail(`\`${own.name}\` cannot be published: ${problem}`, {
      at,
      hint: "a package is named like its namespace: `some::Package`",
    });
  if (units.length === 0) {
    const hint = `an entry unit cannot be imported; put what others should use in ${folder}.cppl`;
    reporter.report(warning(`${own.name} has no unit that others can import, so its interface is empty`, { at, hint }));
  }
  mapAll(units, ({ name, path }) => {
    if (!isWithin(name, own.name))
      fail(`the unit \`${name}\` lies outside the package's namespace \`${own.name}\``, {
        hint: `move ${displayPath(path)} into ${folder}/`,
      });
  });
  const outside = own.includeDirs.find((each) => !isInside(root, each));
  if (outside)
    fail(`the include folder ${outside} lies outside the package, so its users would not have it`, {
      hint: "move it inside, or name the library under `[system]`",
    });
}

/** The package's users get its dependencies from the registry, so it is built against those. */
function asPublished({ root, manifest }: ManifestProject): {
  project: ManifestProject;
  ranges: Record<string, string>;
} {
  const ranges = mapAll(Object.entries(manifest.dependencies), ([name, { version }]) => {
    if (version !== undefined) return [name, version] as const;
    return fail(`\`${name}\` is a dependency by path alone, which the package's users cannot follow`, {
      at: manifest.document.span(["dependencies", name], "key"),
      hint: 'publish it first, and add its version: `{ path = "...", version = "1.0" }`',
    });
  });
  const dependencies = Object.fromEntries(ranges.map(([name, version]) => [name, { version }]));
  return {
    project: { root, manifest: { ...manifest, dependencies, "dev-dependencies": {} } },
    ranges: Object.fromEntries(ranges),
  };
}

function packed(part: string, files: Files, reporter: Reporter): Buffer {
  const archive = packArchive(files);
  reporter.status("Packed", `${part}: ${count(files.size, "file")}, ${(archive.length / 1024).toFixed(1)} KiB`);
  for (const path of [...files.keys()].sort()) reporter.status("", `  ${path}`);
  return archive;
}

export async function publish(
  written: ManifestProject,
  options: PublishOptions,
  reporter: Reporter,
): Promise<Published> {
  const { root, manifest } = written;
  const own = packageOf(written, "release");
  checkLibrary(written, own, reporter);
  const { project, ranges } = asPublished(written);
  const { name, version, description } = manifest.package;
  const registry = await openRegistry(options.offline === true);
  if (!options.dryRun) await registry.checkPublishable(name, version);
  const earlier = readLock(root);
  if (options.locked) updateLock(root, earlier, (await resolve(written, registry, earlier ?? [])).lock, options);
  const resolution = await resolve(project, registry, earlier ?? []);
  const toolchain = await toolchainFor({ ...own, lto: false }, "release");
  const provider = new Provider(resolution, registry, toolchain, root, reporter);
  const packages = [own, ...(await provider.packagesFor(own.dependencies))];
  // The objects must fit into shared libraries too, and hold no path of this machine.
  const flags = [
    ...toolchain.flags,
    "-fPIC",
    `-ffile-prefix-map=${storeFolder()}=packages`,
    `-ffile-prefix-map=${root}=.`,
  ];
  const request = {
    packages,
    toolchain: { ...toolchain, flags },
    folder: join(targetFolder(root), "package"),
    isStrict: true,
    exportsObjects: true,
    isOffline: options.offline,
    jobs: jobsOf(options),
    reporter,
  };

  const files = await withBuild(
    request,
    () => false,
    async (build) => ({
      objects: buildFiles(build, await build.compile()),
      declarations: await interfaceFiles(build, manifest),
      source: manifest.publish.source ? await sourceFiles(build, manifest) : undefined,
    }),
  );
  const declarations = packed("interface", files.declarations, reporter);
  const objects = packed("objects", files.objects, reporter);
  const source = files.source && packed("source", files.source, reporter);
  const { family, version: compilerVersion } = toolchain.compiler;
  const identity = await provider.identityOf(own, interfaceFacts(files.declarations));
  const release: Release = {
    format: RELEASE_FORMAT,
    name,
    version,
    description,
    dependencies: ranges,
    interface: hashContent(declarations),
    source: source && hashContent(source),
    builds: [{ archive: hashContent(objects), compiler: `${family} ${compilerVersion}`, ...identity }],
  };
  reporter.status("Verifying", describePackage(release));
  await verify(release, declarations, objects, { ...request, toolchain });
  if (!options.dryRun)
    await registry.publish(release, source ? [declarations, objects, source] : [declarations, objects]);
  return { release, location: registry.location };
}
