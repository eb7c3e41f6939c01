// C files. They are compiled by CC, or else by the C++ compiler's own driver, which knows C too.
import { type Compiler, commandFrom, compilerAt } from "./compiler.ts";
import { flagsFromEnvironment } from "./flags.ts";

/** Of the flags for C++, those that mean the same for C and that both sides of a link must agree on. */
const SHARED =
  /^(-[IDUOgm]|-i(system|quote|dirafter)|-pthread$|--(sysroot|coverage|target)|-f(no-)?(PI[CE]|pi[ce]|sanitize|omit-frame|short-enums|pack-struct|(un)?signed-char|strict-aliasing|wrapv|visibility=|profile|test-coverage|coverage|\w+-prefix-map))/;
const TAKES_NEXT = /^(-[IDU]|-i(system|quote|dirafter)|--sysroot)$/;

export function isCFile(path: string): boolean {
  return path.endsWith(".c");
}

/** CC makes code for this machine, so it has no say where the C++ compiler is for another. */
export async function findCCompiler(cxx: Compiler): Promise<Compiler> {
  const command = commandFrom("CC");
  const chosen = command && (await compilerAt(command));
  return chosen && chosen.target.split("-")[0] === cxx.target.split("-")[0] ? chosen : cxx;
}

export function cFlags(cxxFlags: readonly string[]): string[] {
  const shared = cxxFlags.filter((flag, index) => SHARED.test(flag) || TAKES_NEXT.test(cxxFlags[index - 1] ?? ""));
  return [...shared, ...flagsFromEnvironment("CFLAGS"), "-x", "c"];
}
