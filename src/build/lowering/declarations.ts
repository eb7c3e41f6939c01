// A unit's declaration node: it lowers the unit to a header and a source, after the declarations that it imports.

import type { Analysis } from "../../language/analysis.ts";
import type { EmitContext } from "../../language/emit/cpp-file.ts";
import { lower } from "../../language/lower.ts";
import type { ImportedNames } from "../../language/split/name-table.ts";
import { symbolsOf } from "../../language/symbols/unit.ts";
import { nameParts, type UnitName } from "../../language/unit-name.ts";
import { isImportable, type Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { ignoreFailure } from "../../support/diagnostic.ts";
import { writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { releaseGarbage } from "../../support/memory.ts";
import { bytesToBuffer, fromBytes, toBytes } from "../../support/text.ts";
import { assemblerFolderFlags } from "../../toolchain/assembly.ts";
import { RACY_INPUTS } from "../file-hashes.ts";
import { runTasks, type Task } from "../schedule.ts";
import { fileStem, type Session } from "../session.ts";
import { type Settled, settle } from "./answers.ts";
import { SymbolStore } from "./footprint-store.ts";
import type { ProbeResult, Probes } from "./probes.ts";
import type { UnitRecord } from "./records.ts";
import type { UnitGraph } from "./unit-graph.ts";
import { type Probed, UnitMacros } from "./unit-macros.ts";

export interface Declared extends UnitRecord, Probed {
  /** Changes with what importers can tell of this declaration. */
  ownKey: ActionKey;
  /** What importers depend on without pruning: this declaration and all that it imports. */
  interfaceKey: ActionKey;
  observesPositions: boolean;
}

const UNITS_BETWEEN_COLLECTIONS = 2000;

function inputsKeyOf(probe: ProbeResult | undefined): ActionKey | number | undefined {
  return probe?.inputs === RACY_INPUTS ? Date.now() : probe?.inputs;
}

export class Declarations {
  private readonly declared = new Map<Unit, Declared>();
  /** The units with a global block that declare a class, by its qualified name. */
  private readonly globalClasses = new Map<string, Unit[]>();
  private readonly macros: UnitMacros;
  readonly symbols: SymbolStore;

  constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
    probes: Probes,
  ) {
    this.macros = new UnitMacros(session, graph, probes);
    this.symbols = new SymbolStore(session, graph, (unit) => this.stem(unit));
  }

  /** Nothing for a prebuilt private unit, or a `.cpp` file that is compiled as it is. */
  of(unit: Unit): Declared | undefined {
    return this.declared.get(unit);
  }

  stem(unit: Unit): string {
    return fileStem(unit.name, isImportable(unit) ? undefined : unit.package);
  }

  /** The file that the compiler is given for a unit. */
  definitionPath(unit: Unit): string {
    const source = this.graph.sourceOf(unit);
    return source.record.isDirect ? source.path : `${this.session.generated}/${this.stem(unit)}.lev.cpp`;
  }

  declarationPath(unit: Unit): string {
    return `${this.session.generated}/${this.session.declarationFile(unit.name)}`;
  }

  emitContext(unit: Unit): EmitContext {
    const file = this.graph.sourceOf(unit);
    return {
      declarationFile: (name) => this.session.declarationFile(name),
      locate: (header) => file.locate(header),
      defines: file.defines,
      isThirdParty: !unit.package.isLocal,
    };
  }

  /** What a compile of this unit needs beyond the build's flags. */
  flagsFor(unit: Unit): string[] {
    const { defineFlags, record } = this.graph.sourceOf(unit);
    // This warning is meant for headers, and GCC takes all that follows a `#line` for one.
    const quiet =
      this.session.toolchain.compiler.family === "gcc" && !record.isDirect ? ["-Wno-subobject-linkage"] : [];
    // The files that a dependency's assembly code reads are named from its own folder, as when it is the project.
    const { compiler } = this.session.toolchain;
    const isElsewhere = record.mentionsAssemblerInput && unit.package !== this.session.project;
    const folder = isElsewhere
      ? assemblerFolderFlags(compiler, this.session.pathIn(unit.package, unit.package.root))
      : [];
    return [...defineFlags, ...quiet, ...folder, ...(this.graph.modules?.flagsFor(unit) ?? [])];
  }

  async lowerAll(): Promise<void> {
    const [tasks, probes] = [new Map<Unit, Task>(), new Map<Unit, Task>()];
    for (const unit of this.graph.order) {
      const record = unit.file && this.graph.sourceOf(unit).record;
      if (!record || record.isDirect) continue;
      const after = unit.imports.flatMap((each) => tasks.get(each) ?? []);
      // A probe need not wait for the imports to be lowered. Its errors do, since an import's would be repeated.
      if (this.macros.needsProbe(unit)) {
        const run = async (): Promise<void> => void (await this.macros.probe(unit).catch(ignoreFailure));
        const earlier = unit.imports.flatMap((each) => probes.get(each) ?? []);
        const probe: Task = { title: unit.name, kind: "split", cost: record.bytes, after: earlier, run };
        probes.set(unit, probe);
        after.push(probe);
      }
      tasks.set(unit, {
        title: unit.name,
        kind: "split",
        cost: record.bytes,
        after,
        run: async () => {
          this.declared.set(unit, await this.declare(unit));
          if (this.declared.size % UNITS_BETWEEN_COLLECTIONS === 0) releaseGarbage();
        },
      });
    }
    await runTasks([...tasks.values()], this.session.request.jobs, { keepsGoing: this.session.request.keepsGoing });
  }

  /** Analyzes a unit again, for writing something other than its header and source. */
  async analyze(unit: Unit): Promise<Analysis> {
    return (await this.settle(unit, this.of(unit) ?? {}, this.of(unit), () => {})).analysis;
  }

  private importsKey(unit: Unit, probe: ProbeResult | undefined): ActionKey {
    return actionKey(
      this.session.flagsKey,
      this.graph.modules?.keyFor(unit),
      unit.imports.map((each) => this.of(each)?.interfaceKey),
      inputsKeyOf(probe),
    );
  }

  private importedNames(unit: Unit): ImportedNames {
    return (qualifiedName, isNearest) => {
      const parts = nameParts(fromBytes(qualifiedName));
      for (let length = parts.length - 1; length > 0; length--) {
        const owner = this.graph.byName.get(parts.slice(0, length).join("::") as UnitName);
        const names =
          owner && owner !== unit && this.graph.visibility.declarationSees(unit, owner)
            ? this.of(owner)?.summary.names
            : undefined;
        if (names && Object.hasOwn(names, qualifiedName)) return names[qualifiedName];
      }
      const owners = isNearest ? this.globalClasses.get(qualifiedName) : undefined;
      return owners?.some((owner) => owner !== unit && this.graph.visibility.declarationSees(unit, owner))
        ? "class"
        : undefined;
    };
  }

  private async settle(
    unit: Unit,
    probed: Probed,
    earlier: UnitRecord | undefined,
    onLookUp: () => void,
  ): Promise<Settled> {
    const file = this.graph.sourceOf(unit);
    const scan = file.scan();
    const names = this.importedNames(unit);
    const imported: ImportedNames = (name, isNearest) => {
      onLookUp();
      return names(name, isNearest);
    };
    const inquiry = {
      session: this.session,
      owner: unit.package,
      emitContext: this.emitContext(unit),
      flags: () => this.flagsFor(unit),
      contextKey: this.importsKey(unit, probed.probe),
      earlier: earlier?.answers ?? {},
    };
    return await settle(
      { scan, name: unit.name, role: unit.role, imported, ...this.macros.load(unit, scan, probed) },
      inquiry,
    );
  }

  private write(path: string, text: string | undefined): ContentHash | undefined {
    if (text === undefined) return undefined;
    const content = bytesToBuffer(text);
    const hash = hashContent(content);
    if (this.session.hashes.output(path) !== hash) writeFile(this.session.hashes.absolute(path), content);
    this.session.hashes.noteOutput(path, hash);
    return hash;
  }

  private async declare(unit: Unit): Promise<Declared> {
    const { session } = this;
    const file = this.graph.sourceOf(unit);
    const probed = await this.macros.probe(unit);
    const { probe } = probed;
    const located = file.record.headers.map((header) => file.locate(header));
    const embedded = file.record.embeds && inputsKeyOf(probe);
    const key = actionKey(
      session.flagsKey,
      file.record.hash,
      unit.name,
      unit.role,
      file.defines,
      located,
      embedded,
      Object.values(probed).map((each) => each?.result),
      probe && session.headersKey,
      this.symbols.isWanted(unit),
    );
    const importsKey = this.importsKey(unit, probe);
    const [declarationPath, definitionPath] = [this.declarationPath(unit), this.definitionPath(unit)];
    const footprintsPath = this.symbols.pathOf(unit);
    let record = session.state.units[file.path];
    const isIntact = (path: string, hash: ContentHash | undefined): boolean =>
      hash === undefined || session.hashes.output(path) === hash;
    const isFresh = record?.key === key && (record.importsKey ?? importsKey) === importsKey;
    if (
      !record ||
      !isFresh ||
      !isIntact(declarationPath, record.declaration) ||
      !isIntact(definitionPath, record.definition) ||
      !isIntact(footprintsPath, record.symbols)
    ) {
      let looksOutside = false;
      const { analysis, answers } = await this.settle(unit, probed, record, () => {
        looksOutside = true;
      });
      checkPreface(analysis, unit);
      const { declaration: header, definition, summary } = lower(analysis, this.emitContext(unit));
      const declaration = header?.text;
      const [symbols, digests] = this.symbols.isWanted(unit)
        ? await symbolsOf(analysis, header, this.symbols.ofHeaders)
        : [];
      record = {
        key,
        importsKey: looksOutside || Object.keys(answers).length > 0 ? importsKey : undefined,
        answers,
        declaration: this.write(declarationPath, declaration),
        definition: this.write(definitionPath, definition),
        symbols: this.write(footprintsPath, symbols && toBytes(JSON.stringify(symbols))),
        embedsInDeclaration: (file.record.embeds && /^\s*#\s*embed\b/m.test(declaration ?? "")) || undefined,
        summary,
        digests,
      };
      session.state.units[file.path] = record;
    }
    const { fingerprint, traits } = record.summary;
    for (const [name, kind] of traits.declaration.hasGlobalBlock ? Object.entries(record.summary.names) : [])
      if (kind === "class") getOrCreate(this.globalClasses, name, () => []).push(unit);
    const observesPositions = [fingerprint, probe, ...unit.imports.map((each) => this.of(each))].some(
      (each) => each?.observesPositions,
    );
    const positions = observesPositions || session.request.isStrict ? fingerprint?.positions : undefined;
    const imports = unit.imports.map((each) => this.of(each)?.interfaceKey);
    const ownKey = actionKey(
      file.path,
      unit.name,
      file.defines,
      fingerprint?.tokens,
      positions,
      traits.declaration.legacyIncludes,
      // An importer's array may take its bound from one that is embedded here.
      record.embedsInDeclaration && embedded,
    );
    return { ...record, ...probed, ownKey, interfaceKey: actionKey(ownKey, imports), observesPositions };
  }
}

/** The graph was made from conditionals that saw no imports. With the imports in sight they must go the same way. */
function checkPreface({ importSection, unit: { source } }: Analysis, unit: Unit): void {
  const byLine = Map.groupBy([...importSection.imports, ...unit.importSection.imports], (line) => line.span.line);
  const odd = byLine.values().find((lines) => lines.length === 1)?.[0];
  if (!odd) return;
  const start = source.lineStart(odd.span.line);
  source.fail(
    { start, end: start + odd.span.column + (odd.span.length ?? 0) - 1 },
    "the `#if` around this import depends on a macro from another import",
    {
      hint: "include the header that defines the macro in this unit itself",
    },
  );
}
