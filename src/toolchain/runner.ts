// The command that starts a built program, which may be for another processor or for Windows.
import { dirname, resolve } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { isFile, isFolder } from "../support/files.ts";
import { runTool } from "../support/process.ts";
import { splitWords } from "../support/words.ts";
import { type Compiler, findProgram } from "./compiler.ts";
import { valuesOf } from "./flags.ts";
import { platformOf } from "./platform.ts";
import { runnerFor } from "./target.ts";

export interface RunSettings {
  compiler: Compiler;
  /** The value of `--target`. */
  target?: string;
  /** All the flags that name the program's libraries. */
  linkFlags: readonly string[];
  /** The folder that the linker ran in. */
  root: string;
}

/** Windows has no run path. A DLL lies beside its import library, or in the `bin` folder next to that `lib` folder. */
async function dllFolders({ compiler, linkFlags, root }: RunSettings): Promise<string[]> {
  const { stdout } = await runTool([...compiler.command, "-print-search-dirs"], { cwd: root });
  const folders = [
    ...valuesOf(linkFlags, /^-L/),
    ...linkFlags.filter((word) => /\.dll(\.a)?$/i.test(word) && isFile(resolve(root, word))).map(dirname),
    ...(/^libraries: =?(.*)$/m.exec(stdout.toString())?.[1]?.split(":") ?? []),
  ];
  const candidates = folders.flatMap((folder) => [resolve(root, folder), resolve(root, folder, "../bin")]);
  return [...new Set(candidates)].filter((folder) => isFolder(folder));
}

/** The words that go before a built program's path to start it. There are none for a native program. */
export async function runnerOf(settings: RunSettings): Promise<string[]> {
  const { name } = platformOf(settings.compiler.target);
  const isChosen = splitWords(process.env.LEV_RUNNER ?? "", "LEV_RUNNER").length > 0;
  if (name === "macos" && !isChosen) {
    if (process.platform === "darwin") return [];
    fail("a program for macOS cannot run on this machine", {
      hint: "use `lev build`, or set LEV_RUNNER to a command that runs it on a Mac",
    });
  }
  if (name !== "windows") return runnerFor(settings.target);
  const runner = isChosen
    ? runnerFor(undefined)
    : [
        findProgram("wine") ??
          findProgram("wine64") ??
          fail("`wine`, which would run the program, was not found", {
            hint: "install it (on Debian and Ubuntu: `apt install wine`), or set LEV_RUNNER to a command that runs Windows programs",
          }),
      ];
  const { WINEPATH, WINEDEBUG, WINEDLLOVERRIDES } = process.env;
  const variables = [
    `WINEPATH=${[WINEPATH, ...(await dllFolders(settings))].filter(Boolean).join(";")}`,
    // Of Wine's own messages, only the one that names a missing DLL is of use.
    `WINEDEBUG=${WINEDEBUG || "-all,err+module"}`,
    // After a crash Wine's debugger may wait for a click, or end the program with exit code 0.
    `WINEDLLOVERRIDES=${["winedbg.exe=d", WINEDLLOVERRIDES].filter(Boolean).join(";")}`,
  ];
  return [findProgram("env") ?? "/usr/bin/env", ...variables, ...runner];
}
