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
import { isInside, readIfExists } from "../../support/files.ts";
import { valuesOf } from "../../toolchain/flags.ts";
import type { FileHashes } from "../actions/file-hashes.ts";
import { includeFoldersIn, isListed } from "./include-path.ts";

interface FileFacts extends Lookups {
  path: string;
  kind: "system" | "generated" | "user";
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

/**
 * In system headers and generated files only these constructs need a look. Other includes are covered: libraries are
 * installed as a whole, and a unit's includes are resolved when it is lowered.
 */
const MAY_LOOK_UP = { system: /has_?(include|embed)/i, generated: /#\s*(if\b|elif|embed)|__has_/ };

export class UnlistedInputs {
  private readonly facts = new Map<string, FileFacts | undefined>();

  constructor(
    private readonly hashes: FileHashes,
    private readonly systemFolders: readonly string[],
    private readonly isGenerated: (path: string) => boolean,
  ) {}

  /** Returns undefined for a system header or generated file that has none of these constructs, which is the usual case. */
  private read(path: string): FileFacts | undefined {
    const text = readIfExists(this.hashes.located(path), false)?.toString("latin1") ?? "";
    const isSystem = path.startsWith("/") && this.systemFolders.some((folder) => isInside(folder, path));
    const kind = this.isGenerated(path) ? "generated" : isSystem ? "system" : "user";
    const facts = {
      mentionsAssemblerInput: mentionsAssemblerInput(text),
      readsClock: kind !== "system" && /__(DATE|TIME|TIMESTAMP)__\b/.test(text),
    };
    if (kind !== "user" && !facts.mentionsAssemblerInput && !facts.readsClock && !MAY_LOOK_UP[kind].test(text))
      return undefined;
    return { ...lookupsIn(text), ...facts, path, kind };
  }

  private factsOf(path: string): FileFacts | undefined {
    // lev may write a source of its own several times in one build, and a header only once.
    if (path.endsWith(".cpp")) return this.read(path);
    if (!this.facts.has(path)) {
      // The path is a slice of a depfile's text, and only a copy lets that be freed.
      const copy = Buffer.from(path).toString();
      this.facts.set(copy, this.read(copy));
    }
    return this.facts.get(path);
  }

  /** `expand` gives what the preprocessor makes of some conditions. */
  async find(
    read: readonly string[],
    flags: readonly string[],
    expand: (conditions: string[]) => Promise<string>,
  ): Promise<Unlisted> {
    const files = read.map((path) => this.factsOf(path)).filter((file) => file !== undefined);
    const ownFolders = includeFoldersIn(flags);
    const embedFolders = [".", ...valuesOf(flags, /^--embed-dir(ectory)?=?/)];
    const testFolders = [...ownFolders, ...this.systemFolders, ...embedFolders];
    const paths = new Set<string>();
    const note = (names: readonly HeaderName[], from: readonly FileFacts[], folders: readonly string[]): void => {
      if (names.length === 0) return;
      const beside = from.flatMap(({ path, kind }) => (kind === "generated" ? [] : dirname(path)));
      for (const { name, quoted } of names)
        for (const folder of name.startsWith("/") ? ["."] : [...(quoted ? beside : []), ...folders])
          paths.add(folder === "." ? name : `${folder}/${name}`);
    };
    const ownFiles = files.filter((file) => file.kind !== "system");
    const testingMacros = new Set(files.flatMap((file) => file.testingMacros));
    for (const file of files) {
      note(file.tested, [file], testFolders);
      if (file.testedByMacros.length > 0) note(file.testedByMacros, [file, ...ownFiles], testFolders);
      note(file.embedded, [file], embedFolders);
      for (const header of file.kind === "user" ? file.included : [])
        note([header], [file], isListed(header.name) ? [] : ownFolders);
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
    for (const path of paths.size > 0 ? read : []) paths.delete(path);
    const unlisted = [...paths].filter((path) => !this.isGenerated(path));
    for (const path of unlisted) this.hashes.input(path);
    return {
      paths: unlisted,
      mentionsAssemblerInput: files.some((file) => file.mentionsAssemblerInput) || flags.some(mentionsAssemblerInput),
      readsClock: files.some((file) => file.readsClock),
    };
  }
}
