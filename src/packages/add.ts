import { readFileSync, realpathSync } from "node:fs";
import { relative, resolve as resolvePath } from "node:path";
import { nameProblem } from "../language/unit-name.ts";
import { type Dependency, type DependencyKind, parseManifest } from "../project/manifest.ts";
import { withDependency } from "../project/manifest-edit.ts";
import type { ManifestProject } from "../project/project.ts";
import { isRequirement, REQUIREMENT_HINT } from "../project/versions.ts";
import { error, Failure, fail, present, UsageFailure } from "../support/diagnostic.ts";
import { replaceFile } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import { type LockOptions, updateLock } from "./dependencies.ts";
import { readPathDependency } from "./local-packages.ts";
import { readLock } from "./lockfile.ts";
import { fetchArchive } from "./provider.ts";
import { openRegistry, type Registry } from "./registry.ts";
import { failUnknownPackage, listVersions, type Resolution, resolve } from "./resolve.ts";
import { meets } from "./solver.ts";

export interface AddOptions extends LockOptions {
  dev?: boolean;
  path?: string;
}

export interface Added {
  name: string;
  version: string;
  kind: DependencyKind;
}

function parseWanted(wanted: string): { name: string; range?: string } {
  const [, name = "", range] = /^([^@]*)(?:@(.*))?$/s.exec(wanted) ?? [];
  const problem = nameProblem(name);
  if (problem)
    throw new UsageFailure([
      error(`\`${name}\` cannot name a package: ${problem}`, {
        hint: "write it like `some::Package` or `some::Package@1.2`",
      }),
    ]);
  if (range !== undefined && !isRequirement(range))
    throw new UsageFailure([error(`\`${range}\` is not a version or a range`, { hint: REQUIREMENT_HINT })]);
  return { name, range };
}

async function checkPublished(name: string, range: string | undefined, registry: Registry): Promise<void> {
  const releases = await registry.releases(name);
  const [first] = releases;
  if (!first) failUnknownPackage(name, registry);
  if (first.name !== name)
    fail(`there is no package \`${name}\` in the registry ${registry.location}`, {
      hint: `did you mean \`${first.name}\`?`,
    });
  if (releases.some(({ version }) => meets(version, { range: range ?? "*" }))) return;
  fail(range === undefined ? `\`${name}\` has only pre-releases` : `no version of \`${name}\` fits ${range}`, {
    notes: [{ message: `its versions are ${listVersions(releases)}` }],
    hint: `name one of them: \`lev add ${name}@VERSION\``,
  });
}

/** Adds or changes a dependency. Nothing is written unless all of it works out. */
export async function add(
  project: ManifestProject,
  wanted: string,
  options: AddOptions,
  reporter: Reporter,
): Promise<Added> {
  const { name, range } = parseWanted(wanted);
  const kind = options.dev ? "dev-dependencies" : "dependencies";
  const { root } = project;
  const { file } = project.manifest.document;
  const original = readFileSync(file);
  const registry = await openRegistry(options.offline === true);
  const earlier = readLock(root);
  const path = options.path && relative(realpathSync(root), readPathDependency(resolvePath(options.path), name).root);
  if (path === undefined) await checkPublished(name, range, registry);

  async function resolveWith(dependency: Dependency): Promise<Resolution> {
    const manifest = parseManifest(file, withDependency(file, original, kind, name, dependency));
    try {
      return await resolve({ root, manifest }, registry, earlier?.filter((each) => each.name !== name) ?? []);
    } catch (thrown) {
      // The places are in a manifest that is never written.
      if (!(thrown instanceof Failure)) throw thrown;
      throw new Failure(
        thrown.diagnostics.map((each) => ({ ...each, spans: each.spans.filter((span) => span.file !== file) })),
      );
    }
  }

  const resolution = await resolveWith({ version: range ?? (path === undefined ? "*" : undefined), path });
  const { version } = present(
    resolution.lock.find((each) => each.name === name),
    name,
  );
  for (const release of resolution.releases.values())
    await fetchArchive(registry, release, "interface", release.interface, reporter);
  const content = withDependency(file, original, kind, name, {
    version: range ?? (path === undefined ? version.replace(/\+.*/, "") : undefined),
    path,
  });
  updateLock(root, earlier, resolution.lock, options);
  replaceFile(file, content);
  return { name, version, kind };
}
