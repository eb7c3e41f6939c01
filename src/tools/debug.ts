import { basename } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { splitWords } from "../support/words.ts";
import { findProgram, findVersioned } from "../toolchain/compiler.ts";

/** The command that starts a debugger on a program, without the program's arguments. `chosen` may include flags. */
export function debuggerCommand(chosen: string | undefined, program: string): string[] {
  const [name, ...own] = splitWords(chosen ?? process.env.LEV_DEBUGGER ?? "", "the debugger");
  const found =
    (name === undefined ? (findProgram("gdb") ?? findVersioned("lldb")) : findVersioned(name)) ??
    fail(name === undefined ? "neither gdb nor lldb was found" : `the debugger \`${name}\` was not found`, {
      hint: "install one (on Debian and Ubuntu: `apt install gdb`), or name it with `--debugger`",
    });
  return [found, ...own, ...(basename(found).includes("lldb") ? ["--"] : ["-q", "--args"]), program];
}
