// Finds an installed library with CMake's `find_package`. The answer is cached with the status of everything that it
// came from: the files that CMake read, the libraries that it found, and the folders where another version could appear.
import { dirname, isAbsolute, join, resolve } from "node:path";
import { CachedJson } from "../../support/cached-json.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { fail } from "../../support/diagnostic.ts";
import { isInside, readIfExists } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { observe, racyUntil } from "../../support/observed.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import type { Compiler } from "../compiler.ts";
import { debianTriple } from "../target.ts";
import { groupOptions } from "../user-flags.ts";
import { CMake, configureNotes, searchEnvironment } from "./cmake.ts";
import { readReply, type TargetUsage } from "./file-api.ts";
import { splitCommand, toolchainVariables } from "./variables.ts";
import { readReport, writeWrapper } from "./wrapper.ts";

export interface FindPackageTable {
  "find-package": string;
  components?: string[];
  targets: string[];
}

export interface PackageQuery {
  name: string;
  table: FindPackageTable;
  wantedBy: string;
}

export interface FoundPackage extends TargetUsage {
  /** Empty if the package reports none. */
  version: string;
  inputs: [path: string, signature: string][];
}

/** The flags that decide which of a machine's libraries fit. */
const SELECTING_FLAG = /^(-m(32|64|x32)$|--?(sysroot|isysroot|target|arch)\b)/;
/** `find_package` would take such a component for one of its options, which can make it include another file. */
const KEYWORD =
  /^(EXACT|QUIET|MODULE|CONFIGS?|NO_\w+|REQUIRED|OPTIONAL|(OPTIONAL_)?COMPONENTS|NAMES|HINTS|PATHS|PATH_SUFFIXES|GLOBAL|REGISTRY_VIEW|BYPASS_PROVIDER|UNWIND_INCLUDE|(ONLY_)?CMAKE_FIND_ROOT_PATH\w*)$/;
const running = new Map<string, Promise<FoundPackage>>();

function ownVariables(name: string): string[] {
  return [name, name.toUpperCase()].flatMap((each) => ["ROOT", "DIR", "ROOT_DIR"].map((end) => `${each}_${end}`));
}

/** The folders whose list of names changes when a library is installed under one of CMake's prefixes. */
function searchedFolders(name: string, prefixes: readonly string[], compiler: Compiler): string[] {
  const listed = (variable: string): string[] => process.env[variable]?.split(":").filter(isAbsolute) ?? [];
  const all = [...prefixes, ...["CMAKE_PREFIX_PATH", ...ownVariables(name)].flatMap(listed)];
  const libraries = ["lib", "lib64", `lib/${debianTriple(compiler.target)}`, "share"];
  const inside = ["", "include", "cmake", ...libraries.flatMap((folder) => [folder, `${folder}/cmake`])];
  const nearPrograms = listed("PATH").map((folder) => join(dirname(folder), "lib/cmake"));
  const folders = all.filter(isAbsolute).flatMap((prefix) => inside.map((folder) => resolve(prefix, folder)));
  return [...folders.filter((folder) => folder !== "/"), ...nearPrograms];
}

/** A find module reads the version from a header, which only the trace shows. */
function filesReadIn(trace: string): string[] {
  return [...trace.matchAll(/^\{"args":\["(?:STRINGS|READ)",("\/(?:[^"\\]|\\.)*").*"cmd":"file"/gm)].map(
    ([, path = ""]) => JSON.parse(path),
  );
}

async function search(query: PackageQuery, compiler: Compiler, flags: string[], work: string): Promise<FoundPackage> {
  const { name, table, wantedBy } = query;
  const keyword = table.components?.find((component) => KEYWORD.test(component));
  if (keyword)
    fail(
      `${wantedBy} asks for the component \`${keyword}\` of \`${name}\`, but that is a keyword of \`find_package\``,
      {
        hint: "`components` takes only the names of components",
      },
    );
  const cmake = new CMake(`find the system library \`${name}\` for ${wantedBy}`);
  const [minimum, trace, start] = [table["find-package"], join(work, "trace"), Date.now()];
  const variables = {
    ...toolchainVariables({ compiler, cxxFlags: flags, cFlags: flags, isRelease: true }, work),
    LEV_PACKAGE: name,
    LEV_VERSION: minimum === "*" ? "" : minimum,
    LEV_COMPONENTS: table.components?.join(";") ?? "",
    LEV_TARGETS: table.targets.join(";"),
  };
  writeWrapper(work);
  const result = await cmake.configure(work, variables, {
    args: ["--trace-format=json-v1", `--trace-redirect=${trace}`],
  });
  if (!result.ok) {
    const wanted = minimum === "*" ? name : `${name} >= ${minimum}`;
    fail(`the system library \`${wanted}\`, which ${wantedBy} needs, was not found`, {
      notes: configureNotes(result),
      hint: "install its development package, or add the folder where it is installed to CMAKE_PREFIX_PATH",
    });
  }
  const { missing, prefixes, version = "" } = readReport(work);
  if (missing.length > 0)
    fail(`the system library \`${name}\` has no CMake target \`${missing[0]}\`, which ${wantedBy} needs`, {
      hint: "check `targets` and `components` against the library's documentation",
    });
  const { usage, inputs, targetsToBuild } = readReply(work, compiler);
  if (targetsToBuild.length > 0)
    fail(`the system library \`${name}\` has sources for its users to compile, which lev does not support`);
  const paths = [
    ...[...inputs, ...usage.includeDirs, ...usage.linkFlags.filter(isAbsolute)],
    ...filesReadIn(readIfExists(trace, false)?.toString() ?? ""),
    ...searchedFolders(name, prefixes, compiler),
  ];
  const signatureOf = (path: string): string => {
    const status = observe(path);
    return status && racyUntil(status) > start ? "changed meanwhile" : (status?.signature ?? "");
  };
  const outside = [...new Set(paths)].filter((path) => !isInside(work, path));
  return { ...usage, version, inputs: outside.map((path) => [path, signatureOf(path)]) };
}

/** `buildFlags` are the user's compile and link flags. */
export function findPackage(
  query: PackageQuery,
  compiler: Compiler,
  buildFlags: readonly string[],
): Promise<FoundPackage> {
  const selecting = groupOptions(buildFlags).filter(([flag = ""]) => SELECTING_FLAG.test(flag));
  const flags = [...splitCommand(compiler.command).flags, ...selecting.flat()];
  const environment = [searchEnvironment(), ["PATH", ...ownVariables(query.name)].map((name) => process.env[name])];
  const key = actionKey(LEV_IDENTITY, query.name, query.table, compiler.identity, flags, environment);
  const cached = new CachedJson<FoundPackage>("compilers", `${key}.package`, ({ inputs }) =>
    inputs?.every(([path, signature]) => (observe(path)?.signature ?? "") === signature),
  );
  // Several packages may ask for one library at the same time.
  return getOrCreate(running, key, async () => {
    const found = cached.read();
    return found ?? cached.write(await withScratchFolder("lev-find-", (work) => search(query, compiler, flags, work)));
  }).finally(() => running.delete(key));
}
