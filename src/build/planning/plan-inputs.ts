// What the planner needs to know about each unit: which speed-ups are safe for it, and what its compile key covers.
import { declarationEdges, isImportable, type Unit } from "../../project/graph.ts";
import { transitiveHash } from "../../project/transitive-hash.ts";
import type { Visibility } from "../../project/visibility.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { type KeyParts, OWN_TEXT } from "../actions/action.ts";
import type { LoweredUnit } from "../lowering/lowered-unit.ts";
import { type BatchCandidate, isBatchable, NamespaceConflictChecker } from "./conflicts/namespaced.ts";
import { includeContextsOf, type UnitIncludeContext } from "./include-context.ts";
import { indexNamespaces, type NamespaceIndex } from "./namespaces.ts";
import { Pruning } from "./pruning.ts";

export interface PlanSettings {
  flagsPart: KeyParts;
  headersPart: KeyParts;
  /** Whether every unit is compiled with no batch, no precompiled header and no pruning. */
  isStandalone: boolean;
  allowsBatches: boolean;
  /** False under the linker's `--wrap`, which redirects calls to global names only between objects. */
  allowsGlobalBatches: boolean;
  /** Which batches can be patched. See `Toolchain`. */
  patching?: "any" | "independent";
  /** Returns the same string for two units if they are in one package and are linked into the same programs. */
  programsOf(unit: Unit): string;
}

export interface LoweredProgram {
  /** In initialization order. */
  units: readonly LoweredUnit[];
  /** The names of all units that can be imported, whether the build needs them or not. */
  importable: Iterable<string>;
  visibility: Visibility;
}

export interface UnitInfo extends LoweredUnit {
  /** Its name in a batch's record. Two packages may each have a source file of one name, so those go by their ids. */
  memberName: string;
  includeContext?: UnitIncludeContext;
  /** Units can share a batch only if this is set and the same: the same programs link them, with the same headers. */
  group?: string;
  /** For a global unit: a hash of its symbol summary, and of those of all the declarations that it sees. */
  transitiveSymbolsHash?: ActionKey;
  /** Whether its place in the link matters: it may run code before `main`, or add entries to a section. */
  isOrderSensitive: boolean;
  canPrune: boolean;
  isPatchable: boolean;
  keyParts(isStandalone: boolean): KeyParts;
  keyOf(isStandalone: boolean): ActionKey;
  /** The same without the declarations of other units. While it stands, an object can be checked by name. */
  ownKeyOf(isStandalone: boolean): ActionKey;
}

const INTERFACE_PART = "the interface of ";

/** Legacy code has long comments and large macros, so its tokens tell its cost better than its size does. */
const BYTES_PER_TOKEN = 4;

export class PlanInputs {
  /** In initialization order. */
  readonly all: UnitInfo[];
  /** The units that can be imported. */
  readonly byName: ReadonlyMap<string, UnitInfo>;
  /** The units that can be in a patchable batch, by `memberName`. */
  readonly members: ReadonlyMap<string, UnitInfo>;
  readonly pruning: Pruning;
  private readonly lowered: ReadonlyMap<Unit, LoweredUnit>;
  private readonly visibility: Visibility;
  private readonly namespaces: NamespaceIndex;
  private readonly candidates = new Map<Unit, BatchCandidate>();
  private readonly sequenceKeys = new Map<ReadonlySet<string>, ActionKey>();
  private readonly declaredSymbolsHash = transitiveHash(
    (unit) => this.lowered.get(unit)?.split?.digests?.declaration.key,
    declarationEdges,
  );
  private checker: NamespaceConflictChecker | undefined;

  constructor(
    { units, importable, visibility }: LoweredProgram,
    private readonly settings: PlanSettings,
  ) {
    this.lowered = new Map(units.map((each) => [each.unit, each]));
    this.visibility = visibility;
    const contexts = includeContextsOf(units, importable);
    this.namespaces = indexNamespaces([...contexts.keys()].filter(isImportable));
    this.pruning = new Pruning(this.lowered, visibility, contexts, this.namespaces);
    this.all = units.map((each) => this.infoOf(each, contexts.get(each.unit)));
    this.byName = new Map(this.all.filter(({ unit }) => isImportable(unit)).map((each) => [each.unit.name, each]));
    const sources = this.all.filter(({ unit, isGlobal }) => isGlobal && !isImportable(unit));
    this.members =
      sources.length === 0
        ? this.byName
        : new Map([...this.byName, ...sources.map((each) => [each.id, each] as const)]);
  }

  /** Whether the members of a patchable batch must not reach each other. */
  get needsIndependentMembers(): boolean {
    return this.settings.patching === "independent";
  }

  /** For two units of one group that have all their code in their own namespaces. */
  canShareNamespaced(one: UnitInfo, other: UnitInfo): boolean {
    this.checker ??= new NamespaceConflictChecker([...this.candidates.values()], this.namespaces, this.visibility);
    return this.checker.canShare(
      present(this.candidates.get(one.unit), one.id),
      present(this.candidates.get(other.unit), other.id),
    );
  }

  private sequenceKey({ definition: { includeSequence } }: UnitIncludeContext): ActionKey {
    return getOrCreate(this.sequenceKeys, includeSequence, () => actionKey([...includeSequence]));
  }

  /** A list, since an object with other property names for each unit is slow to build. */
  private keyParts(info: UnitInfo, isStandalone: boolean): [name: string, value: unknown][] {
    const { unit, text, flags, modulesKey, cCompilerKey, includeContext } = info;
    const { settings, pruning } = this;
    const parts = Object.entries({
      ...settings.flagsPart,
      [OWN_TEXT]: text,
      "the use of pruning and precompiled headers": [isStandalone, unit.package.isLocal],
      "a flag of its own": flags,
      "a module that it imports": modulesKey,
      "the C compiler or a C flag": cCompilerKey,
      ...((includeContext?.definition.hasLegacyIncludes ?? true) && settings.headersPart),
    } as KeyParts);
    if (isStandalone || !includeContext) {
      for (const other of [...unit.imports, ...unit.bodyImports])
        parts.push([INTERFACE_PART + other.name, this.lowered.get(other)?.split?.interfaceKey() ?? ""]);
      return parts;
    }
    const { units, folders } = pruning.needs(unit);
    for (const other of units) parts.push([INTERFACE_PART + other.name, pruning.keyOf(other)]);
    // The declaration sees less than the definition, so moving an import from one to the other can break it.
    const inherited = [this.sequenceKey(includeContext), folders, pruning.namesInDeclaration(unit)];
    return [...parts, ["the set of headers and units that it inherits", inherited]];
  }

  /** A macro that configures a system header must be defined before that header is read, so its unit is standalone. */
  private canPrune(lowered: LoweredUnit, context: UnitIncludeContext | undefined): boolean {
    const { split, object, modulesKey, flags } = lowered;
    if (!split || this.settings.isStandalone || object || modulesKey || flags.length > 0) return false;
    const [{ probe }, { traits }] = [split, split.summary];
    const configuresHeaders =
      (traits.definesBeforeInclude && probe?.configuresSystemHeader !== false) ||
      probe?.configuresLibrary ||
      context?.definition.configuresLibrary;
    return !configuresHeaders && !traits.hidesMacros;
  }

  private groupOf(candidate: BatchCandidate, isGlobal: boolean): string | undefined {
    const { allowsBatches, allowsGlobalBatches, programsOf } = this.settings;
    const { unit, traits, includeContext } = candidate;
    // The `thread_local` variables of one object are all initialized when the first is used.
    if (!allowsBatches || includeContext.definition.needsOwnObject || traits.hasThreadLocalInit) return undefined;
    const canBatch = isGlobal ? allowsGlobalBatches && !includeContext.definition.isOpaque : isBatchable(candidate);
    return canBatch ? `${programsOf(unit)} ${isGlobal || this.sequenceKey(includeContext)}` : undefined;
  }

  private infoOf(lowered: LoweredUnit, includeContext: UnitIncludeContext | undefined): UnitInfo {
    const { unit, split, isGlobal, object } = lowered;
    const [traits, context] = [split?.summary.traits, includeContext?.definition];
    const canPrune = this.canPrune(lowered, includeContext);
    const candidate = traits && includeContext && { unit, traits, includeContext };
    if (candidate) this.candidates.set(unit, candidate);
    const group = candidate && canPrune ? this.groupOf(candidate, isGlobal) : undefined;
    const hasDynamicInit = !traits || !context || traits.hasDynamicInit || context.headersHaveDynamicInit;
    const isOrderSensitive = hasDynamicInit || context.needsOwnObject || !!object;
    // Patching tells the members' symbols apart by their namespaces, or in global code by the names that each defines.
    const isSelfContained = isGlobal
      ? this.settings.patching === "any"
      : !context?.hasLegacyIncludes && !traits?.extendsDeclaration;
    const isBuiltIn = traits?.exposesVariable && !this.needsIndependentMembers;
    const { tokens = 0, key } = split?.digests?.definition ?? {};
    const keys: ActionKey[] = [];
    const info: UnitInfo = {
      ...lowered,
      ...{ includeContext, group, isOrderSensitive, canPrune },
      memberName: isImportable(unit) ? unit.name : lowered.id,
      bytes: isGlobal ? tokens * BYTES_PER_TOKEN : lowered.bytes,
      transitiveSymbolsHash: isGlobal
        ? actionKey(key, [unit, ...unit.bodyImports].map(this.declaredSymbolsHash))
        : undefined,
      isPatchable:
        this.settings.patching !== undefined &&
        group !== undefined &&
        !isOrderSensitive &&
        isSelfContained &&
        !isBuiltIn,
      keyParts: (isStandalone) => Object.fromEntries(this.keyParts(info, isStandalone)),
      keyOf: (isStandalone) => (keys[Number(isStandalone)] ??= actionKey(this.keyParts(info, isStandalone))),
      ownKeyOf: (isStandalone) =>
        actionKey(
          this.keyParts(info, isStandalone).map((part) => (part[0].startsWith(INTERFACE_PART) ? part[0] : part)),
        ),
    };
    return info;
  }
}
