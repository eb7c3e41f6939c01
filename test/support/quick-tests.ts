// The tests that `scripts/test --quick` runs. Together they take less than two minutes, need only g++, git and CMake, and
// exercise every folder of the source. quick.test.ts checks that the tests exist and that no folder is missing.
import { join } from "node:path";

/**
 * Each entry is a file in test/, the start of a test's name ("" for the whole file), and the folders that the entry is
 * there to exercise. Folders other than registry/ are in src/.
 */
export const QUICK_TESTS = [
  ["quick", "", []],
  ["layers", "", []],
  ["api", "", ["language/api"]],
  ["manifest", "", ["project"]],
  ["versions", "", ["project"]],
  ["planner", "", ["build/planning"]],
  ["actions", "", ["build/actions"]],
  ["by-name", "an edit to global code", ["build/by-name", "language/usage"]],
  ["solver", "", ["packages/solving"]],
  ["splitter", "", ["language", "language/lex", "language/preprocess"]],
  ["cache", "", ["build/cache"]],
  ["lock-conflicts", "", ["packages/resolving"]],
  ["docs", "the language case and the scenario", []],
  ["docs", "every link in the docs", []],
  ["docs", "every source file and folder", []],
  ["cases", "basics-bodydep.txt with g++", ["language/split", "language/emit"]],
  ["cases", "macros-for-declarations.txt with g++", ["language/outline", "build/lowering"]],
  ["cases", "variables-constants.txt with g++", ["language/split"]],
  ["cases", "error-undefined-function.txt with g++", ["build/linking"]],
  ["cases", "error-cycle.txt with g++", ["build/lowering"]],
  ["cases", "members-virtual.txt with g++", ["language/split"]],
  ["cases", "macros-configure-headers.txt with g++", ["language/preprocess"]],
  ["cases", "error-hint-missing-import.txt with g++", ["build/compiling"]],
  ["scenarios", "emit.txt", ["language/emit"]],
  ["scenarios", "messages-setup.txt", ["project", "toolchain"]],
  ["scenarios", "workspaces.txt", ["project"]],
  ["scenarios", "package-commands.txt", ["packages/operations"]],
  ["scenarios", "self-registering.txt", ["packages/prebuilt"]],
  ["scenarios", "incremental.txt", ["build", "build/cache"]],
  ["scenarios", "incremental-headers.txt", ["build/inputs", "toolchain"]],
  ["scenarios", "legacy-idioms.txt", ["build/cache"]],
  ["scenarios", "messages-compiler.txt", ["support"]],
  ["scenarios", "run-and-programs.txt", ["cli", "tools/testing"]],
  ["scenarios", "graph.txt", ["tools/graph"]],
  ["scenarios", "cppl.txt", ["interop/cppl", "interop/export"]],
  ["scenarios", "git-dependencies.txt", ["packages/fetching", "packages/resolving", "packages/operations"]],
  [
    "scenarios",
    "publish-without-source.txt",
    ["packages/publishing", "packages/interface", "packages/prebuilt", "packages/prebuilt/layout"],
  ],
  ["batches", "a private function that argument-dependent lookup finds", ["build/planning/conflicts"]],
  ["batches", "a header's static variable", ["language/batching"]],
  ["global-batches", "with g++, units of global code share a batch", ["language/symbols", "build/planning/conflicts"]],
  ["edit-loop", "with g++, an edited unit is compiled alone", ["build/compiling"]],
  ["edit-loop", "an interface edit recompiles", ["build/compiling/line-numbers", "toolchain/dwarf"]],
  ["unit-pch", "a unit PCH changes no object, message or input with g++", ["build/compiling/unit-pch"]],
  ["never-stale", "a header or a unit that is saved during its compile", ["build/actions"]],
  ["never-stale", "state, objects and cache entries that are cut short", ["build/actions"]],
  ["unlisted-inputs", "a file that an assembler macro names", ["build/compiler"]],
  ["generators", "a script among the arguments", ["build/generating"]],
  ["libraries", "described libraries keep their warnings", ["build/libraries"]],
  ["libraries", "find-package is asked once", ["toolchain/cmake"]],
  ["modules", "with g++, modules are built in order", ["build/modules"]],
  [
    "server",
    "every command works against the server",
    ["packages", "packages/registries", "packages/archives", "registry"],
  ],
  ["server", "--private asks for a token", ["registry/pages"]],
  ["migrate", "a small project", ["interop/migrate"]],
  ["editor", "without clangd", ["editor"]],
  ["developer-commands", "doctor reports", ["tools"]],
];

const pathOf = ([file]) => `./test/${file}.test.ts`;
const wholeFiles = QUICK_TESTS.filter(([, name]) => name === "");
const namedTests = QUICK_TESTS.filter(([, name]) => name !== "");
export const filesOf = (entries) => [...new Set(entries.map(pathOf))];

if (import.meta.main) {
  // `-t` applies to every file of a run, so the whole files need a run of their own.
  const pattern = `^(${namedTests.map(([, name]) => RegExp.escape(name)).join("|")})`;
  for (const selection of [filesOf(wholeFiles), [...filesOf(namedTests), "-t", pattern]]) {
    const command = [join(import.meta.dir, "../../scripts/test"), ...selection, ...process.argv.slice(2)];
    if ((await Bun.spawn(command, { stdio: ["inherit", "inherit", "inherit"] }).exited) !== 0) process.exitCode = 1;
  }
}
