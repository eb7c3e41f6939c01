// C++20 modules. A module cannot import a unit, so all of them are built before the units are lowered, and then count as
// prebuilt objects.

import type { Unit } from "../../project/graph.ts";
import { postOrder, shortestCycle } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure, fail, present, type Span } from "../../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { didYouMean } from "../../support/suggest.ts";
import { macroValue } from "../../toolchain/abi.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import {
  type Bmi,
  bmiSuffix,
  checkModuleSupport,
  findScanner,
  type ModuleScan,
  moduleLimitsHint,
  moduleUnitArguments,
  readPreprocessed,
  readScannerOutput,
} from "../../toolchain/modules.ts";
import type { ActionKind } from "../actions/action.ts";
import type { Task } from "../actions/schedule.ts";
import { compileObject } from "../compiler/assembler-inputs.ts";
import { runCompiler } from "../compiler/run.ts";
import type { ModuleLines } from "../lowering/scan-record.ts";
import type { ModuleUse, UnitGraph } from "../lowering/unit-graph.ts";
import { fileStem } from "../paths.ts";
import type { Session } from "../session.ts";
import { bmiKeyParts, findHeaderUnit, flagsToImport, type HeaderUnit, headerUnitTask } from "./header-units.ts";

/** A source that has module lines. */
interface ModuleSource extends ModuleScan {
  unit: Unit;
  path: string;
  lines: ModuleLines;
  headers: HeaderUnit[];
  object?: ReturnType<ModuleUse["objectOf"]>;
}

const SCAN: ActionKind = { name: "module scan", verb: "Scanning", isQuiet: true };
const COMPILE: ActionKind = { name: "module", verb: "Compiling" };

export class Modules implements ModuleUse {
  private readonly sources = new Map<Unit, ModuleSource>();
  private readonly providers = new Map<string, ModuleSource>();
  private readonly seen = new Map<Unit, Bmi[]>();

  private constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
  ) {
    const headers = new Map<string, HeaderUnit>();
    for (const unit of graph.order.filter((each) => each.file)) {
      const { path, record } = graph.sourceOf(unit);
      const lines = record.modules;
      if (!lines) continue;
      const cplusplus = Number.parseInt(macroValue(session.predefined, "__cplusplus") ?? "", 10);
      checkModuleSupport(session.toolchain.compiler, cplusplus, lines.span);
      const own = lines.headers.flatMap((name) => findHeaderUnit(session, graph.sourceOf(unit), name) ?? []);
      const requires = lines.imports.map(({ name }) => name);
      this.sources.set(unit, {
        unit,
        path,
        lines,
        requires,
        headers: own.map((each) => getOrCreate(headers, each.name, () => each)),
      });
    }
  }

  private readonly edges = ({ requires }: ModuleSource): ModuleSource[] =>
    requires.flatMap((name) => this.providers.get(name) ?? []);

  private bmiOf({ provides }: ModuleSource): Bmi | undefined {
    const suffix = bmiSuffix(this.session.toolchain.compiler);
    return provides === undefined
      ? undefined
      : {
          name: provides,
          isHeader: false,
          path: this.session.workPath("modules", provides.replace(":", "-") + suffix),
        };
  }

  /** Every interface that a unit's compile may have to load. */
  private seenBy(unit: Unit): Bmi[] {
    return getOrCreate(this.seen, unit, () => {
      const own = [...this.sources.values()].filter(
        (source) => source.unit === unit || this.graph.visibility.definitionSees(unit, source.unit),
      );
      const all = postOrder(own, this.edges);
      return [
        ...new Set(all.flatMap((source) => source.headers)),
        ...all.flatMap((source) => (source.unit === unit ? [] : (this.bmiOf(source) ?? []))),
      ];
    });
  }

  flagsFor(unit: Unit): string[] {
    return this.keyFor(unit) === undefined ? [] : flagsToImport(this.session, this.seenBy(unit));
  }

  keyFor(unit: Unit): ActionKey | undefined {
    const seen = this.seenBy(unit);
    if (seen.length === 0 && !this.sources.has(unit)) return undefined;
    return actionKey(seen.map(({ name, path }) => [name, this.session.hashes.output(path)]));
  }

  get hint(): string | undefined {
    return moduleLimitsHint(this.session.toolchain.compiler);
  }

  objectOf(unit: Unit): ModuleSource["object"] {
    return this.sources.get(unit)?.object;
  }

  /** An `import` may be inside an `#if`, so it takes the preprocessor to find a file's imports. */
  private async scan(source: ModuleSource): Promise<void> {
    const { session } = this;
    const { compiler } = session.toolchain;
    const [{ path }, owner, defines] = [source, source.unit.package, this.graph.sourceOf(source.unit).compileFlags];
    const { value } = await session.actions.ensure({
      ...{ kind: SCAN, id: path, title: `the module lines of ${path}` },
      key: { ...session.flagsPart, ...session.headersPart, "a define": defines },
      async run() {
        const scanner = findScanner(compiler);
        // With module flags, GCC would need the compiled modules that this scan is meant to find. So it preprocesses
        // these lines as ordinary text.
        const imports = compiler.family === "clang" ? flagsToImport(session, source.headers) : [];
        const args = [...imports, ...defines, "-w", "-x", "c++", path];
        const run = await (scanner
          ? runCompiler(session, [...args, "-c", "-o", session.scratchPath("o")], {
              owner,
              before: [scanner, "-format=p1689", "--"],
            })
          : runCompiler(session, [...args, "-E"], { owner }));
        if (!run.ok) throw new Failure(run.diagnostics);
        return { value: (scanner ? readScannerOutput : readPreprocessed)(run.stdout.toString()), inputs: run.inputs };
      },
    });
    Object.assign(source, value);
  }

  private spanOf({ lines }: ModuleSource, name: string): Span {
    return (
      lines.imports.find((each) => each.name === name || (each.name.startsWith(":") && name.endsWith(each.name)))
        ?.span ?? lines.span
    );
  }

  private resolveImports(): void {
    for (const source of this.sources.values()) {
      if (source.provides === undefined) continue;
      const other = getOrCreate(this.providers, source.provides, () => source);
      if (other !== source)
        fail(`two files are the module \`${source.provides}\``, {
          at: [other.lines.span, source.lines.span],
          hint: "rename one of them",
        });
    }
    for (const source of this.sources.values()) {
      const isCertain = (name: string): boolean =>
        this.graph.sourceOf(source.unit).record.isCompiledAsIs ||
        source.lines.imports.some((each) => each.name === name && each.isCertain);
      const unknown = source.requires.find((name) => !this.providers.has(name) && isCertain(name));
      if (unknown !== undefined) {
        const fallback = /^std(\.compat)?$/.test(unknown)
          ? "lev does not build the standard library's module; import or include its headers"
          : `a .cppm file with \`export module ${unknown};\` would be it`;
        fail(`there is no module \`${unknown}\``, {
          at: this.spanOf(source, unknown),
          hint: didYouMean(unknown, this.providers.keys()) ?? fallback,
        });
      }
      const cycle = shortestCycle(source, this.edges);
      if (cycle) {
        fail(`modules import each other: ${[...cycle, source].map((each) => each.provides).join(" -> ")}`, {
          at: cycle.map((each, index) => this.spanOf(each, (cycle[index + 1] ?? source).provides ?? "")),
          hint: "move what they share into a module of its own, or an import into an implementation unit",
        });
      }
    }
  }

  private async compile(source: ModuleSource): Promise<void> {
    const { session, hint } = this;
    const { unit, path } = source;
    const [object, made] = [session.workPath("obj", `${fileStem(unit.name, unit.package)}.o`), this.bmiOf(source)];
    const own = [
      ...this.graph.sourceOf(unit).compileFlags,
      ...(unit.package.isLocal ? [] : ["-w"]),
      ...withoutLtoFlags(session.flags),
    ];
    const record = await session.actions.ensure({
      ...{ kind: COMPILE, id: path, title: path },
      key: { ...bmiKeyParts(session), "a define": own, "a module that it imports": this.keyFor(unit) },
      outputs: [object, ...(made ? [made.path] : [])],
      sources: [path],
      run: async () => {
        const args = moduleUnitArguments(session.toolchain.compiler, path, object, made);
        const imports = flagsToImport(session, this.seenBy(unit), made);
        const { ok, inputs, diagnostics } = await compileObject(session, [...imports, ...own, ...args], {
          owner: unit.package,
        });
        if (!ok)
          throw new Failure(
            diagnostics.map((each) => ({ ...each, hint: each.severity === "error" ? hint : undefined })),
          );
        return { value: null, inputs, warnings: diagnostics };
      },
    });
    source.object = { path: object, record };
  }

  /** Compiles the header units, finds out which module imports which, and compiles the modules in that order. */
  static async build(session: Session, graph: UnitGraph): Promise<ModuleUse> {
    const modules = new Modules(session, graph);
    const sources = [...modules.sources.values()];
    await session.runTasks(
      [...new Set(sources.flatMap((source) => source.headers))].map((header) => headerUnitTask(session, header)),
    );
    const direct = sources.filter(({ unit }) => graph.sourceOf(unit).record.isCompiledAsIs);
    await session.runTasks(direct.map((source) => ({ title: source.path, cost: 1, run: () => modules.scan(source) })));
    modules.resolveImports();
    const tasks = new Map<ModuleSource, Task>();
    for (const source of postOrder(
      direct.filter(({ lines }) => lines.isModuleUnit),
      modules.edges,
    )) {
      const after = modules.edges(source).map((each) => present(tasks.get(each), each.path));
      tasks.set(source, { title: source.path, cost: 1, after, run: () => modules.compile(source) });
    }
    await session.runTasks([...tasks.values()]);
    return modules;
  }
}
