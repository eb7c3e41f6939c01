// Reads the reply of CMake's File API for the wrapper project.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { present } from "../../support/diagnostic.ts";
import { isInside, namesInFolder } from "../../support/files.ts";
import { splitWords } from "../../support/words.ts";
import type { Compiler } from "../compiler.ts";
import { groupOptions, type Option } from "../user-flags.ts";
import { buildFolder, USER_OBJECTS, WITH_TARGETS, WITHOUT_TARGETS, wrapperFolder } from "./wrapper.ts";

interface Fragment {
  fragment: string;
}

interface Target {
  name: string;
  type: string;
  sources?: { path: string; compileGroupIndex?: number }[];
  artifacts?: { path: string }[];
  dependencies?: { id: string }[];
  compileGroups?: {
    language: string;
    compileCommandFragments?: Fragment[];
    includes?: { path: string }[];
    defines?: { define: string }[];
  }[];
  link?: { commandFragments?: Fragment[] };
}

/** What a user of some CMake targets needs. All paths are absolute. */
export interface TargetUsage {
  includeDirs: string[];
  compileFlags: string[];
  linkFlags: string[];
  /** The year of the C++ standard that they need, if that is newer than the one that CMake was given. */
  standard?: number;
}

export interface Reply {
  usage: TargetUsage;
  /** The targets that must be built before the link. */
  targetsToBuild: string[];
  /** The files of the shared libraries among those. */
  sharedLibraries: string[];
  /** The files that configuring read, other than CMake's own and those that it generated. */
  inputs: string[];
  /** Whether a target looks for headers in the wrapper's folder, because it takes `CMAKE_SOURCE_DIR` for its own. */
  assumesTopLevel: boolean;
}

/** Flags that a library passes on to its users, although they are the user's to choose. */
const USERS_OWN_FLAG = /^(-W(?![alp],)|-w$|--?pedantic|-f(PI[CE]|pi[ce])$|-std=|-O|-g\d?$)/;
const DRAFT_YEARS: Record<string, number> = { "1z": 17, "2a": 20, "2b": 23, "2c": 26 };

/** The year in the last `-std=` flag for C++. */
export function standardIn(flags: readonly string[]): number | undefined {
  const year = flags.flatMap((flag) => /^--?std=(?:c|gnu)\+\+(\w\w)$/.exec(flag)?.[1] ?? []).at(-1);
  return year === undefined ? undefined : (DRAFT_YEARS[year] ?? (Number(year) || undefined));
}

function optionsIn(fragments: readonly Fragment[] = []): Option[] {
  return groupOptions(fragments.flatMap(({ fragment }) => splitWords(fragment, "a command from CMake")));
}

/** Removes one occurrence for each of `common`. */
function subtract(options: readonly Option[], common: readonly Option[]): Option[] {
  const left = [...options];
  for (const option of common) {
    const index = left.findLastIndex((each) => each.join() === option.join());
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

function usageOf(user: Target, empty: Target, compiler: Compiler, build: string): TargetUsage {
  const [own, common] = [user, empty].map(({ compileGroups }) =>
    compileGroups?.find((each) => each.language === "CXX"),
  );
  const flags = subtract(optionsIn(own?.compileCommandFragments), optionsIn(common?.compileCommandFragments));
  const linked = subtract(optionsIn(user.link?.commandFragments), optionsIn(empty.link?.commandFragments));
  const definesOf = (group: typeof own): Option[] => (group?.defines ?? []).map(({ define }) => [`-D${define}`]);
  const folders = (own?.includes ?? []).map(({ path }) => resolve(path));
  return {
    // Naming one of the compiler's own folders would change their order, which breaks `#include_next`.
    includeDirs: [...new Set(folders)].filter((folder) => !compiler.includeFolders.includes(folder)),
    compileFlags: [
      ...subtract(definesOf(own), definesOf(common)).flat(),
      ...flags.filter(([flag = ""]) => !USERS_OWN_FLAG.test(flag)).flat(),
    ],
    linkFlags: linked.flatMap((option) => (option[0]?.startsWith("-") ? option : resolve(build, ...option))),
    standard: standardIn(flags.flat()),
  };
}

export function readReply(work: string, compiler: Compiler): Reply {
  const [build, wrapper] = [buildFolder(work), wrapperFolder(work)];
  const folder = join(build, ".cmake/api/v1/reply");
  const read = <T>(name: string | undefined): T =>
    JSON.parse(readFileSync(join(folder, present(name, "file of CMake's reply")), "utf8"));
  const indexes = namesInFolder(folder).filter((name) => name.startsWith("index-"));
  const { reply } = read<{ reply: Record<string, { jsonFile: string }> }>(indexes.sort().at(-1));
  const { configurations } = read<{ configurations: { targets: { name: string; id: string; jsonFile: string }[] }[] }>(
    reply["codemodel-v2"]?.jsonFile,
  );
  const { inputs, paths } = read<{
    paths: { source: string };
    inputs: { path: string; isCMake?: boolean; isGenerated?: boolean }[];
  }>(reply["cmakeFiles-v1"]?.jsonFile);
  const listed = configurations[0]?.targets ?? [];
  const named = (name: string): Target => read(listed.find((each) => each.name === name)?.jsonFile);
  const [user, objects] = [named(WITH_TARGETS), named(USER_OBJECTS)];
  // A shared library's private dependencies are not among those of its users, but must be there at run time.
  const [ids, needed]: [Set<string>, Target[]] = [new Set(user.dependencies?.map(({ id }) => id)), []];
  for (const id of ids) {
    const file = listed.find((each) => each.id === id)?.jsonFile;
    if (file === undefined) continue;
    const target = read<Target>(file);
    needed.push(target);
    if (target.type.endsWith("_LIBRARY")) for (const each of target.dependencies ?? []) ids.add(each.id);
  }
  const fileOf = ({ artifacts }: Target): string => resolve(build, artifacts?.[0]?.path ?? "");

  const usage = usageOf(user, named(WITHOUT_TARGETS), compiler, build);
  const code = objects.sources?.filter((each) => each.compileGroupIndex !== undefined || /\.o(bj)?$/.test(each.path));
  const hasObjects = (code?.length ?? 0) > 1;
  if (hasObjects) usage.linkFlags.unshift(fileOf(objects));
  return {
    usage,
    targetsToBuild: [...needed.map(({ name }) => name), ...(hasObjects ? [USER_OBJECTS] : [])],
    sharedLibraries: needed.filter(({ type }) => type === "SHARED_LIBRARY").map(fileOf),
    inputs: inputs
      .filter((each) => !each.isCMake && !each.isGenerated)
      .map(({ path }) => resolve(paths.source, path))
      .filter((path) => !isInside(work, path)),
    assumesTopLevel: [user, ...needed]
      .flatMap(({ compileGroups = [] }) => compileGroups.flatMap(({ includes = [] }) => includes))
      .some(({ path }) => isInside(wrapper, path)),
  };
}
