// A project's `examples/` or `benches/` may hold code that lev is not meant to build: programs for another build system,
// or fragments for the documentation. A command that was not asked for such a program by name leaves it alone.
import { basename, dirname, join } from "node:path";
import { readIfExists } from "../support/files.ts";

const BUILD_FILE =
  /^(CMakeLists\.txt|(GNUm|[Mm])akefile(\.am|\.in)?|meson\.build|BUILD(\.bazel|\.gn)?|build\.(ninja|sh|zig)|SCons(truct|cript)|xmake\.lua|premake5\.lua|Jamfile|.*\.(pro|vcxproj))$/;
/** The entry of a program, such as `examples/demo.cpp` or `examples/demo/main.cpp`. */
const ENTRY = /^[^/]+\/([^/]+|[^/]+\/main)\.(cppl|cpp|cc|cxx|c)$/;
/** `main` itself, or a macro that defines it, such as `BENCHMARK_MAIN()`. */
const MAIN = /\bmain\s*\(|_MAIN\b/;

/**
 * `paths` are the files of one such folder, relative to `root`. This drops the folders that have a build file of their
 * own, and the entries that have no `main`.
 */
export function withoutForeignSources(root: string, paths: readonly string[]): string[] {
  const foreign = paths.filter((path) => BUILD_FILE.test(basename(path))).map((path) => `${dirname(path)}/`);
  const isFragment = (path: string): boolean =>
    ENTRY.test(path) && !MAIN.test(readIfExists(join(root, path))?.toString("latin1") ?? "");
  return paths.filter((path) => !foreign.some((folder) => path.startsWith(folder)) && !isFragment(path));
}
