// The files that `.incbin` and `.include` make the assembler read. No depfile lists them.
import { fromBytes } from "../support/text.ts";
import type { Compiler } from "./compiler.ts";
import { valuesOf } from "./flags.ts";

export interface AssemblerInput {
  /** Absent if it is not written out, as in an assembler macro. */
  name?: string;
  /** Whether it is assembly code, which may name further files. */
  isCode: boolean;
}

const DATA_LINE = /^\s*\.(ascii|asciz|string)\s+"(?:[^"\\\n]|\\.)*"\s*(#.*)?$/gm;
const DIRECTIVE = /(?:^|[;:])\s*\.(incbin|include)\b\s*(?:"([^"\\\n]*)")?/gim;

/** Has the compiler write assembly with each `asm` statement as it stands. Clang would otherwise carry those out. */
export function assemblyFlags({ family }: Compiler): string[] {
  return ["-S", "-w", "-g0", "-fno-lto", ...(family === "clang" ? ["-fno-integrated-as"] : [])];
}

/** Takes a byte string. */
export function assemblerInputsIn(assembly: string): AssemblerInput[] {
  return [...assembly.replace(DATA_LINE, "").matchAll(DIRECTIVE)].map(([, word = "", name]) => ({
    name: name === undefined ? undefined : fromBytes(name),
    isCode: word.toLowerCase() === "include",
  }));
}

/** The words that the flags pass on to the assembler. */
export function assemblerWords(flags: readonly string[]): string[] {
  return flags.flatMap((flag, index) =>
    flag.startsWith("-Wa,") ? flag.split(",").slice(1) : flags[index - 1] === "-Xassembler" ? flag : [],
  );
}

/** Where the assembler may look after the current folder. GCC and Clang each use some of these. */
export function assemblerFolders(flags: readonly string[]): string[] {
  return [...valuesOf(flags, /^-(I|isystem|iquote)/), ...valuesOf(assemblerWords(flags), /^-I/)];
}

/** Has the assembler look in one more folder. Clang's own takes the folders of the preprocessor. */
export function assemblerFolderFlags({ family }: Compiler, folder: string): string[] {
  return family === "clang" ? ["-isystem", folder] : ["-Xassembler", `-I${folder}`];
}
