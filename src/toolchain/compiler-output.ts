// Finds out which units an object file may hold line and column numbers of, by searching for their file names in the
// object and in its auxiliary files.

import { readFileSync } from "node:fs";
import { basename } from "node:path";
import type { Position } from "../language/emit/position-map.ts";
import { getOrCreate } from "../support/concurrency.ts";
import { readIfExists } from "../support/files.ts";
import { toBytes } from "../support/text.ts";
import { readContent, readSections, type Section } from "./elf.ts";
import type { Instrumentation } from "./instrumentation.ts";

export interface CompileSettings {
  instrumentation: Instrumentation;
  /** Whether the compile flags or the link flags ask for debug info. */
  wantsDebugInfo: boolean;
  hasAuxiliaryFiles: boolean;
}

const EXTENSION = ".cppl";
const MAX_NAME_BYTES = 255;
const BITCODE = "BC\xc0\xde";
const SHT_NOBITS = 8;
/** These sections hold file names in a compressed or encoded form, which a byte search does not find. */
const PACKED_SECTION = /^(__llvm_covmap|\.zdebug|\.llvm\.lto|\.llvmbc)/;
/** These symbols reveal instrumentation that the flags do not show, as when a wrapper script adds it. */
const RUNTIME_PREFIXES = ["__asan_", "__hwasan_", "__msan_", "__ubsan_", "__gcov_", "llvm_gcda_"];

interface FileReference {
  /** The bytes up to and including `.cppl`. Where the name starts is not known, so it is compared as a suffix. */
  name: string;
  position?: Position;
}

function fileReferencesIn(contents: readonly Buffer[]): FileReference[] {
  const references = new Map<string, FileReference>();
  for (const bytes of contents) {
    for (let at = bytes.indexOf(EXTENSION); at >= 0; at = bytes.indexOf(EXTENSION, at + 1)) {
      const end = at + EXTENSION.length;
      const before = bytes.toString("latin1", Math.max(0, end - MAX_NAME_BYTES), end);
      const name = before.slice(Math.max(before.lastIndexOf("\0"), before.lastIndexOf("/")) + 1);
      const [suffix = "", line, column] = /^:(\d+):(\d+)/.exec(bytes.toString("latin1", end, end + 24)) ?? [];
      const position = line ? { line: Number(line), column: Number(column) } : undefined;
      references.set(name + suffix, { name, position });
    }
  }
  return [...references.values()];
}

type ReferenceIndex = (path: string) => FileReference[];

function indexReferences(contents: readonly Buffer[]): ReferenceIndex {
  const all = fileReferencesIn(contents);
  // An index by suffix length, and then by the suffix of that length.
  const byEnd = new Map<number, Map<string, FileReference[]>>();
  return (path) => {
    const own = toBytes(basename(path));
    const groups = getOrCreate(byEnd, own.length, () => Map.groupBy(all, ({ name }) => name.slice(-own.length)));
    return groups.get(own) ?? [];
  };
}

export class CompilerOutput {
  readonly object: Buffer;
  /** The `.dwo` file of split DWARF. */
  readonly splitFile: Buffer | undefined;
  readonly isInstrumented: boolean;
  /** Whether it is ELF machine code. An object for link-time optimization has positions in the compiler's format. */
  readonly isNative: boolean;
  readonly hasLineTable: boolean;
  /** Whether each source file that it holds a position of also has its name in it. If not, a search proves nothing. */
  readonly namesItsFiles: boolean;
  private readonly sections: Section[];
  /** The `.gcno` file of a coverage build. */
  private readonly notes: Buffer[];
  private readonly referencesTo: ReferenceIndex;
  private dataReferencesTo: ReferenceIndex | undefined;

  constructor(path: string, { instrumentation, wantsDebugInfo, hasAuxiliaryFiles }: CompileSettings) {
    const object = readFileSync(path);
    const auxiliaryFile = (extension: string): Buffer[] =>
      [(hasAuxiliaryFiles && readIfExists(path.replace(/\.o$/, extension), false)) || []].flat();
    this.object = object;
    this.sections = readSections(object);
    [this.notes, [this.splitFile]] = [auxiliaryFile(".gcno"), auxiliaryFile(".dwo")];
    const names = this.sections.map(({ name }) => name);
    const symbols = this.sections.filter(({ name }) => name === ".strtab").map((each) => readContent(object, each));
    const isGccLto = names.some((name) => name.startsWith(".gnu.lto_"));
    this.isNative = names.length > 0 && !isGccLto;
    this.hasLineTable = names.includes(isGccLto ? ".gnu.debuglto_.debug_line" : ".debug_line");
    this.isInstrumented =
      instrumentation !== "none" || symbols.some((table) => RUNTIME_PREFIXES.some((each) => table.includes(each)));
    if (names.some((name) => PACKED_SECTION.test(name))) this.namesItsFiles = false;
    else if (this.isNative) this.namesItsFiles = this.hasLineTable || instrumentation !== "any";
    else
      this.namesItsFiles =
        !this.isInstrumented && (this.hasLineTable || !wantsDebugInfo || object.toString("latin1", 0, 4) === BITCODE);
    const unpacked = (file: Buffer, sections: readonly Section[]): Buffer[] => [
      file,
      ...sections.filter(({ isCompressed }) => isCompressed).map((each) => readContent(file, each)),
    ];
    this.referencesTo = indexReferences([
      ...unpacked(object, this.sections),
      ...(this.splitFile ? unpacked(this.splitFile, readSections(this.splitFile)) : []),
      ...this.notes,
    ]);
  }

  mayHoldPositionsOf(path: string): boolean {
    return !this.namesItsFiles || this.referencesTo(path).length > 0;
  }

  private contentsOf(isWanted: (name: string) => boolean): Buffer[] {
    const wanted = this.sections.filter(({ name, type }) => type !== SHT_NOBITS && isWanted(name));
    return wanted.map((each) => readContent(this.object, each));
  }

  isNamedOutsideDebugInfo(path: string): boolean {
    this.dataReferencesTo ??= indexReferences([
      ...this.contentsOf((name) => !name.startsWith(".debug_")),
      ...this.notes,
    ]);
    return this.dataReferencesTo(path).length > 0;
  }

  /** The string literals of native code. What is not text is left out, but may stand right before a string. */
  strings(): string[] {
    const data = this.contentsOf((name) => /^\.(l?rodata|data)/.test(name));
    return data.flatMap((bytes) => bytes.toString("latin1").match(/[ -~]+(?=\0)/g) ?? []);
  }

  /** Positions inside strings. Clang names a lambda's type `(lambda at A.cppl:3:5)`, also at run time. */
  positionsInStrings(path: string): Position[] {
    return this.referencesTo(path).flatMap(({ position }) => position ?? []);
  }
}
