// Decides which probes a unit needs. One with only standard headers and no `#if` needs none.
import type { AnalysisInput } from "../../language/analysis.ts";
import { certainBranches } from "../../language/lex/conditionals.ts";
import { hiddenMacros } from "../../language/preprocess/body-imports.ts";
import { type DirectivesOnly, exportsConditionally, savedMacrosOf } from "../../language/preprocess/directives-only.ts";
import type { Scan } from "../../language/scan.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import { transitiveHash } from "../../project/transitive-hash.ts";
import { components, postOrder } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { actionKey } from "../../support/hash.ts";
import type { Session } from "../session.ts";
import type { MacroSource, ProbeRequest, ProbeResult, Probes } from "./probes.ts";
import type { ScannedFile } from "./sources.ts";
import type { UnitGraph } from "./unit-graph.ts";

export interface Probed {
  probe?: ProbeResult;
  /** A probe with the body imports first, as a moved body sees them. */
  bodyProbe?: ProbeResult;
  /** A probe of the body imports alone. */
  bodyImportsProbe?: ProbeResult;
}

function bodyImportsOf(unit: Unit): readonly Unit[] {
  return unit.object ? [] : unit.bodyImports;
}

function hasConditionals({ own }: DirectivesOnly): boolean {
  return own.some((line) => typeof line === "string" && line.startsWith("#if"));
}

export class UnitProbes {
  /** The units whose declarations include a legacy header, directly or through an import, and so may export macros. */
  private readonly exporters = new Set<Unit>();
  /** Per unit, a hash of the directives that its declaration exports, and that everything it imports does. */
  private readonly transitiveDirectivesHash = transitiveHash(
    (unit) => this.graph.sourceOf(unit).record.directivesOnly.exported,
    declarationEdges,
  );
  private readonly probed = new Map<Unit, Promise<Probed>>();
  private cycles: Map<Unit, readonly Unit[]> | undefined;

  constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
    private readonly probes: Probes,
  ) {
    for (const unit of graph.order) {
      const isSource = unit.file && graph.sourceOf(unit).record.directivesOnly.exportsMacros;
      if (isSource || unit.imports.some((each) => this.exporters.has(each))) this.exporters.add(unit);
    }
  }

  private filesOf(units: readonly Unit[]): ScannedFile[] {
    return units.map((each) => this.graph.sourceOf(each));
  }

  /** The units whose declarations come before a unit's own, and those that come after it. */
  private importsOf(unit: Unit): [Unit[], Unit[]] {
    const seen = new Set([unit]);
    const imports = postOrder(unit.imports, declarationEdges, seen);
    return [imports, postOrder(bodyImportsOf(unit), declarationEdges, seen)];
  }

  private macroSourcesFor(
    { package: owner }: Unit,
    imports: readonly Unit[],
    bodyImports: readonly Unit[],
  ): MacroSource[] | undefined {
    const all = [...imports, ...bodyImports];
    const { request, forcesInclude, copies } = this.session;
    // A `--strict` build is the reference for this shortcut, and so does not take it.
    if (
      request.isStrict ||
      forcesInclude ||
      this.filesOf(all).some(({ defines, flags }) => defines.length + flags.length > 0)
    )
      return undefined;
    const sources = all.filter((each) => this.graph.sourceOf(each).record.directivesOnly.exportsMacros);
    // With other include folders, the same header can come out differently.
    const owners = new Set([owner, ...sources.map((each) => each.package)]);
    if (new Set(owners.values().map((each) => copies.includeFlagsOf(each).join("\0"))).size > 1) return undefined;
    const inBody = new Set(bodyImports);
    return sources.map((unit) => ({
      request: () => this.requestOf(unit),
      saved: savedMacrosOf(this.graph.sourceOf(unit).record.directivesOnly),
      isBody: inBody.has(unit),
      isOutermost: !sources.some(
        (other) =>
          other !== unit &&
          inBody.has(other) === inBody.has(unit) &&
          this.graph.visibility.declarationSees(other, unit),
      ),
    }));
  }

  /** Whether each of two units leads to the other through imports of either kind. */
  private areInCycle(one: Unit, other: Unit): boolean {
    this.cycles ??= new Map(
      components(this.graph.order, (unit) => [...unit.imports, ...bodyImportsOf(unit)]).flatMap((group) =>
        group.map((unit) => [unit, group] as const),
      ),
    );
    return this.cycles.get(one) === this.cycles.get(other);
  }

  /**
   * If a body import imports this unit in turn, their probes would wait for each other. So its `#if`s are decided by a
   * probe of only its declaration. Declarations have no cycles, so those probes cannot deadlock.
   */
  private filesFor(
    unit: Unit,
    imports: readonly Unit[],
    bodyImports: readonly Unit[],
    isDeclaration = false,
  ): Omit<ProbeRequest, "title" | "needsPreprocessor"> {
    const isConditional = (each: Unit): boolean =>
      exportsConditionally(this.graph.sourceOf(each).record.directivesOnly);
    const [first, later] = [imports.filter(isConditional), bodyImports.filter(isConditional)];
    const requestFor = (each: Unit, mayWait: boolean): ProbeRequest =>
      mayWait && this.areInCycle(unit, each) ? this.declarationOf(each) : this.requestOf(each);
    const hashes = [...first, ...later].map((each) => this.transitiveDirectivesHash(each));
    return {
      owner: unit.package,
      imports: this.filesOf(imports),
      bodyImports: this.filesOf(bodyImports),
      conditionalImports: () => [
        ...first.map((each) => requestFor(each, isDeclaration)),
        ...later.map((each) => requestFor(each, true)),
      ],
      conditionalKey: hashes.length > 0 ? actionKey(hashes) : undefined,
    };
  }

  private declarationOf(unit: Unit): ProbeRequest {
    const files = this.filesFor(unit, postOrder(unit.imports, declarationEdges), [], true);
    const own = this.graph.sourceOf(unit);
    return { ...files, title: `the declaration of ${own.path}`, own, needsPreprocessor: true, isDeclaration: true };
  }

  private requestOf(unit: Unit): ProbeRequest {
    const own = this.graph.sourceOf(unit);
    const [imports, bodyImports] = this.importsOf(unit);
    const { directivesOnly } = own.record;
    const needsPreprocessor =
      directivesOnly.needsProbe || hasConditionals(directivesOnly) || own.defines.length + own.flags.length > 0;
    const macroSources = (): MacroSource[] | undefined =>
      own.flags.length > 0 ? undefined : this.macroSourcesFor(unit, imports, needsPreprocessor ? [] : bodyImports);
    return { ...this.filesFor(unit, imports, bodyImports), title: own.path, own, needsPreprocessor, macroSources };
  }

  needsProbe(unit: Unit): boolean {
    return (
      this.graph.sourceOf(unit).record.directivesOnly.needsProbe ||
      [unit, ...bodyImportsOf(unit)].some((each) => this.exporters.has(each)) ||
      this.graph.sourceOf(unit).flags.length > 0 ||
      this.session.forcesInclude
    );
  }

  async probe(unit: Unit): Promise<Probed> {
    return this.needsProbe(unit) ? await getOrCreate(this.probed, unit, () => this.runProbes(unit)) : {};
  }

  private async runProbes(unit: Unit): Promise<Probed> {
    const probeRequest = this.requestOf(unit);
    const probe = await this.probes.probe(probeRequest);
    const probed: Probed = { probe };
    if (probeRequest.bodyImports.length === 0) return probed;
    if (probe.dependsOnBody) {
      const files = this.filesFor(unit, this.importsOf(unit).flat(), []);
      probed.bodyProbe = await this.probes.probe({
        ...files,
        title: `${probeRequest.title} after its body imports`,
        own: probeRequest.own,
        needsPreprocessor: true,
      });
    }
    if (probe.exportedMacros !== "none") {
      const alone = postOrder(bodyImportsOf(unit), declarationEdges);
      // A body import may get a system header's macros through a standard header. Its own probe does not record those,
      // so run the preprocessor.
      const needsPreprocessor = probe.exportedMacros === "system";
      const macroSources = (): MacroSource[] | undefined => this.macroSourcesFor(unit, alone, []);
      probed.bodyImportsProbe = await this.probes.probe({
        ...this.filesFor(unit, alone, []),
        title: `the body imports of ${probeRequest.title}`,
        needsPreprocessor,
        macroSources,
      });
    }
    return probed;
  }

  load(unit: Unit, scan: Scan, probed: Probed): Pick<AnalysisInput, "probe" | "live" | "bodyLive" | "hiddenMacros"> {
    const probe = probed.probe?.load();
    if (!probe)
      return {
        probe: this.probes.unprobed(this.graph.sourceOf(unit)),
        live: present(certainBranches(scan.branches), "branches"),
      };
    return {
      probe,
      live: new Set(probe.live),
      bodyLive: probed.bodyProbe && new Set(probed.bodyProbe.live),
      hiddenMacros: probed.bodyImportsProbe && hiddenMacros(probe, probed.bodyImportsProbe.load()),
    };
  }
}
