// Decides which headers become units, and records for each of the others why it stays a header.

import { basename, dirname } from "node:path";
import { changedMacro, parseDefine, spellDirective } from "../../language/lex/directives.ts";
import { isHeaderFile } from "../../project/discover.ts";
import { components, postOrder } from "../../project/traversal.ts";
import { isInside } from "../../support/files.ts";
import { isCFile } from "../../toolchain/c.ts";
import { linkageOf } from "./linkage.ts";
import type { HeaderReference, OldFile } from "./old-file.ts";
import type { OldProject } from "./old-project.ts";
import type { Grouping } from "./programs.ts";
import type { Settings } from "./settings.ts";
import type { TrialBuild } from "./trial-build.ts";

export const ONLY_MACROS = "it has only macros and includes";

/** Whether two files define a macro identically, so that it does not matter which comes first. */
function definesIdentically(macro: string, one: OldFile, other: OldFile): boolean {
  const [left, right] = [one, other].map(({ scan }) =>
    scan.directives
      .filter((line) => changedMacro(line) === macro)
      .map(spellDirective)
      .join("\n"),
  );
  return left !== "" && left === right;
}

export class Conversion {
  /** The sources that are built. */
  readonly sources: OldFile[];
  /** The headers that those sources include, and the other headers in the same folders or in `include/`. */
  readonly headers: Set<OldFile>;
  /** The headers that do not become units, each with the reason. */
  readonly keptHeaders = new Map<OldFile, string>();
  /** The sources that stay separate files although their header becomes a unit, each with the reason. */
  readonly separateSources = new Map<OldFile, string>();
  /** For each header, the macro-only headers that it relies on without including them, such as a config.h. */
  readonly prerequisites = new Map<OldFile, OldFile[]>();

  constructor(
    project: OldProject,
    private readonly trial: TrialBuild,
    readonly pairs: ReadonlyMap<OldFile, OldFile>,
    grouping: Grouping,
    private readonly settings: Settings,
  ) {
    this.sources = [
      ...new Set([...grouping.shared, ...grouping.programs.flatMap(({ entry, own }) => [entry, ...own])]),
    ];
    const read = new Set(this.sources.flatMap((source) => [...(trial.built.get(source)?.reads.keys() ?? [])]));
    const folders = new Set([...read].map(({ path }) => dirname(path)));
    const foreign = new Set(postOrder([...trial.failed.keys()], (file) => file.included));
    const isPublic = ({ path }: OldFile): boolean =>
      project.includeDirs.some((folder) => basename(folder) === "include" && isInside(folder, path));
    const spare = [...project.files.values()].filter(
      (file) =>
        isHeaderFile(file.path) &&
        !foreign.has(file) &&
        (folders.has(dirname(file.path)) || isPublic(file) || read.size === 0),
    );
    const referenced = (file: OldFile): OldFile[] => file.headerReferences.flatMap(({ target }) => target ?? []);
    this.headers = new Set(postOrder([...this.sources.flatMap(referenced), ...read, ...spare], referenced));
    for (const source of pairs.values())
      if (!grouping.shared.has(source)) this.separateSources.set(source, "only some programs can link it");
    this.keepByUse(project, read);
    this.keepConfigured();
    this.keepByLinkage();
  }

  /** Returns false if nothing changed. */
  keepAsHeader(header: OldFile, reason: string): boolean {
    if (this.keptHeaders.has(header) || !this.headers.has(header)) return false;
    this.keptHeaders.set(header, reason);
    return true;
  }

  get units(): OldFile[] {
    return [...this.headers].filter((header) => this.isUnit(header));
  }

  isUnit(file: OldFile): boolean {
    return this.headers.has(file) && !this.keptHeaders.has(file);
  }

  /** The source that is merged into the header's unit, if there is one. */
  bodyOf(header: OldFile): OldFile | undefined {
    const source = this.isUnit(header) ? this.pairs.get(header) : undefined;
    return source && !this.separateSources.has(source) ? source : undefined;
  }

  /** The imports that an `#include` needs. A header cannot import, so its includers import for it. */
  importsFor({ target }: HeaderReference): OldFile[] {
    return postOrder(target ? [target] : [], (file) => (this.isUnit(file) ? [] : file.included)).filter((file) =>
      this.isUnit(file),
    );
  }

  importsOf(file: OldFile): OldFile[] {
    return [...new Set(file.includes.flatMap((reference) => this.importsFor(reference)))].filter(
      (each) => each !== file,
    );
  }

  private keepByUse(project: OldProject, read: ReadonlySet<OldFile>): void {
    const pinned = (starts: readonly OldFile[], reason: string): void => {
      for (const header of postOrder(starts, (file) => file.included)) this.keepAsHeader(header, reason);
    };
    for (const source of this.sources) {
      if (isCFile(source.path)) pinned(source.included, `C code includes it: ${source.name}`);
      pinned(
        project.commands.get(source)?.[0]?.forced.flatMap((path) => project.files.get(path) ?? []) ?? [],
        "a flag puts it before every source",
      );
    }
    for (const file of [...this.sources, ...this.headers]) {
      for (const { target, directive } of file.headerReferences) {
        if (!target) continue;
        const times = file.includes.filter(
          (other) => other.target === target && file.branchesAt(other.directive.start).length === 0,
        ).length;
        if (directive.kind !== "include" && target.hasCode)
          this.keepAsHeader(target, `${file.name} tests whether it exists`);
        else if (directive.kind === "include" && !file.isOutermost(directive.start))
          this.keepAsHeader(target, `${file.name} includes it inside a declaration or a namespace`);
        else if (times > 1 && target.guard.length === 0)
          this.keepAsHeader(target, `${file.name} includes it more than once`);
        else if (!read.has(target) && (read.has(file) || this.trial.built.has(file)))
          this.keepAsHeader(target, "it is included only in a branch that is not taken here");
      }
    }
    for (const header of this.headers) {
      if (header.problem) this.keepAsHeader(header, header.problem);
      if (!isHeaderFile(header.path) && /\.\w+$/.test(header.path))
        this.keepAsHeader(header, "it is no header, and is included as text");
      const leadsToCode = postOrder([header], (file) => file.included).some((file) => file.hasCode);
      if (!leadsToCode && !this.pairs.has(header)) this.keepAsHeader(header, ONLY_MACROS);
    }
  }

  /** Keeps the headers that depend on their includer's macros, since an importer's macros do not affect an import. */
  private keepConfigured(): void {
    const global = new Set(this.settings.defines.map((define) => parseDefine(define).name));
    for (const header of this.units) {
      const inside = new Set(postOrder([header], (file) => file.included));
      const visits = this.sources.flatMap((source) => {
        const met = this.trial.built.get(source)?.reads.get(header);
        const isForeign = ([name, setter]: [string, OldFile]): boolean =>
          !inside.has(setter) && !(setter === source && global.has(name)) && !definesIdentically(name, header, setter);
        return met ? [[...met].filter(isForeign)] : [];
      });
      for (const [name, setter] of visits.flat()) {
        const isAlways = visits.every((visit) => visit.some(([, other]) => other === setter));
        if (!isAlways || this.keptHeaders.get(setter) !== ONLY_MACROS)
          this.keepAsHeader(header, `it depends on the macro ${name}, which ${setter.name} sets before it`);
        else this.prerequisites.set(header, [...new Set([...(this.prerequisites.get(header) ?? []), setter])]);
      }
    }
  }

  private keepByLinkage(): void {
    const owners = new Map<string, OldFile>();
    for (const header of this.units) {
      const { obstacle, names } = linkageOf(header);
      if (obstacle) this.keepAsHeader(header, obstacle);
      for (const name of names) {
        const other = owners.get(name) ?? header;
        owners.set(name, other);
        if (other !== header)
          this.keepAsHeader(header, `it and ${other.name} each have a \`${name.replace(/^:+/, "")}\` of their own`);
      }
    }
  }

  /**
   * Units cannot import each other, so one header of each include cycle is kept. It is preferably one that is included
   * after its includer's code has begun, and otherwise one that has no source.
   */
  breakCycles(): void {
    for (;;) {
      const cycles = components(this.units, (unit) => this.importsOf(unit)).filter((group) => group.length > 1);
      if (cycles.length === 0) return;
      for (const group of cycles) {
        const isLate = (header: OldFile): boolean =>
          group.some((other) =>
            other.includes.some(
              ({ target, directive }) => target === header && directive.start > (other.scan.tokens[0]?.start ?? 0),
            ),
          );
        const rank = (header: OldFile): number => 2 * Number(isLate(header)) + Number(!this.pairs.has(header));
        const [first, second] = group.toSorted((left, right) => rank(right) - rank(left));
        if (first) this.keepAsHeader(first, `it and ${second?.name} include each other`);
      }
    }
  }
}
