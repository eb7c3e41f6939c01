// Groups the sources into programs, by their symbols and by their build targets where those are known. This takes care,
// because lev links every shared source into every program, whereas the old build took from its static libraries only
// the objects that were needed.
import { basename, dirname } from "node:path";
import { postOrder } from "../../project/traversal.ts";
import { present } from "../../support/diagnostic.ts";
import type { OldFile } from "./old-file.ts";
import type { OldProject } from "./old-project.ts";
import { stemOf } from "./pairs.ts";
import type { CompiledSource, TrialBuild } from "./trial-build.ts";

export interface OldProgram {
  name: string;
  isTest: boolean;
  /** The source with `main`. If that comes from an installed test library, the first source. */
  entry: OldFile;
  /** The other sources that only this program links. */
  own: OldFile[];
}

export interface Grouping {
  programs: OldProgram[];
  shared: Set<OldFile>;
  /** The shared sources and the headers that only tests need. */
  forTests: Set<OldFile>;
  /** Sources that no program can link, with the reason. */
  unlinkable: Map<OldFile, string>;
  /** The offset of `main` in a shared test runner. It is made weak, because some tests have a `main` of their own. */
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
  private readonly unlinkable = new Map<OldFile, string>();
  private runner: OldFile | undefined;

  constructor(
    private readonly project: OldProject,
    private readonly trial: TrialBuild,
    private readonly pairs: ReadonlyMap<OldFile, OldFile>,
  ) {
    this.sources = [...trial.built.keys()];
    for (const part of ["strongSymbols", "weakSymbols"] as const)
      for (const [file, compiledSource] of trial.built)
        for (const symbol of compiledSource[part])
          if (part === "strongSymbols" || !this.definers.has(symbol))
            this.definers.set(symbol, [...(this.definers.get(symbol) ?? []), file]);
    this.shared = new Set(this.sources);
  }

  private of(file: OldFile): CompiledSource {
    return present(this.trial.built.get(file), file.name);
  }

  private readonly hasMain = (file: OldFile): boolean => this.of(file).strongSymbols.has("main");

  private targetsOf(file: OldFile): string[] {
    return [...new Set(this.project.commands.get(file)?.flatMap(({ target }) => target ?? []))];
  }

  /** The sources whose symbols it uses, as a link of `own` would find them. */
  private needs(file: OldFile, own: ReadonlySet<OldFile>): OldFile[] {
    return [...this.of(file).undefinedSymbols].flatMap((symbol) => {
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
    // Tests without a `main` get a test runner: a source whose `main` only runs the tests.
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
  private conflictOf(file: OldFile): string | undefined {
    const duplicate = [...this.of(file).strongSymbols]
      .flatMap((symbol) => this.definers.get(symbol) ?? [])
      .find((each) => each !== file && !this.unlinkable.has(each));
    if (duplicate && (!this.shared.has(duplicate) || this.sources.indexOf(duplicate) < this.sources.indexOf(file)))
      return `it defines what ${duplicate.name} defines too`;
    const needed = [...this.of(file).undefinedSymbols]
      .map((symbol) => this.definers.get(symbol) ?? [])
      .find((all) => all.length > 0 && !all.some((each) => this.shared.has(each)));
    return needed && `it needs ${needed[0]?.name}, which is part of one program`;
  }

  private isolateConflicts(): void {
    for (;;) {
      const file = [...this.shared].find((each) => this.conflictOf(each));
      const reason = file && this.conflictOf(file);
      if (!reason) break;
      this.shared.delete(file);
      for (const target of this.targetsOf(file)) this.groups.get(target)?.add(file);
      if (![...this.groups.values()].some((group) => this.reachedBy(group).includes(file)))
        this.unlinkable.set(file, reason);
    }
    for (const group of this.groups.values())
      for (const file of this.reachedBy(group))
        if (!this.shared.has(file) && !this.unlinkable.has(file)) group.add(file);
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

  /** Single-file tests share the test runner, so that it is compiled once. */
  private shareRunner(runner: OldFile, grouping: Grouping): void {
    const tests = grouping.programs.filter(({ isTest }) => isTest);
    const usingRunner = tests.filter(({ entry, own }) => entry === runner && own.length === 1);
    if (usingRunner.length < 2) return;
    if (usingRunner.length < tests.length) {
      const { tokens } = runner.scan;
      const [start, other] = tokens.filter(({ text }, index) => text === "int" && tokens[index + 1]?.text === "main");
      if (!start || other || this.of(runner).strongSymbols.size > 1) return;
      grouping.weakMain = { file: runner, offset: start.start };
    }
    for (const program of usingRunner) program.entry = present(program.own.pop(), "source");
    grouping.shared.add(runner);
    grouping.forTests.add(runner);
  }

  run(): Grouping {
    this.findGroups();
    this.isolateConflicts();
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
    const grouping = {
      programs,
      shared: this.shared,
      unlinkable: this.unlinkable,
      forTests: this.findForTests(programs),
    };
    if (this.runner) this.shareRunner(this.runner, grouping);
    return grouping;
  }
}

export function groupSources(project: OldProject, trial: TrialBuild, pairs: ReadonlyMap<OldFile, OldFile>): Grouping {
  return new Grouper(project, trial, pairs).run();
}
