// A depfile lists the files that the preprocessor read. A result also depends on the files that it looked for in vain:
//
//   #if __has_include("../gen/local.h")   // once this file appears, the includer must be compiled again
//
// So every place where such a file would be found is an input too, whose recorded state is that it is missing.
import { dirname } from "node:path";
import type { HeaderName } from "../../language/lex/directives.ts";
import {
  fileOperands,
  hasComputedTest,
  type Lookups,
  lookupsIn,
  mentionsAssemblerInput,
} from "../../language/preprocess/lookups.ts";
import { remembered } from "../../support/concurrency.ts";
import { isInside, readIfExists } from "../../support/files.ts";
import { valuesOf } from "../../toolchain/flags.ts";
import type { FileHashes } from "../file-hashes.ts";
import { includeFoldersIn, isListed } from "../include-path.ts";

interface FileFacts extends Lookups {
  path: string;
  isSystem: boolean;
  mentionsAssemblerInput: boolean;
  readsClock: boolean;
}

export interface Unlisted {
  paths: string[];
  /** Whether inline assembly may read files, which only the assembly output can tell. */
  mentionsAssemblerInput: boolean;
  /** Whether the date or the time may be in the result. */
  readsClock: boolean;
}

export class UnlistedInputs {
  private readonly facts = new Map<string, FileFacts>();

  constructor(
    private readonly hashes: FileHashes,
    private readonly systemFolders: readonly string[],
    private readonly isGenerated: (path: string) => boolean,
  ) {}

  private read(path: string): FileFacts {
    const text = readIfExists(this.hashes.located(path), false)?.toString("latin1") ?? "";
    const isSystem = path.startsWith("/") && this.systemFolders.some((folder) => isInside(folder, path));
    // Installed libraries come and go whole, so only the few headers that test for files are worth a closer look.
    const lookups = lookupsIn(isSystem && !/has_?(include|embed)/i.test(text) ? "" : text);
    return {
      ...lookups,
      ...(isSystem && { conditions: [], included: [] }),
      ...{ path, isSystem },
      mentionsAssemblerInput: mentionsAssemblerInput(text),
      readsClock: !isSystem && /\b__(DATE|TIME|TIMESTAMP)__\b/.test(text),
    };
  }

  /** `expand` gives what the preprocessor makes of some conditions. */
  async find(
    read: readonly string[],
    flags: readonly string[],
    expand: (conditions: string[]) => Promise<string>,
  ): Promise<Unlisted> {
    // lev writes some of its own files several times in one build.
    const files = read.map((path) =>
      this.isGenerated(path) ? this.read(path) : remembered(this.facts, path, () => this.read(path)),
    );
    const ownFolders = includeFoldersIn(flags);
    const embedFolders = [".", ...valuesOf(flags, /^--embed-dir(ectory)?=?/)];
    const testFolders = [...ownFolders, ...this.systemFolders, ...embedFolders];
    const paths = new Set<string>();
    const note = (names: readonly HeaderName[], from: readonly FileFacts[], folders: readonly string[]): void => {
      const beside = from.flatMap(({ path }) => (this.isGenerated(path) ? [] : dirname(path)));
      for (const { name, quoted } of names)
        for (const folder of name.startsWith("/") ? ["."] : [...(quoted ? beside : []), ...folders])
          paths.add(folder === "." ? name : `${folder}/${name}`);
    };
    const ownFiles = files.filter((file) => !file.isSystem);
    const testingMacros = new Set(files.flatMap((file) => file.testingMacros));
    for (const file of files) {
      // A unit's own includes are looked up beside it when it is lowered.
      const isLowered = this.isGenerated(file.path);
      note(file.tested, [file], testFolders);
      note(file.testedByMacros, [file, ...ownFiles], testFolders);
      note(file.embedded, [file], embedFolders);
      for (const header of file.included) note([header], [file], isLowered || isListed(header.name) ? [] : ownFolders);
    }
    const computed = ownFiles
      .map((file) => ({ file, conditions: file.conditions.filter((each) => hasComputedTest(each, testingMacros)) }))
      .filter(({ conditions }) => conditions.length > 0);
    if (computed.length > 0) {
      const names = fileOperands(await expand(computed.flatMap(({ conditions }) => conditions)));
      note(
        names,
        computed.map(({ file }) => file),
        testFolders,
      );
    }
    const unlisted = [...paths.difference(new Set(read))].filter((path) => !this.isGenerated(path));
    for (const path of unlisted) this.hashes.input(path);
    return {
      paths: unlisted,
      mentionsAssemblerInput: files.some((file) => file.mentionsAssemblerInput) || flags.some(mentionsAssemblerInput),
      readsClock: files.some((file) => file.readsClock),
    };
  }
}
