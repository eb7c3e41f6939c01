// Symbol summaries are large, and only the packing of a batch of global code reads them. So lowering makes them only for
// the units that may need one, and keeps them apart from its own records.
import { readFileSync } from "node:fs";
import { type HeaderSymbols, headerSymbols } from "../../language/symbols/headers.ts";
import type { HeaderSummarizer, UnitSymbols } from "../../language/symbols/unit.ts";
import { importOrder, type Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { fromBytes } from "../../support/text.ts";
import type { ActionKind, ActionRecord } from "../actions/action.ts";
import { MIN_UNITS_TO_BATCH } from "../request.ts";
import type { Session } from "../session.ts";
import type { UnitGraph } from "./unit-graph.ts";

const SUMMARIZE: ActionKind = { name: "header summary", verb: "Summarizing", isQuiet: true };

export class SymbolStore {
  private readonly globals = new Set<Unit>();
  private readonly wanted = new Set<Unit>();
  private readonly headers = new Map<ActionKey, Promise<[ActionKey, HeaderSymbols]>>();
  private readonly files = new Map<string, HeaderSymbols>();

  constructor(
    private readonly session: Session,
    graph: UnitGraph,
    private readonly stemOf: (unit: Unit) => string,
  ) {
    if (session.request.isStrict || session.forcesInclude || graph.order.length < MIN_UNITS_TO_BATCH) return;
    for (const unit of graph.order) {
      const record = unit.file && graph.sourceOf(unit).record;
      if (!record || record.isCompiledAsIs || unit.entry || unit.role === "interface") continue;
      if (record.code === "global" || (record.code === "none" && unit.imports.some((each) => this.globals.has(each))))
        this.globals.add(unit);
    }
    for (const unit of this.globals) importOrder(unit, this.wanted);
  }

  /** Whether it takes a comparison of symbol summaries to tell with which others a unit can share a batch. */
  isGlobal(unit: Unit): boolean {
    return this.globals.has(unit);
  }

  isWanted(unit: Unit): boolean {
    return this.globals.has(unit) || this.wanted.has(unit);
  }

  pathOf(unit: Unit): string {
    return this.session.workPath("symbols", `${this.stemOf(unit)}.json`);
  }

  readonly summarizeHeader: HeaderSummarizer = (include, traces) => {
    const id = actionKey(traces);
    return getOrCreate(this.headers, id, async (): Promise<[ActionKey, HeaderSymbols]> => {
      const [title, key] = [fromBytes(include), { "its preprocessed text": id }];
      const { value } = await this.session.actions.ensure({
        ...{ kind: SUMMARIZE, id, title, key },
        subjects: () => [{ id: title, title, key }],
        run: () => ({ value: headerSymbols(traces, this.files) }),
      });
      return [id, value];
    });
  };

  /** Reads the summaries of these units, their imports and their headers. A header's is undefined if it was lost. */
  load(units: readonly Unit[]): { units: Map<Unit, UnitSymbols>; headers: Map<ActionKey, HeaderSymbols | undefined> } {
    const { hashes, state } = this.session;
    const loaded: ReturnType<SymbolStore["load"]> = { units: new Map(), headers: new Map() };
    const seen = new Set<Unit>();
    for (const unit of new Set(units.flatMap((each) => [...importOrder(each, seen), each]))) {
      const symbols = JSON.parse(readFileSync(hashes.absolute(this.pathOf(unit)), "utf8")) as UnitSymbols;
      loaded.units.set(unit, symbols);
      for (const { key } of [...symbols.declaration.includes, ...symbols.definition.includes])
        getOrCreate(loaded.headers, key, () => state.get<ActionRecord<HeaderSymbols>>(SUMMARIZE.name, key)?.value);
    }
    return loaded;
  }
}
