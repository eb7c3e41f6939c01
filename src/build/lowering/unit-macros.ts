// Decides what the preprocessor must be asked about a unit. With only standard headers and no `#if`, that is nothing.
import type { AnalysisInput } from "../../language/analysis.ts";
import { certainBranches } from "../../language/lex/conditionals.ts";
import { hiddenMacros } from "../../language/preprocess/body-imports.ts";
import { type DirectivesOnly, exportsConditionally, savedMacrosOf } from "../../language/preprocess/directives-only.ts";
import type { Scan } from "../../language/scan.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import { components, postOrder } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Session } from "../session.ts";
import type { ProbePart, ProbeResult, ProbeSubject, Probes } from "./probes.ts";
import type { ScannedFile } from "./sources.ts";
import type { UnitGraph } from "./unit-graph.ts";

export interface Probed {
  probe?: ProbeResult;
  /** With the body imports first, as a moved body has them. */
  bodyProbe?: ProbeResult;
  /** Of the body imports alone. */
  bodyImportsProbe?: ProbeResult;
}

function bodyImportsOf(unit: Unit): readonly Unit[] {
  return unit.object ? [] : unit.bodyImports;
}

function hasConditionals({ own }: DirectivesOnly): boolean {
  return own.some((line) => typeof line === "string" && line.startsWith("#if"));
}

export class UnitMacros {
  /** The units whose declarations bring in a header with unknown macros. */
  private readonly passingOn = new Set<Unit>();
  /** For each unit: of the directives that its declaration has, and has in sight. */
  private readonly sights = new Map<Unit, ActionKey>();
  private readonly probed = new Map<Unit, Promise<Probed>>();
  private cycles: Map<Unit, readonly Unit[]> | undefined;

  constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
    private readonly probes: Probes,
  ) {
    for (const unit of graph.order) {
      const isSource = unit.file && graph.sourceOf(unit).record.directivesOnly.exportsMacros;
      if (isSource || unit.imports.some((each) => this.passingOn.has(each))) this.passingOn.add(unit);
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

  private partsFor(
    { package: owner }: Unit,
    imports: readonly Unit[],
    bodyImports: readonly Unit[],
  ): ProbePart[] | undefined {
    const all = [...imports, ...bodyImports];
    const { request, forcesInclude, folders } = this.session;
    // A `--strict` build is the reference for this shortcut, and so does not take it.
    if (request.isStrict || forcesInclude || this.filesOf(all).some(({ defines }) => defines.length > 0))
      return undefined;
    const sources = all.filter((each) => this.graph.sourceOf(each).record.directivesOnly.exportsMacros);
    // With other include folders, the same header can come out differently.
    const owners = new Set([owner, ...sources.map((each) => each.package)]);
    if (new Set(owners.values().map((each) => folders.flagsOf(each).join("\0"))).size > 1) return undefined;
    const inBody = new Set(bodyImports);
    return sources.map((unit) => ({
      subject: () => this.subjectOf(unit),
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

  private sightOf(unit: Unit): ActionKey | undefined {
    const isNew = (each: Unit): boolean => !this.sights.has(each);
    for (const each of postOrder([unit].filter(isNew), (other) => other.imports.filter(isNew))) {
      const imports = each.imports.map((other) => this.sights.get(other));
      this.sights.set(each, actionKey(this.graph.sourceOf(each).record.directivesOnly.exported, imports));
    }
    return this.sights.get(unit);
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
   * A body import that imports this unit in turn has a probe that may wait for this one. Its conditionals are therefore
   * decided by a probe of its declaration alone, which within the cycle waits only for other such probes.
   */
  private filesFor(
    unit: Unit,
    imports: readonly Unit[],
    bodyImports: readonly Unit[],
    isDeclaration = false,
  ): Omit<ProbeSubject, "asksOwn"> {
    const isConditional = (each: Unit): boolean =>
      exportsConditionally(this.graph.sourceOf(each).record.directivesOnly);
    const [first, later] = [imports.filter(isConditional), bodyImports.filter(isConditional)];
    const subjectFor = (each: Unit, mayWait: boolean): ProbeSubject =>
      mayWait && this.areInCycle(unit, each) ? this.declarationOf(each) : this.subjectOf(each);
    const sights = [...first, ...later].map((each) => this.sightOf(each));
    return {
      owner: unit.package,
      imports: this.filesOf(imports),
      bodyImports: this.filesOf(bodyImports),
      conditional: () => [
        ...first.map((each) => subjectFor(each, isDeclaration)),
        ...later.map((each) => subjectFor(each, true)),
      ],
      conditionalKey: sights.length > 0 ? actionKey(sights) : undefined,
    };
  }

  private declarationOf(unit: Unit): ProbeSubject {
    const files = this.filesFor(unit, postOrder(unit.imports, declarationEdges), [], true);
    return { ...files, own: this.graph.sourceOf(unit), asksOwn: true, isDeclaration: true };
  }

  private subjectOf(unit: Unit): ProbeSubject {
    const own = this.graph.sourceOf(unit);
    const [imports, bodyImports] = this.importsOf(unit);
    const { directivesOnly } = own.record;
    const asksOwn = directivesOnly.needsProbe || hasConditionals(directivesOnly) || own.defines.length > 0;
    const parts = (): ProbePart[] | undefined => this.partsFor(unit, imports, asksOwn ? [] : bodyImports);
    return { ...this.filesFor(unit, imports, bodyImports), own, asksOwn, parts };
  }

  needsProbe(unit: Unit): boolean {
    return (
      this.graph.sourceOf(unit).record.directivesOnly.needsProbe ||
      [unit, ...bodyImportsOf(unit)].some((each) => this.passingOn.has(each)) ||
      this.session.forcesInclude
    );
  }

  async probe(unit: Unit): Promise<Probed> {
    return this.needsProbe(unit) ? await getOrCreate(this.probed, unit, () => this.runProbes(unit)) : {};
  }

  private async runProbes(unit: Unit): Promise<Probed> {
    const subject = this.subjectOf(unit);
    const probe = await this.probes.probe(subject);
    const probed: Probed = { probe };
    if (subject.bodyImports.length === 0) return probed;
    if (probe.dependsOnBody) {
      const files = this.filesFor(unit, this.importsOf(unit).flat(), []);
      probed.bodyProbe = await this.probes.probe({ ...files, own: subject.own, asksOwn: true });
    }
    if (probe.exportedMacros !== "none") {
      const alone = postOrder(bodyImportsOf(unit), declarationEdges);
      // The body imports may have a system header's macros through a standard one, which no part tells.
      const asksOwn = probe.exportedMacros === "system";
      const parts = (): ProbePart[] | undefined => this.partsFor(unit, alone, []);
      probed.bodyImportsProbe = await this.probes.probe({ ...this.filesFor(unit, alone, []), asksOwn, parts });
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
