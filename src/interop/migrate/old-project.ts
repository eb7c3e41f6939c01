// The old project's files, and which of them each `#include` resolves to.

import { existsSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { isStandardHeader } from "../../language/lex/standard-headers.ts";
import { isHeaderFile, isSourceFile } from "../../project/discover.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { isFile, isInside } from "../../support/files.ts";
import { compareText } from "../../support/text.ts";
import type { Compiler } from "../../toolchain/compiler.ts";
import { findHeader } from "../../toolchain/header-search.ts";
import type { Command, Database } from "./compile-commands.ts";
import { type HeaderReference, OldFile } from "./old-file.ts";

const BUILD_FOLDER_MARKS = ["CMakeCache.txt", "build.ninja", "meson-info"];

/** Files, and empty folders with a `/` after them. Hidden folders and those that a build made are left out. */
function listTree(root: string, prefix = ""): string[] {
  const entries = readdirSync(join(root, prefix), { withFileTypes: true }).sort((left, right) =>
    compareText(left.name, right.name),
  );
  if (prefix !== "" && entries.some(({ name }) => BUILD_FOLDER_MARKS.includes(name))) return [];
  const found = entries.flatMap((entry) => {
    const path = prefix + entry.name;
    if (entry.isDirectory())
      return entry.name.startsWith(".") || entry.name === "CMakeFiles" ? [] : listTree(root, `${path}/`);
    return isFile(join(root, path)) ? path : [];
  });
  return entries.length > 0 ? found : [prefix];
}

export class OldProject {
  /** Headers and sources by absolute path, with those that a build generated. */
  readonly files = new Map<string, OldFile>();
  /** All other files, by their paths in the project. */
  readonly others: string[];
  /** How each source is compiled. One may be part of several targets. */
  readonly commands = new Map<OldFile, Command[]>();
  /** Sources that only include other sources, which are compiled in their place. */
  readonly unitySources = new Set<OldFile>();
  /** The include folders of all sources together. */
  readonly includeDirs: string[];
  private readonly generated: string | undefined;

  constructor(
    readonly root: string,
    readonly database: Database | undefined,
    private readonly compiler: Compiler,
  ) {
    this.generated = database && realpathSync(dirname(database.file));
    const tree = listTree(root);
    for (const path of tree) if (isSourceFile(path) || isHeaderFile(path)) this.fileAt(join(root, path));
    const given = database?.commands.filter(({ source }) => isSourceFile(source)) ?? this.guessCommands();
    for (const command of given) this.fileAt(command.source);
    const forced = given.flatMap((command) => command.forced);
    for (const path of forced) if (this.isOwn(path)) this.fileAt(path);
    this.includeDirs = [
      ...new Set([...given.flatMap((command) => command.includeDirs), ...(database ? [] : this.guessIncludeDirs())]),
    ];
    for (const file of this.files.values()) {
      const own = given.find(({ source }) => source === file.path)?.includeDirs ?? this.includeDirs;
      for (const reference of file.headerReferences) reference.target = this.resolve(file, reference, own);
    }
    for (const command of given) this.addCommand(this.fileAt(command.source), command);
    this.others = tree.filter(
      (path) => !this.files.has(join(root, path)) && !isSourceFile(path) && !isHeaderFile(path),
    );
  }

  /** The headers that any source is compiled with through `-include`. */
  get forced(): string[] {
    return [...new Set([...this.commands.values()].flat().flatMap((command) => command.forced))];
  }

  isOwn(path: string): boolean {
    return isInside(this.root, path) || (this.generated !== undefined && isInside(this.generated, path));
  }

  private fileAt(written: string): OldFile {
    const path = realpathSync(written);
    const { root, generated = root } = this;
    const isGenerated = generated !== root && isInside(generated, path) && !isInside(generated, root);
    const name = isGenerated
      ? `generated/${relative(generated, path)}`
      : isInside(root, path)
        ? relative(root, path)
        : `outside/${basename(path)}`;
    return getOrCreate(this.files, path, () => new OldFile(path, name));
  }

  private resolve(
    from: OldFile,
    { name, quoted }: HeaderReference,
    includeDirs: readonly string[],
  ): OldFile | undefined {
    const found = name.startsWith("/")
      ? findHeader({ name, quoted }, undefined, ["/"])
      : findHeader({ name, quoted }, dirname(from.path), includeDirs);
    const isBeside = quoted && found === join(dirname(from.path), name);
    return found && (isBeside || this.isOwn(realpathSync(found))) ? this.fileAt(found) : undefined;
  }

  private addCommand(file: OldFile, command: Command): void {
    const parts = file.included.filter(({ path }) => isSourceFile(path));
    if (file.hasCode || parts.length === 0)
      return void getOrCreate(this.commands, file, () => []).push({ ...command, source: file.path });
    this.unitySources.add(file);
    for (const part of parts) this.addCommand(part, command);
  }

  /** The folders that the `#include` lines imply. */
  private guessIncludeDirs(): string[] {
    const files = [...this.files.values()];
    const byName = Map.groupBy(files, ({ path }) => basename(path));
    const votes = new Map<string, number>();
    for (const file of files) {
      for (const { name, quoted } of file.includes) {
        const isSystem =
          isStandardHeader(name) ||
          (!name.includes("/") && this.compiler.includeFolders.some((folder) => existsSync(join(folder, name))));
        if (quoted ? isFile(join(dirname(file.path), name)) : isSystem) continue;
        const folders = (byName.get(basename(name)) ?? [])
          .filter(({ path }) => path.endsWith(`/${name}`))
          .map(({ path }) => path.slice(0, -name.length - 1));
        for (const folder of folders) votes.set(folder, (votes.get(folder) ?? 0) + 1 / folders.length);
      }
    }
    return [...votes].sort((left, right) => right[1] - left[1]).map(([folder]) => folder);
  }

  /** Without a compile_commands.json, every source that no other file includes is assumed to be compiled. */
  private guessCommands(): Command[] {
    const [files, includeDirs] = [[...this.files.values()], this.guessIncludeDirs()];
    const embedded = new Set(
      files
        .filter((file) => file.hasCode)
        .flatMap((file) => file.includes.map((reference) => this.resolve(file, reference, includeDirs))),
    );
    const sources = files.filter((file) => isSourceFile(file.path) && !embedded.has(file));
    return sources.map(({ path }) => ({ source: path, includeDirs, defines: [], flags: [], forced: [] }));
  }
}
