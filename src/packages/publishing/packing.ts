// Builds a package, and makes the files of its archives.
import { relative } from "node:path";
import { type Build, withBuild } from "../../build/build.ts";
import type { BuildRequest } from "../../build/session.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import type { Manifest } from "../../project/manifest.ts";
import { postOrder } from "../../project/traversal.ts";
import { fail } from "../../support/diagnostic.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import type { Files } from "../fetching/archive.ts";
import { storeFolder } from "../fetching/store.ts";
import type { Seen } from "../prebuilt/identity.ts";
import { buildFiles, declarationFiles, sourceFiles, withCommonFiles } from "./contents.ts";
import { watchedMacros } from "./headers.ts";

export interface Packed {
  declarations: Files;
  objects: Files;
  source: Files;
  seen: Seen;
}

/** Objects must fit into shared libraries too, be no compiler's own intermediate code, and hold no path of this machine. */
export function withPortableFlags(request: BuildRequest): BuildRequest {
  const { toolchain, packages, folder } = request;
  const root = packages[0]?.root ?? "";
  const maps = [
    `${storeFolder()}=packages`,
    `${root}=.`,
    ...(request.member ? [`${relative(root, folder)}=target/package`] : []),
  ];
  const flags = [
    ...toolchain.flags,
    "-fPIC",
    ...withoutLtoFlags(toolchain.flags),
    ...maps.map((map) => `-ffile-prefix-map=${map}`),
  ];
  return { ...request, exportsObjects: true, toolchain: { ...toolchain, flags } };
}

async function seenBy(build: Build): Promise<Seen> {
  const { project, request } = build.session;
  const visible = postOrder(
    build.units.flatMap((unit) => [...unit.imports, ...unit.bodyImports]),
    declarationEdges,
  );
  const foreign = visible.filter((unit) => unit.package !== project);
  const namesIn = (units: Unit[]): string[] => units.map((unit) => unit.name).sort();
  const others = request.packages
    .slice(1)
    .map((other) => [other.name, { units: namesIn(foreign.filter((unit) => unit.package === other)) }]);
  const shared = [...build.units.filter((unit) => unit.isPublic), ...foreign];
  return { watched: await watchedMacros(build, shared), dependencies: Object.fromEntries(others) };
}

/** A path that an `#include` or a flag spells out is beyond what the compiler can be told to map. */
function checkPaths(root: string, archives: readonly Files[]): void {
  for (const [path, content] of archives.flatMap((files) => [...files])) {
    const found = [`${root}/`, `${storeFolder()}/`].find(
      (folder) => folder.split("/").length > 3 && content.includes(folder),
    );
    if (found && !/^README/i.test(path))
      fail(`${path} would be published with the path ${found} in it`, { hint: "write paths relative to the package" });
  }
}

export function pack(manifest: Manifest, request: BuildRequest): Promise<Packed> {
  return withBuild(
    withPortableFlags(request),
    () => false,
    async (build) => {
      const { root, reporter } = build.session;
      const objects = buildFiles(build, await build.compile());
      const declarations = withCommonFiles(root, manifest, await declarationFiles(build, reporter));
      checkPaths(root, [declarations, objects]);
      return { objects, declarations, source: await sourceFiles(build, manifest), seen: await seenBy(build) };
    },
  );
}
