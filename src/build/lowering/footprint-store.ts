// Footprints are large, and only packing a batch reads them. So they are files of their own, and not in the state.
import { readFileSync } from "node:fs";
import { type HeaderFootprint, headerFootprint } from "../../language/footprint/headers.ts";
import type { HeaderFootprints, UnitFootprints } from "../../language/footprint/unit.ts";
import { importOrder, type Unit } from "../../project/graph.ts";
import { readCachedJson, writeAtomically } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { FEWEST_TO_BATCH } from "../planning/batches.ts";
import type { Session } from "../session.ts";
import type { UnitGraph } from "./unit-graph.ts";

export class FootprintStore {
  private readonly globals = new Set<Unit>();
  private readonly wanted = new Set<Unit>();
  private readonly headers = new Map<ActionKey, HeaderFootprint>();
  private readonly files = new Map<string, HeaderFootprint>();

  constructor(
    private readonly session: Session,
    graph: UnitGraph,
    private readonly stemOf: (unit: Unit) => string,
  ) {
    if (session.request.isStrict || session.forcesInclude || graph.order.length < FEWEST_TO_BATCH) return;
    for (const unit of graph.order) {
      const record = unit.file && graph.sourceOf(unit).record;
      if (!record || record.isDirect || unit.entry || unit.role === "interface") continue;
      if (record.code === "global" || (record.code === "none" && unit.imports.some((each) => this.globals.has(each))))
        this.globals.add(unit);
    }
    for (const unit of this.globals) importOrder(unit, this.wanted);
  }

  /** Whether a unit can share a batch only by its footprints. */
  isGlobal(unit: Unit): boolean {
    return this.globals.has(unit);
  }

  isWanted(unit: Unit): boolean {
    return this.globals.has(unit) || this.wanted.has(unit);
  }

  pathOf(unit: Unit): string {
    return this.session.workPath("footprints", `${this.stemOf(unit)}.json`);
  }

  private headerPath(key: ActionKey): string {
    return this.session.hashes.absolute(this.session.workPath("footprints", `header-${key}.json`));
  }

  ofUnit(unit: Unit): UnitFootprints {
    return JSON.parse(readFileSync(this.session.hashes.absolute(this.pathOf(unit)), "utf8")) as UnitFootprints;
  }

  /** Nothing if its file is lost. */
  ofHeader(key: ActionKey): HeaderFootprint | undefined {
    const found = this.headers.get(key) ?? readCachedJson<HeaderFootprint>(this.headerPath(key));
    if (found) this.headers.set(key, found);
    return found;
  }

  readonly ofHeaders: HeaderFootprints = (traces) => {
    const key = actionKey(LEV_IDENTITY, traces);
    let footprint = this.ofHeader(key);
    if (!footprint) {
      footprint = headerFootprint(traces, this.files);
      this.headers.set(key, footprint);
      writeAtomically(this.headerPath(key), JSON.stringify(footprint));
    }
    return [key, footprint];
  };
}
