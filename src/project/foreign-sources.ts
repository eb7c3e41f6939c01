// A project's `examples/` or `benches/` may hold code that lev is not meant to build: programs for another build system,
// or fragments for the documentation. A command that was not asked for such a program by name leaves it alone.
import { basename, dirname, join } from "node:path";
import { isPosixHeader, isStandardHeader } from "../language/lex/standard-headers.ts";
import { isFile, readIfExists } from "../support/files.ts";

const BUILD_FILE =
  /^(levitation\.toml|CMakeLists\.txt|(GNUm|[Mm])akefile(\.am|\.in)?|meson\.build|BUILD(\.bazel|\.gn)?|build\.(ninja|sh|zig)|SCons(truct|cript)|xmake\.lua|premake5\.lua|Jamfile|.*\.(pro|vcxproj))$/;
/** The entry of a program, such as `examples/demo.cpp` or `examples/demo/main.cpp`. */
const ENTRY = /^[^/]+\/([^/]+|[^/]+\/main)\.(cppl|cpp|cc|cxx|c)$/;
/** `main` itself, or a macro that defines it, such as `BENCHMARK_MAIN()`. */
const MAIN = /\bmain\s*\(|_MAIN\b/;
const IMPORT = /^[ \t]*#[ \t]*import\s+[^\s<"]/m;
const INCLUDE = /^[ \t]*#[ \t]*include\s*[<"]([^>"\n]+)/gm;

/** A plain C or C++ file that imports no unit is lev's only if it has a `main`, and needs no unknown header. */
function isForeignEntry(root: string, path: string): boolean {
  if (path.endsWith(".cppl")) return false;
  const text = readIfExists(join(root, path))?.toString("latin1") ?? "";
  if (IMPORT.test(text)) return false;
  const isKnown = (header: string): boolean =>
    isStandardHeader(header) ||
    isPosixHeader(header) ||
    [dirname(path), "src", "include"].some((folder) => isFile(join(root, folder, header)));
  return !MAIN.test(text) || !text.matchAll(INCLUDE).every(([, header = ""]) => isKnown(header));
}

/** `paths` are the files of one such folder, relative to `root`. A folder with a build file of its own is left out whole. */
export function withoutForeignSources(root: string, paths: readonly string[]): string[] {
  const foreign = paths.filter((path) => BUILD_FILE.test(basename(path))).map((path) => `${dirname(path)}/`);
  const own = paths.filter(
    (path) => !foreign.some((folder) => path.startsWith(folder)) && !(ENTRY.test(path) && isForeignEntry(root, path)),
  );
  return own.some((path) => ENTRY.test(path)) ? own : [];
}
