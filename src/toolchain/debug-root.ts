// Debug info names the folder that the compiler ran in, which would tie every object to one checkout. So objects get
// a placeholder, and the linked program gets the real folder written over it.
import { closeSync, openSync, writeSync } from "node:fs";
import type { Compiler } from "./compiler.ts";
import { readBytes, readSections } from "./elf.ts";

/** As a path it means the current folder, so a program that keeps it can still be debugged from its project's root. */
const PLACEHOLDER = `${"./".repeat(127)}.`;
const STRING_SECTIONS = [".debug_str", ".debug_line_str"];

export function placeholderFlags({ family }: Compiler, root: string): string[] {
  return [family === "clang" ? `-fdebug-compilation-dir=${PLACEHOLDER}` : `-fdebug-prefix-map=${root}=${PLACEHOLDER}`];
}

export function fillInRoot(program: string, root: string): void {
  // The linker may have merged short strings into the placeholder's tail, which must stay as it is.
  if (Buffer.byteLength(root) > PLACEHOLDER.length - 8) return;
  const descriptor = openSync(program, "r+");
  try {
    for (const { offset, size } of readSections(descriptor).filter(({ name }) => STRING_SECTIONS.includes(name))) {
      const strings = readBytes(descriptor, offset, size);
      for (let at = strings.indexOf(PLACEHOLDER); at >= 0; at = strings.indexOf(PLACEHOLDER, at + PLACEHOLDER.length)) {
        writeSync(descriptor, root + (strings[at + PLACEHOLDER.length] === 0 ? "\0" : "/"), offset + at);
      }
    }
  } finally {
    closeSync(descriptor);
  }
}
