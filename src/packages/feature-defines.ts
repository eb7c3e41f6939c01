// The defines of the project's features are meant for its own files, and `packageOf` gives them to each file. But units
// with defines of their own cannot share a batch or a precompiled header if they include a legacy header. So a define
// moves to the command line of all compiles if no dependency can tell, because none of their files names the macro.
import { relative } from "node:path";
import { parseDefine } from "../language/lex/directives.ts";
import { listHeaders } from "../project/discover.ts";
import { fileFlagsBy } from "../project/file-patterns.ts";
import type { Package } from "../project/package.ts";
import { targetFolder } from "../project/project.ts";
import { readIfExists } from "../support/files.ts";

/** Those of `names` that a dependency may use. A library with no `files` is not compiled with the project's flags. */
function macrosUsedBy(dependencies: readonly Package[], names: readonly string[]): Set<string> {
  if (dependencies.some(({ generators }) => generators?.length)) return new Set(names);
  const paths = dependencies
    .filter(({ files }) => files.length > 0)
    .flatMap(({ root, files, headers, includeDirs }) => [
      ...files.map(({ path }) => path),
      ...headers,
      ...includeDirs.flatMap((folder) => listHeaders(folder, [targetFolder(root)])),
    ]);
  const pattern = new RegExp(`\\b(${names.join("|")})\\b`, "g");
  return new Set([...new Set(paths)].flatMap((path) => readIfExists(path)?.toString("latin1").match(pattern) ?? []));
}

/** Returns the flags for all compiles, and the project without them. */
export function hoistFeatureDefines(own: Package, dependencies: readonly Package[]): { own: Package; flags: string[] } {
  const rule = own.fileRules?.find(({ isOfFeatures }) => isOfFeatures);
  if (!own.fileRules || !rule) return { own, flags: [] };
  const nameOf = (flag: string): string => parseDefine(flag.slice("-D".length)).name;
  const used = macrosUsedBy(dependencies, rule.flags.map(nameOf));
  const kept = rule.flags.filter((flag) => used.has(nameOf(flag)));
  const fileRules = own.fileRules.map((each) => (each === rule ? { ...rule, flags: kept } : each));
  const flagsOf = fileFlagsBy(fileRules);
  const files = own.files.map((file) => ({ ...file, flags: flagsOf(relative(own.root, file.path)) }));
  return { own: { ...own, files, fileRules }, flags: rule.flags.filter((flag) => !kept.includes(flag)) };
}
