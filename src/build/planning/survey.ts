// What planning needs to know about each unit, worked out once from the lowered declarations.

import { isImportable, type Unit } from "../../project/graph.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { GlobalConflictChecker } from "./conflicts/global.ts";
import { type BatchCandidate, isBatchable, NamespaceConflictChecker } from "./conflicts/namespaced.ts";
import { Pieces } from "./conflicts/pieces.ts";
import { includeContextsOf, type UnitIncludeContext } from "./include-context.ts";
import { indexNamespaces, type NamespaceIndex } from "./namespaces.ts";
import { Pruning } from "./pruning.ts";

export interface SurveySettings {
  flagsKey: ActionKey;
  headersKey: ActionKey;
  cKey?: ActionKey;
  /** No batches, no preamble and no pruning. */
  isPlain: boolean;
  allowsBatches: boolean;
  /** Not where the linker redirects calls to global names, which it does only between objects. */
  allowsGlobalBatches: boolean;
  /** Whether the compiler leaves each call between units to the linker, so that a unit can be linked over its batch. */
  allowsOverlay: boolean;
  /** The same for units of one package that the same programs link. */
  audienceOf(unit: Unit): string;
}

/** What a key is made of, by the words that `--explain` uses for each part. */
export type KeyParts = Record<string, string>;

export interface Surveyed {
  unit: Unit;
  /** Its name in file names and in the state. */
  id: string;
  /** Its name in messages. */
  title: string;
  text: ActionKey;
  bytes: number;
  ambience?: UnitIncludeContext;
  /** Only units of one group can share a batch. */
  group?: string;
  /** Its code is global, so it shares a batch by its footprints. */
  isGlobal: boolean;
  /** Changes with those, and with the footprints of all that it imports. */
  sight?: ActionKey;
  /** Whether its place in the link matters: it may run code before `main`, or add entries to a section. */
  isOrdered: boolean;
  canPrune: boolean;
  isReplaceable: boolean;
  partsOf(isPruned: boolean): KeyParts;
  keyOf(isPruned: boolean): ActionKey;
}

/** Old code has long comments and macros that stand for much, so its tokens tell its cost better than its size. */
const BYTES_PER_TOKEN = 4;

export class Survey {
  /** In initialization order. */
  readonly all: Surveyed[];
  /** The units that can be imported. */
  readonly byName: ReadonlyMap<string, Surveyed>;
  readonly pruning: Pruning;
  private readonly namespaces: NamespaceIndex;
  private readonly neighbours = new Map<Unit, BatchCandidate>();
  private readonly itemKeys = new Map<ReadonlySet<string>, ActionKey>();
  private readonly declaredSights = new Map<Unit, ActionKey>();
  private neighbourhood: NamespaceConflictChecker | undefined;
  private company: GlobalConflictChecker | undefined;

  constructor(
    private readonly graph: UnitGraph,
    private readonly declarations: Pick<Declarations, "of" | "stem" | "symbols">,
    private readonly settings: SurveySettings,
  ) {
    const ambience = includeContextsOf(graph, declarations);
    for (const [unit, own] of ambience) {
      const traits = declarations.of(unit)?.summary.traits;
      if (traits) this.neighbours.set(unit, { unit, traits, includeContext: own });
    }
    for (const unit of graph.order) {
      const own = declarations.of(unit)?.digests?.declaration;
      if (own) this.declaredSights.set(unit, this.sightOf(own.key, unit.imports));
    }
    this.namespaces = indexNamespaces([...ambience.keys()].filter(isImportable));
    this.pruning = new Pruning(graph, declarations, ambience, this.namespaces);
    this.all = graph.order.map((unit) => this.survey(unit));
    this.byName = new Map(
      this.all.filter(({ unit }) => isImportable(unit)).map((member) => [member.unit.name, member]),
    );
  }

  /** For two units of one group, in the order in which they would be compiled. */
  canShare(one: Surveyed, other: Surveyed): boolean {
    if (one.isGlobal) {
      this.company ??= new GlobalConflictChecker(new Pieces(this.declarations.symbols));
      return this.company.canShare(one.unit, other.unit);
    }
    const [left, right] = [this.neighbours.get(one.unit), this.neighbours.get(other.unit)];
    this.neighbourhood ??= new NamespaceConflictChecker(
      [...this.neighbours.values()],
      this.namespaces,
      this.graph.visibility,
    );
    return left !== undefined && right !== undefined && this.neighbourhood.canShare(left, right);
  }

  private sightOf(own: ActionKey | undefined, imports: readonly Unit[]): ActionKey {
    return actionKey(
      own,
      imports.map((each) => this.declaredSights.get(each)),
    );
  }

  private itemsKey({ definition: { items } }: UnitIncludeContext): ActionKey {
    const key = this.itemKeys.get(items) ?? actionKey([...items]);
    this.itemKeys.set(items, key);
    return key;
  }

  private partsOf({ unit, text, ambience }: Surveyed, isPruned: boolean): KeyParts {
    const { flagsKey, headersKey } = this.settings;
    const parts: KeyParts = {
      "the compiler, its flags or lev": flagsKey,
      "its own text": text,
      "the way it is compiled": `${isPruned} ${unit.package.isLocal}`,
    };
    const modules = this.graph.modules?.keyFor(unit);
    if (modules) parts["the modules that it imports"] = modules;
    if (isCFile(unit.name)) parts["the C compiler or its flags"] = this.settings.cKey ?? "";
    if (ambience?.definition.hasLegacyIncludes ?? true) parts["the set of header files"] = headersKey;
    const needs = isPruned ? this.pruning.needs(unit) : undefined;
    for (const other of needs?.units ?? [...unit.imports, ...unit.bodyImports]) {
      parts[`the interface of ${other.name}`] =
        (needs ? this.pruning.keyOf(other) : this.declarations.of(other)?.interfaceKey) ?? "";
    }
    // The declaration sees less than the definition, so an import can go from one to the other and break it.
    if (needs && ambience)
      parts["what its imports pass on"] = actionKey(
        this.itemsKey(ambience),
        needs.folders,
        this.pruning.namesInDeclaration(unit),
      );
    return parts;
  }

  private survey(unit: Unit): Surveyed {
    const { settings } = this;
    const declared = this.declarations.of(unit);
    const neighbour = this.neighbours.get(unit);
    const source = unit.file && this.graph.sourceOf(unit);
    const { traits, includeContext: ambience } = neighbour ?? {};
    const isConfigured =
      (traits?.definesBeforeInclude && declared?.probe?.configuresSystemHeader !== false) ||
      declared?.probe?.configuresLibrary ||
      ambience?.definition.configuresLibrary;
    const isFree = !settings.isPlain && !unit.object && !this.graph.modules?.keyFor(unit);
    const canPrune = isFree && traits !== undefined && !isConfigured && !traits.hidesMacros;
    const isGlobal = this.declarations.symbols.isGlobal(unit);
    const needsOwnObject = ambience?.definition.needsOwnObject ?? true;
    const mayBatch = canPrune && settings.allowsBatches && !needsOwnObject && !traits.hasThreadLocalInit;
    const canBatch =
      mayBatch &&
      neighbour !== undefined &&
      (isGlobal
        ? settings.allowsGlobalBatches && !neighbour.includeContext.definition.isOpaque
        : isBatchable(neighbour));
    const isOrdered =
      !neighbour ||
      needsOwnObject ||
      !!unit.object ||
      neighbour.traits.hasDynamicInit ||
      neighbour.includeContext.definition.headersHaveDynamicInit;
    const isSelfContained = !isGlobal && !ambience?.definition.hasLegacyIncludes && !traits?.extendsDeclaration;
    const { tokens = 0, key } = declared?.digests?.definition ?? {};
    const keys = new Map<boolean, ActionKey>();
    const member: Surveyed = {
      unit,
      id: this.declarations.stem(unit),
      title: isImportable(unit) ? unit.name : (source?.path ?? unit.name),
      text: actionKey(
        declared?.declaration,
        declared?.definition,
        declared ? "" : [source?.path, source?.record.hash, source?.defines],
      ),
      bytes: isGlobal ? tokens * BYTES_PER_TOKEN : (source?.record.bytes ?? 0),
      ambience,
      group: canBatch
        ? `${settings.audienceOf(unit)} ${isGlobal || this.itemsKey(neighbour.includeContext)}`
        : undefined,
      isGlobal,
      sight: isGlobal ? this.sightOf(key, [unit, ...unit.bodyImports]) : undefined,
      isOrdered,
      canPrune,
      isReplaceable: settings.allowsOverlay && canBatch && !isOrdered && isSelfContained,
      partsOf: (isPruned) => this.partsOf(member, isPruned),
      keyOf: (isPruned) => {
        const key = keys.get(isPruned) ?? actionKey(member.partsOf(isPruned));
        keys.set(isPruned, key);
        return key;
      },
    };
    return member;
  }
}
