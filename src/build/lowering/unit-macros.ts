// Decides what the preprocessor must be asked about a unit. With only standard headers and no `#if`, that is nothing.
import type { AnalysisInput } from "../../language/analysis.ts";
import { certainBranches } from "../../language/preprocess/conditionals.ts";
import type { Probe } from "../../language/preprocess/probe-output.ts";
import type { Scan } from "../../language/scan.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import { postOrder } from "../../project/traversal.ts";
import { present } from "../../support/diagnostic.ts";
import type { Session } from "../session.ts";
import type { ProbeResult, Probes } from "./probes.ts";
import type { ScannedFile } from "./sources.ts";
import type { UnitGraph } from "./unit-graph.ts";

export interface Probed {
  probe?: ProbeResult;
  /** With the body imports first, as a moved body has them. */
  bodyProbe?: ProbeResult;
  /** Of the body imports alone. */
  bodyImportsProbe?: ProbeResult;
}

/** Names that start with `_` belong to the implementation, and no unit's code is affected by them. */
function macrosBeyond(own: Probe, others: Probe): string[] {
  const names = new Set(Object.values(own.includes).flatMap((changes) => Object.keys(changes)));
  return [...names].filter((name) => !name.startsWith("_") && !Object.hasOwn(others.initial, name));
}

export class UnitMacros {
  /** The units whose declarations bring in a header with unknown macros. */
  private readonly passingOn = new Set<Unit>();

  constructor(
    private readonly session: Session,
    private readonly graph: UnitGraph,
    private readonly probes: Probes,
  ) {
    for (const unit of graph.order) {
      const isSource = unit.file && graph.sourceOf(unit).record.skeleton.passesOnMacros;
      if (isSource || unit.imports.some((each) => this.passingOn.has(each))) this.passingOn.add(unit);
    }
  }

  private filesOf(starts: readonly Unit[], seen = new Set<Unit>()): ScannedFile[] {
    return postOrder(starts, declarationEdges, seen).map((each) => this.graph.sourceOf(each));
  }

  async probe(unit: Unit): Promise<Probed> {
    const own = this.graph.sourceOf(unit);
    const { needsProbe, passesOnMacros, own: lines } = own.record.skeleton;
    const bodyUnits = unit.object ? [] : unit.bodyImports;
    if (!needsProbe && ![unit, ...bodyUnits].some((each) => this.passingOn.has(each)) && !this.session.forcesInclude)
      return {};
    const seen = new Set([unit]);
    const [imports, bodyImports] = [this.filesOf(unit.imports, seen), this.filesOf(bodyUnits, seen)];
    const probed: Probed = { probe: await this.probes.probe({ own, imports, bodyImports }) };
    if (bodyImports.length === 0) return probed;
    if (lines.some((line) => typeof line === "string" && line.startsWith("#if"))) {
      probed.bodyProbe = await this.probes.probe({ own, imports: [...imports, ...bodyImports], bodyImports: [] });
    }
    if (passesOnMacros)
      probed.bodyImportsProbe = await this.probes.probe({ imports: this.filesOf(bodyUnits), bodyImports: [] });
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
      bodyLive: probed.bodyProbe && new Set(probed.bodyProbe.load().live),
      hiddenMacros: probed.bodyImportsProbe && macrosBeyond(probe, probed.bodyImportsProbe.load()),
    };
  }
}
