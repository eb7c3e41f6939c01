// Lowers each unit to a header and a source, after the units that its declaration imports.
import type { Analysis } from "../../language/analysis.ts";
import type { EmitContext } from "../../language/emit/cpp-file.ts";
import { lower } from "../../language/lower.ts";
import type { ImportedNames } from "../../language/split/name-table.ts";
import { symbolsOf } from "../../language/symbols/unit.ts";
import { declarationEdges, isImportable, type Unit } from "../../project/graph.ts";
import { transitiveHash } from "../../project/transitive-hash.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { type Diagnostic, ignoreFailure } from "../../support/diagnostic.ts";
import { type ActionKey, actionKey, type ContentHash } from "../../support/hash.ts";
import { bytesToBuffer, toBytes } from "../../support/text.ts";
import { assemblerFolderFlags } from "../../toolchain/assembly.ts";
import { isCFile } from "../../toolchain/c.ts";
import { type ActionKind, type KeyParts, type Outcome, OWN_TEXT } from "../actions/action.ts";
import { RACY_INPUTS } from "../actions/file-hashes.ts";
import { runTasks, type Task } from "../actions/schedule.ts";
import { fileStem } from "../paths.ts";
import type { Session } from "../session.ts";
import type { EmbeddedUse } from "./embedded-files.ts";
import { DeclaredNames } from "./imported-names.ts";
import type { LoweredUnit, SplitFacts } from "./lowered-unit.ts";
import { NameStore, versionOf } from "./name-store.ts";
import type { ProbeResult, Probes } from "./probes.ts";
import { analyzeToFixpoint } from "./queries.ts";
import type { ScannedFile } from "./sources.ts";
import { SymbolStore } from "./symbol-store.ts";
import type { UnitGraph } from "./unit-graph.ts";
import { type Probed, UnitProbes } from "./unit-probes.ts";

/** What the lowering action stores. */
interface Lowering extends Pick<SplitFacts, "summary" | "digests"> {
  /** The hash of the generated header. */
  declaration?: ContentHash;
  /** A hash of the generated header and source. */
  text: ActionKey;
  /** Whether its declaration embeds a file that only the compiler finds, as through `--embed-dir`. */
  embedsUnknownFile?: boolean;
  embedded?: EmbeddedUse[];
  /** The files that hold the bytes of large embedded files, with their hashes. */
  byteLists?: [string, ContentHash][];
  /** The defines in its header, if those are not all of the file's. */
  headerDefines?: readonly string[];
}

export interface Declared extends Lowering, Probed {
  declarationKey: ActionKey;
  warnings: Diagnostic[];
  /** Whether it or an import can see the line of the code that uses it, as through `std::source_location`. */
  observesPositions: boolean;
}

const LOWER: ActionKind = { name: "lower", verb: "Lowering", isQuiet: true };
const UNITS_BETWEEN_COLLECTIONS = 2000;

function inputsKeyOf(probe: ProbeResult | undefined): ActionKey | number | undefined {
  return probe?.inputs === RACY_INPUTS ? Date.now() : probe?.inputs;
}

export class Declarations {
  readonly symbols: SymbolStore;
  readonly store: NameStore;
  private readonly declared = new Map<Unit, Declared>();
  private readonly names: DeclaredNames;
  private readonly probes: UnitProbes;
  private readonly interfaceKeyOf = transitiveHash((unit) => this.of(unit)?.declarationKey, declarationEdges);

  private constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
    probes: Probes,
  ) {
    this.store = new NameStore(session.state);
    this.names = new DeclaredNames(graph);
    this.probes = new UnitProbes(session, graph, probes);
    this.symbols = new SymbolStore(session, graph, (unit) => this.stem(unit));
  }

  static async lower(session: Session, graph: UnitGraph, probes: Probes): Promise<Declarations> {
    const declarations = new Declarations(session, graph, probes);
    session.state.prefetch(LOWER.name);
    await runTasks(declarations.tasks(), session.request.jobs, { keepsGoing: session.request.keepsGoing });
    return declarations;
  }

  /** Undefined for a prebuilt private unit, or a source that is compiled without lowering. */
  of(unit: Unit): Declared | undefined {
    return this.declared.get(unit);
  }

  stem(unit: Unit): string {
    return fileStem(unit.name, isImportable(unit) ? undefined : unit.package);
  }

  /** The file that the compiler is given for a unit. */
  definitionPath(unit: Unit): string {
    const source = this.graph.sourceOf(unit);
    return source.record.isCompiledAsIs ? source.path : `${this.session.generated}/${this.stem(unit)}.lev.cpp`;
  }

  declarationPath(unit: Unit): string {
    return `${this.session.generated}/${this.session.declarationFile(unit.name)}`;
  }

  /** The files that lev has found for a unit's `#embed` and `__has_embed`. A depfile need not list them. */
  embeddedBy(unit: Unit, part: "declaration" | "whole"): string[] {
    return (this.of(unit)?.embedded ?? []).flatMap((use) => (part === "whole" || use.isInDeclaration ? use.path : []));
  }

  emitContext(unit: Unit, byteLists: Lowering["byteLists"] = []): EmitContext {
    const file = this.graph.sourceOf(unit);
    return {
      declarationFile: (name) => this.session.declarationFile(name),
      locate: (header) => file.locate(header),
      defines: file.defines,
      isThirdParty: !unit.package.isLocal,
      storeEmbedded: (number, text) => {
        const name = `${this.stem(unit)}.${number}.lev.embed`;
        const path = `${this.session.generated}/${name}`;
        byteLists.push([path, this.session.hashes.write(path, bytesToBuffer(text))]);
        return toBytes(name);
      },
    };
  }

  /** What a compile of this unit needs beyond the build's flags. */
  flagsFor(unit: Unit): string[] {
    const { session } = this;
    const { compileFlags, record } = this.graph.sourceOf(unit);
    // The files that a dependency's assembly code reads are named from its own folder, as when it is the project.
    const folder =
      record.mentionsAssemblerInput && unit.package !== session.project
        ? assemblerFolderFlags(session.toolchain.compiler, session.pathIn(unit.package, unit.package.root))
        : [];
    return [...compileFlags, ...folder, ...(this.graph.modules?.flagsFor(unit) ?? [])];
  }

  /** What the planner is told of a unit. */
  describe(unit: Unit): LoweredUnit {
    const [declared, source] = [this.of(unit), unit.file && this.graph.sourceOf(unit)];
    return {
      unit,
      id: this.stem(unit),
      title: isImportable(unit) || unit.package.library ? unit.name : (source?.path ?? unit.name),
      text: declared?.text ?? actionKey(source?.path, source?.record.hash, source?.defines),
      bytes: source?.record.bytes ?? 0,
      defines: source?.defines ?? [],
      flags: source?.flags ?? [],
      object: unit.object ?? this.graph.modules?.objectOf(unit)?.path,
      modulesKey: this.graph.modules?.keyFor(unit),
      cCompilerKey: isCFile(unit.name) ? this.session.c?.key : undefined,
      isGlobal: this.symbols.isGlobal(unit),
      split: declared && { ...declared, interfaceKey: () => this.interfaceKeyOf(unit) },
    };
  }

  /** Analyzes a unit again, for writing something other than its header and source. */
  async analyze(unit: Unit): Promise<Analysis> {
    return (await this.analyzeWith(unit, this.of(unit) ?? {})).analysis;
  }

  private tasks(): Task[] {
    const [lowerings, probes] = [new Map<Unit, Task>(), new Map<Unit, Task>()];
    for (const unit of this.graph.order) {
      const record = unit.file && this.graph.sourceOf(unit).record;
      if (!record || record.isCompiledAsIs) continue;
      const task = (earlier: Map<Unit, Task>, run: Task["run"], ...more: Task[]): Task => {
        const after = [...unit.imports.flatMap((each) => earlier.get(each) ?? []), ...more];
        return getOrCreate(earlier, unit, () => ({ title: unit.name, cost: record.bytes, after, run }));
      };
      // A probe need not wait for the imports to be lowered. Its errors are reported later, by `declare`, so that an
      // import's error is not repeated for each importer.
      const probe = this.probes.needsProbe(unit)
        ? [task(probes, () => this.probes.probe(unit).catch(ignoreFailure))]
        : [];
      task(lowerings, () => this.declare(unit), ...probe);
    }
    return [...lowerings.values()];
  }

  /** The key parts for the unit's imports and headers. Most splits do not consult them, and leave them unused. */
  private importParts(unit: Unit, probe: ProbeResult | undefined): KeyParts {
    return {
      "a module that it imports": this.graph.modules?.keyFor(unit),
      // These hashes are worked out only if the part is used.
      "the interface of an import": { toJSON: () => unit.imports.map(this.interfaceKeyOf) },
      "a header that it includes": inputsKeyOf(probe),
      "a flag of its own": this.graph.sourceOf(unit).flags,
    };
  }

  private async analyzeWith(unit: Unit, probed: Probed): Promise<{ analysis: Analysis; usesImports: boolean }> {
    const { session } = this;
    const [scan, names] = [this.graph.sourceOf(unit).scan(), this.names.visibleTo(unit)];
    const { embedded } = this.graph.sourceOf(unit);
    let hasLookedUp = false;
    const imported: ImportedNames = (name, isNearest) => {
      hasLookedUp = true;
      return names(name, isNearest);
    };
    const { analysis, hasAskedCompiler } = await analyzeToFixpoint(
      { scan, name: unit.name, role: unit.role, imported, embedded, ...this.probes.load(unit, scan, probed) },
      {
        session,
        owner: unit.package,
        emitContext: this.emitContext(unit),
        flags: () => this.flagsFor(unit),
        key: { ...session.flagsPart, ...this.importParts(unit, probed.probe) },
      },
    );
    return { analysis, usesImports: hasLookedUp || hasAskedCompiler };
  }

  private async writeFiles(unit: Unit, probed: Probed): Promise<Outcome<Lowering>> {
    const { hashes } = this.session;
    const { analysis, usesImports } = await this.analyzeWith(unit, probed);
    checkImports(analysis, unit);
    const [file, byteLists]: [ScannedFile, Lowering["byteLists"]] = [this.graph.sourceOf(unit), []];
    const { declaration, definition, summary: whole } = lower(analysis, this.emitContext(unit, byteLists));
    const [symbols, digests] = this.symbols.isWanted(unit)
      ? await symbolsOf(analysis, declaration, this.symbols.summarizeHeader)
      : [];
    const header = declaration && hashes.write(this.declarationPath(unit), bytesToBuffer(declaration.text));
    const text = actionKey(
      header,
      definition !== undefined && hashes.write(this.definitionPath(unit), bytesToBuffer(definition)),
    );
    if (symbols) hashes.write(this.symbols.pathOf(unit), JSON.stringify(symbols));
    const { warnings, ...summary } = whole;
    this.store.store(this.stem(unit), text, analysis, declaration, summary.fingerprint);
    if (symbols) this.store.storeDefinitions(this.stem(unit), text, analysis);
    const { uses, tried, embedsUnknownFile } = file.embedded?.usesIn(analysis, declaration) ?? {};
    return {
      value: {
        ...{ summary, digests, declaration: header, text, embedsUnknownFile, embedded: uses },
        byteLists: byteLists.length > 0 ? byteLists : undefined,
        headerDefines: declaration?.defines.length === file.defines.length ? undefined : declaration?.defines,
      },
      inputs: tried,
      warnings,
      unusedParts: usesImports ? undefined : Object.keys(this.importParts(unit, undefined)),
    };
  }

  private async declare(unit: Unit): Promise<void> {
    const { session } = this;
    const file = this.graph.sourceOf(unit);
    const probed = await this.probes.probe(unit);
    const { probe } = probed;
    const embedded = file.record.embeds && inputsKeyOf(probe);
    const hasSymbols = this.symbols.isWanted(unit);
    const warnings: Diagnostic[] = [];
    const { value } = await session.actions.ensure<Lowering>({
      kind: LOWER,
      id: file.path,
      title: file.path,
      key: {
        ...session.flagsPart,
        ...(probe && session.headersPart),
        [OWN_TEXT]: file.record.hash,
        "its name, its package's defines or its use in batches": [unit.name, unit.role, file.defines, hasSymbols],
        "the place of a header": file.record.headers.map((header) => file.locate(header)),
        "an embedded file": embedded,
        "the result of a probe": Object.values(probed).map((each) => each?.hash),
        ...this.importParts(unit, probe),
      },
      outputs: [
        ...(isImportable(unit) ? [this.declarationPath(unit)] : []),
        ...(unit.role !== "interface" ? [this.definitionPath(unit)] : []),
        ...(hasSymbols ? [this.symbols.pathOf(unit)] : []),
      ],
      verify: ({ value: { byteLists = [] } }) =>
        byteLists.every(([path, hash]) => session.hashes.output(path) === hash)
          ? undefined
          : "its output is missing or damaged",
      sources: [file.path],
      onWarning: (warning) => warnings.push(warning),
      run: () => this.writeFiles(unit, probed),
    });
    const { fingerprint, traits } = value.summary;
    this.names.add(unit, value.summary);
    const observesPositions = [fingerprint, probe, ...unit.imports.map((each) => this.of(each))].some(
      (each) => each?.observesPositions,
    );
    const rest = actionKey(
      file.path,
      unit.name,
      value.headerDefines ?? file.defines,
      observesPositions || session.request.isStrict ? fingerprint?.positions : undefined,
      traits.declaration.legacyIncludes,
      // The size of an array that is initialized with `#embed` is visible to importers, so the embedded file counts.
      value.embedsUnknownFile && embedded,
      ...(value.embedded ?? []).flatMap(({ hash, isInDeclaration }) => (isInDeclaration ? hash : [])),
    );
    const declarationKey = versionOf(fingerprint?.tokens ?? "", rest);
    this.declared.set(unit, { ...value, ...probed, warnings, declarationKey, observesPositions });
    if (this.declared.size % UNITS_BETWEEN_COLLECTIONS === 0) session.releaseGarbage();
  }
}

/** The unit graph was made without the imports' macros. With them, each `#if` around an import must go the same way. */
function checkImports({ importSection, unit: { source } }: Analysis, unit: Unit): void {
  const byLine = Map.groupBy([...importSection.imports, ...unit.importSection.imports], (line) => line.span.line);
  const odd = byLine.values().find((lines) => lines.length === 1)?.[0];
  if (!odd) return;
  const start = source.lineStart(odd.span.line);
  const line = { start, end: start + odd.span.column + (odd.span.length ?? 0) - 1 };
  source.fail(line, "the `#if` around this import depends on a macro from another import", {
    hint: "include the header that defines the macro in this unit itself",
  });
}
