// Works out the programs, from the sources' symbols and from their targets where those are known. lev links every shared
// source into every program, where an old build took from its libraries only what was needed.
import { basename, dirname } from "node:path";
import { postOrder } from "../../project/traversal.ts";
import { present } from "../../support/diagnostic.ts";
import type { OldFile } from "./old-file.ts";
import type { OldProject } from "./old-project.ts";
import { stemOf } from "./pairs.ts";
import type { Trial, Tried } from "./trial.ts";

export interface OldProgram {
  name: string;
  isTest: boolean;
  /** The source with `main`; or where a test library has that, the first one. */
  entry: OldFile;
  /** What only it links, beside the entry. */
  own: OldFile[];
}

export interface Grouping {
  programs: OldProgram[];
  shared: Set<OldFile>;
  /** The shared sources and the headers that only tests need. */
  forTests: Set<OldFile>;
  /** Sources that no program can link, with the reason. */
  left: Map<OldFile, string>;
  /** Where `main` starts in a shared source, if some tests have their own that must take its place. */
  weakMain?: { file: OldFile; offset: number };
}

const TEST_MACRO = /^[ \t]*(\w+_)?(TEST(_[FP]|_CASE\w*)?|SCENARIO)\s*\(/;
const RUNNER = /\b(RUN_ALL_TESTS|DOCTEST_CONFIG_IMPLEMENT\w*|CATCH_CONFIG_(MAIN|RUNNER))\b/;
const TEST_NAME = /^tests?([-_.]|$)|(?<!perf|fuzz|bench)_?tests?$/i;
const TEST_PATH =
  /(^|\/)((unit)?tests?|testing|samples?)\/|(^|[/_-])test(s|utils?|helpers?|harness)?\.\w+$|(^|\/)test[-_]/i;

function hasTests({ scan: { tokens, source } }: OldFile): boolean {
  return tokens.some(
    ({ text, start }) =>
      text.includes("TEST") && TEST_MACRO.test(source.text.slice(source.lineStart(source.lineOf(start)), start + 80)),
  );
}

class Grouper {
  private readonly sources: OldFile[];
  private readonly definers = new Map<string, OldFile[]>();
  private readonly groups = new Map<string, Set<OldFile>>();
  private readonly shared: Set<OldFile>;
  private readonly left = new Map<OldFile, string>();
  private runner: OldFile | undefined;

  constructor(
    private readonly project: OldProject,
    private readonly trial: Trial,
    private readonly pairs: ReadonlyMap<OldFile, OldFile>,
  ) {
    this.sources = [...trial.built.keys()];
    for (const part of ["defines", "offers"] as const)
      for (const [file, tried] of trial.built)
        for (const symbol of tried[part])
          if (part === "defines" || !this.definers.has(symbol))
            this.definers.set(symbol, [...(this.definers.get(symbol) ?? []), file]);
    this.shared = new Set(this.sources);
  }

  private of(file: OldFile): Tried {
    return present(this.trial.built.get(file), file.name);
  }

  private readonly hasMain = (file: OldFile): boolean => this.of(file).defines.has("main");

  private targetsOf(file: OldFile): string[] {
    return [...new Set(this.project.commands.get(file)?.flatMap(({ target }) => target ?? []))];
  }

  /** The sources whose symbols it uses, as a link of `own` would find them. */
  private needs(file: OldFile, own: ReadonlySet<OldFile>): OldFile[] {
    return [...this.of(file).uses].flatMap((symbol) => {
      const all = this.definers.get(symbol) ?? [];
      return (
        all.find((each) => own.has(each)) ??
        all.find((each) => this.shared.has(each)) ??
        all.find((each) => !this.hasMain(each)) ??
        []
      );
    });
  }

  private nameFor(file: OldFile): string {
    const wanted =
      stemOf(file) === "main"
        ? basename(dirname(file.path)).replace(/^(src|source)$/, basename(this.project.root))
        : stemOf(file);
    return this.groups.has(wanted) ? file.name.replace(/\.\w+$/, "").replaceAll("/", "_") : wanted;
  }

  private findGroups(): void {
    const paired = new Set(this.pairs.values());
    for (const file of this.sources.filter((each) => this.hasMain(each) || (hasTests(each) && !paired.has(each)))) {
      for (const name of this.targetsOf(file).length > 0 ? this.targetsOf(file) : [this.nameFor(file)])
        this.groups.set(name, (this.groups.get(name) ?? new Set()).add(file));
      this.shared.delete(file);
    }
    for (const file of this.shared) {
      const [target, other] = this.targetsOf(file);
      const group = other === undefined && !paired.has(file) ? this.groups.get(target ?? "") : undefined;
      const isWanted = this.sources.some(
        (each) => !this.targetsOf(each).includes(target ?? "") && this.needs(each, new Set()).includes(file),
      );
      if (group && !isWanted) this.shared.delete(file) && group.add(file);
    }
    // Tests without a `main` borrow one that does nothing but run them.
    const lacking = [...this.groups.values()].filter((group) => ![...group].some(this.hasMain));
    const runners = [...this.groups].filter(
      ([, [only, more]]) => only && !more && this.hasMain(only) && !hasTests(only) && RUNNER.test(only.text),
    );
    const [first] = runners.sort(
      ([, [left]], [, [right]]) => Number(/gmock/.test(left?.name ?? "")) - Number(/gmock/.test(right?.name ?? "")),
    );
    [this.runner] = first?.[1] ?? [];
    for (const group of lacking) if (this.runner) group.add(this.runner);
    if (lacking.length > 0) for (const [name] of runners) this.groups.delete(name);
  }

  /** Why a source cannot be linked into every program, if it cannot. */
  private clashOf(file: OldFile): string | undefined {
    const rival = [...this.of(file).defines]
      .flatMap((symbol) => this.definers.get(symbol) ?? [])
      .find((each) => each !== file && !this.left.has(each));
    if (rival && (!this.shared.has(rival) || this.sources.indexOf(rival) < this.sources.indexOf(file)))
      return `it defines what ${rival.name} defines too`;
    const needed = [...this.of(file).uses]
      .map((symbol) => this.definers.get(symbol) ?? [])
      .find((all) => all.length > 0 && !all.some((each) => this.shared.has(each)));
    return needed && `it needs ${needed[0]?.name}, which is part of one program`;
  }

  private confineClashes(): void {
    for (;;) {
      const file = [...this.shared].find((each) => this.clashOf(each));
      const reason = file && this.clashOf(file);
      if (!reason) break;
      this.shared.delete(file);
      for (const target of this.targetsOf(file)) this.groups.get(target)?.add(file);
      if (![...this.groups.values()].some((group) => this.reachedBy(group).includes(file))) this.left.set(file, reason);
    }
    for (const group of this.groups.values())
      for (const file of this.reachedBy(group)) if (!this.shared.has(file) && !this.left.has(file)) group.add(file);
  }

  private reachedBy(group: ReadonlySet<OldFile>): OldFile[] {
    return postOrder(group, (file) => this.needs(file, group));
  }

  private findForTests(programs: readonly OldProgram[]): Set<OldFile> {
    const tests = programs.filter(({ isTest }) => isTest);
    const isTestTarget = (target: string): boolean => tests.some(({ name }) => name === target);
    const isLikely = (file: OldFile): boolean =>
      this.targetsOf(file).length > 0
        ? this.targetsOf(file).every(isTestTarget)
        : TEST_PATH.test(file.name) && !/(^|\/)(src|include)\/.*gtest/.test(file.name);
    const likely = new Set([...this.shared].filter((file) => tests.length > 0 && isLikely(file)));
    const headers = [...this.project.files.values()].filter((file) => !this.trial.built.has(file));
    for (const header of headers)
      if (this.pairs.has(header) ? likely.has(this.pairs.get(header) as OldFile) : tests.length > 0 && isLikely(header))
        likely.add(header);
    const others = programs.filter(({ isTest }) => !isTest).flatMap(({ entry, own }) => [entry, ...own]);
    const read = new Set([...this.trial.built.values()].flatMap(({ reads }) => [...reads.keys()]));
    const certain = [...others, ...[...this.shared, ...read].filter((file) => !likely.has(file))];
    const edges = (file: OldFile): OldFile[] => [
      ...file.included,
      ...(this.trial.built.has(file) ? this.needs(file, new Set()) : []),
      ...[this.pairs.get(file) ?? []].flat(),
    ];
    return likely.difference(new Set(postOrder(certain, edges)));
  }

  /** Tests of one file each link one copy of the `main` that they borrow, so that it is compiled once. */
  private shareRunner(runner: OldFile, grouping: Grouping): void {
    const tests = grouping.programs.filter(({ isTest }) => isTest);
    const borrowers = tests.filter(({ entry, own }) => entry === runner && own.length === 1);
    if (borrowers.length < 2) return;
    if (borrowers.length < tests.length) {
      const { tokens } = runner.scan;
      const [start, other] = tokens.filter(({ text }, index) => text === "int" && tokens[index + 1]?.text === "main");
      if (!start || other || this.of(runner).defines.size > 1) return;
      grouping.weakMain = { file: runner, offset: start.start };
    }
    for (const program of borrowers) program.entry = present(program.own.pop(), "source");
    grouping.shared.add(runner);
    grouping.forTests.add(runner);
  }

  run(): Grouping {
    this.findGroups();
    this.confineClashes();
    const programs = [...this.groups].map(([name, group]): OldProgram => {
      const files = [...group];
      const entry = files.find(this.hasMain) ?? present(files[0], "source");
      return {
        name,
        entry,
        own: files.filter((file) => file !== entry),
        isTest: files.some(hasTests) || TEST_NAME.test(name),
      };
    });
    const grouping = { programs, shared: this.shared, left: this.left, forTests: this.findForTests(programs) };
    if (this.runner) this.shareRunner(this.runner, grouping);
    return grouping;
  }
}

export function groupSources(project: OldProject, trial: Trial, pairs: ReadonlyMap<OldFile, OldFile>): Grouping {
  return new Grouper(project, trial, pairs).run();
}
