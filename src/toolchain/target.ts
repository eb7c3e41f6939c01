// Building for another machine, and running what was built for it.
import { basename } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { isFolder } from "../support/files.ts";
import { isSameTarget } from "../support/triple.ts";
import { splitWords } from "../support/words.ts";
import { type Compiler, compilerAt, findCompiler, findProgram } from "./compiler.ts";
import { platformOf } from "./platform.ts";

const OWN_PROCESSORS: Record<string, RegExp> = { x64: /^(x86_64|i[3-6]86)-/, arm64: /^(aarch64|arm64)-/ };

/** The triple as Debian writes it in the names of cross tools, without a vendor such as `pc` or `unknown`. */
export function debianTriple(triple: string): string {
  return triple
    .replace(/-(\w+-)?windows-gnu$/, "-w64-mingw32")
    .replace(/-(pc|unknown)-(?=linux-)/, "-")
    .replace(/-(redhat|suse)-linux(-gnu)?$/, "-linux-gnu");
}

/** Whether this machine's processor cannot run programs for the target. */
export function needsEmulator(triple: string): boolean {
  return OWN_PROCESSORS[process.arch]?.test(triple) === false;
}

/** Whether the target has another processor or operating system than this machine, and so other libraries. */
export function isCrossTarget(triple: string): boolean {
  return needsEmulator(triple) || platformOf(triple).name !== (process.platform === "darwin" ? "macos" : "linux");
}

/** The user's compiler if it has this target or is Clang, and otherwise a cross GCC such as `aarch64-linux-gnu-g++`. */
export async function findCompilerFor(triple: string, cwd: string): Promise<Compiler> {
  const own = await findCompiler(cwd);
  const { name: system } = platformOf(triple);
  // A version of macOS in the triple is the oldest that the program must run on, so the compiler has to be told.
  const namesVersion = system === "macos" && /\d$/.test(triple) && own.family === "clang";
  if (isSameTarget(own.target, triple) && !namesVersion) return own;
  if (own.family === "clang") return await compilerAt([...own.command, `--target=${triple}`], cwd);
  const [program = "", ...rest] = own.command;
  // MinGW's compilers have no version in their names.
  const versioned = system === "windows" ? undefined : /g\+\+-\d+$/.exec(basename(program))?.[0];
  const name = `${debianTriple(triple)}-${versioned ?? "g++"}`;
  const debianPackage =
    system === "windows"
      ? `g++-mingw-w64-${triple.split("-")[0]?.replace("_", "-")}-posix`
      : `g++-${debianTriple(triple).replace("_", "-")}`;
  const hint =
    system === "macos"
      ? "set CXX to clang++, with `-isysroot` and the path of a macOS SDK"
      : `install it (on Debian and Ubuntu: \`apt install ${debianPackage}\`), or set CXX to a compiler for ${triple}`;
  const found =
    findProgram(name) ??
    fail(`${basename(program)} makes code for ${own.target}, and there is no ${name} on PATH`, { hint });
  return await compilerAt([found, ...rest], cwd);
}

/** The command that runs a built program: LEV_RUNNER, or qemu for another processor. Empty for a native program. */
export function runnerFor(triple: string | undefined): string[] {
  const chosen = splitWords(process.env.LEV_RUNNER ?? "", "LEV_RUNNER");
  const [name = triple && needsEmulator(triple) ? `qemu-${triple.split("-")[0]}` : undefined, ...rest] = chosen;
  if (name === undefined) return [];
  const program =
    findProgram(name) ??
    fail(`\`${name}\`, which would run the program, was not found`, {
      hint: "install qemu-user, or set LEV_RUNNER to a command that runs programs of that target",
    });
  const libraries = `/usr/${debianTriple(triple ?? "")}`;
  return [program, ...(chosen.length === 0 && isFolder(libraries) ? ["-L", libraries] : rest)];
}
