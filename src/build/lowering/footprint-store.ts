// Footprints are large, and only packing a batch reads them. So they are files of their own, and not in the state.
import { readFileSync } from "node:fs";
import { type HeaderSymbols, headerSymbols } from "../../language/symbols/headers.ts";
import type { HeaderSummarizer, UnitSymbols } from "../../language/symbols/unit.ts";
import { importOrder, type Unit } from "../../project/graph.ts";
import { readCachedJson, writeAtomically } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { MIN_UNITS_TO_BATCH } from "../planning/batches.ts";
import type { Session } from "../session.ts";
import type { UnitGraph } from "./unit-graph.ts";

export class SymbolStore {
  private readonly globals = new Set<Unit>();
  private readonly wanted = new Set<Unit>();
  private readonly headers = new Map<ActionKey, HeaderSymbols>();
  private readonly files = new Map<string, HeaderSymbols>();

  constructor(
    private readonly session: Session,
    graph: UnitGraph,
    private readonly stemOf: (unit: Unit) => string,
  ) {
    if (session.request.isStrict || session.forcesInclude || graph.order.length < MIN_UNITS_TO_BATCH) return;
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

  ofUnit(unit: Unit): UnitSymbols {
    return JSON.parse(readFileSync(this.session.hashes.absolute(this.pathOf(unit)), "utf8")) as UnitSymbols;
  }

  /** Nothing if its file is lost. */
  ofHeader(key: ActionKey): HeaderSymbols | undefined {
    const found = this.headers.get(key) ?? readCachedJson<HeaderSymbols>(this.headerPath(key));
    if (found) this.headers.set(key, found);
    return found;
  }

  readonly ofHeaders: HeaderSummarizer = async (traces) => {
    const key = actionKey(LEV_IDENTITY, traces);
    let symbols = this.ofHeader(key);
    if (!symbols) {
      symbols = headerSymbols(traces, this.files);
      this.headers.set(key, symbols);
      writeAtomically(this.headerPath(key), JSON.stringify(symbols));
    }
    return [key, symbols];
  };
}
