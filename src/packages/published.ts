// Turns the unpacked archives of a release into a package for the build.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isWithin, type UnitName } from "../language/unit-name.ts";
import type { Profile } from "../project/manifest.ts";
import { describePackage, type Package, packageOf } from "../project/package.ts";
import { readProject } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { isInside } from "../support/files.ts";
import { BUILD_FILE, parseBuildContents, type Release } from "./format.ts";

/** From a release's source or interface. */
export function publishedPackage(release: Release, folder: string, profile: Profile): Package {
  const refuse = (problem: string): never =>
    fail(`${describePackage(release)} is refused: ${problem}`, { hint: "tell its publisher" });
  const project = readProject(folder) ?? refuse("it has no manifest");
  const { build, profile: profiles, package: own } = project.manifest;
  if (own.name !== release.name || own.version !== release.version)
    refuse(`its manifest says that it is ${describePackage(own)}`);
  const outside = [build, profiles[profile]]
    .flatMap((table) => table["include-dirs"])
    .find((path) => path.startsWith("/") || !isInside(folder, join(folder, path)));
  if (outside !== undefined) refuse(`its include folder \`${outside}\` lies outside it`);
  const found = packageOf(project, profile);
  const stray = found.files.find((file) => file.role === "unit" && !isWithin(file.name, release.name));
  if (stray) refuse(`its unit \`${stray.name}\` lies outside its namespace`);
  return { ...found, isLocal: false, dependencies: Object.keys(release.dependencies), devDependencies: [] };
}

/** The package of an interface, with the objects of one of its builds. */
export function withObjects(declarations: Package, buildFolder: string): Package {
  const path = join(buildFolder, BUILD_FILE);
  const { units } = parseBuildContents(readFileSync(path, "utf8"), path);
  return {
    ...declarations,
    files: declarations.files.filter((file) => file.role === "unit").map((file) => ({ ...file, role: "interface" })),
    prebuilt: units.map(({ name, isPlain, imports, bodyImports, object }) => ({
      name: name as UnitName,
      isPlain,
      imports: imports as UnitName[],
      bodyImports: bodyImports as UnitName[],
      object: join(buildFolder, object),
    })),
  };
}
