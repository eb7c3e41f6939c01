// Code reaches a name in another unit's namespace only by naming that unit. All else that a unit inherits through its
// imports can affect it without being named: headers, macros and global blocks. That is its include context.
import { parseDefine } from "../../language/lex/directives.ts";
import { configuresLibrary } from "../../language/lex/standard-headers.ts";
import { isContextFreeInclude } from "../../language/traits.ts";
import type { Unit } from "../../project/graph.ts";
import { present } from "../../support/diagnostic.ts";
import type { LoweredUnit } from "../lowering/lowered-unit.ts";
import { namespacesOf } from "./namespaces.ts";

export interface IncludeContext {
  /** In order: the legacy includes, and the names of the units that are always included. */
  includeSequence: ReadonlySet<string>;
  /**
   * The units that pruning keeps even if nothing names them: those with a global block, those whose namespace encloses
   * another's, those that configure a header with macros, and those that can put a section entry into an importer's
   * object.
   */
  alwaysIncluded: ReadonlySet<Unit>;
  standardHeaders: ReadonlySet<string>;
  /** The standard headers that its legacy headers include. It may list more than that. */
  indirectHeaders: ReadonlySet<string>;
  hasLegacyIncludes: boolean;
  configuresLibrary: boolean;
  /** A legacy header may run code before `main`, in the first object that includes it. */
  headersHaveDynamicInit: boolean;
  /** Symbol summaries do not describe all that is visible to it. */
  isOpaque: boolean;
  /** Something in it, or in a header, belongs to one object file: a section entry or a `static` variable, say. */
  needsOwnObject: boolean;
}

export interface UnitIncludeContext {
  declaration: IncludeContext;
  definition: IncludeContext;
  /** Whether another unit's namespace lies inside this one's, as `a::B` lies inside the unit `a`. */
  isEnclosing: boolean;
}

const EMPTY: ReadonlySet<never> = new Set();

function setOf<T>(items: readonly T[] = []): ReadonlySet<T> {
  return items.length === 0 ? EMPTY : new Set(items);
}

/** Most units add nothing to what their first import has, and then share its set. */
function union<T>(sets: readonly ReadonlySet<T>[]): ReadonlySet<T> {
  return sets.reduce((all, each) =>
    each === all || each.isSubsetOf(all) ? all : all.size === 0 ? each : all.union(each),
  );
}

function merge(parts: readonly IncludeContext[]): IncludeContext {
  return {
    includeSequence: union(parts.map((part) => part.includeSequence)),
    alwaysIncluded: union(parts.map((part) => part.alwaysIncluded)),
    standardHeaders: union(parts.map((part) => part.standardHeaders)),
    indirectHeaders: union(parts.map((part) => part.indirectHeaders)),
    hasLegacyIncludes: parts.some((part) => part.hasLegacyIncludes),
    configuresLibrary: parts.some((part) => part.configuresLibrary),
    headersHaveDynamicInit: parts.some((part) => part.headersHaveDynamicInit),
    isOpaque: parts.some((part) => part.isOpaque),
    needsOwnObject: parts.some((part) => part.needsOwnObject),
  };
}

/** What one part of a unit adds by itself. */
function ownContext(lowered: LoweredUnit, part: "declaration" | "definition", isEnclosing: boolean): IncludeContext {
  const [{ unit, defines }, { summary, digests, probe }] = [lowered, present(lowered.split, lowered.id)];
  const facts = part === "declaration" ? summary.traits.declaration : summary.traits.whole;
  const hasLegacyIncludes = facts.legacyIncludes.length > 0;
  const configuresHeaders = facts.legacyIncludes.some((line) => !isContextFreeInclude(line) || defines.length > 0);
  const isAlwaysIncluded = facts.hasGlobalBlock || facts.dependsOnObjectFile || isEnclosing || configuresHeaders;
  return {
    // A package's defines can change what a header expands to, so they are part of the entry.
    includeSequence: setOf([
      ...facts.legacyIncludes.map((line) => (defines.length > 0 ? `${defines} ${line}` : line)),
      ...(isAlwaysIncluded ? [`unit ${unit.name}`] : []),
    ]),
    alwaysIncluded: setOf(isAlwaysIncluded ? [unit] : []),
    standardHeaders: setOf(facts.standardHeaders),
    indirectHeaders: setOf(hasLegacyIncludes ? probe?.standardHeaders : []),
    hasLegacyIncludes,
    configuresLibrary: facts.configuresLibrary || defines.some((define) => configuresLibrary(parseDefine(define).name)),
    headersHaveDynamicInit: digests?.[part].headersHaveDynamicInit ?? hasLegacyIncludes,
    isOpaque: digests?.[part].isOpaque ?? true,
    needsOwnObject: facts.dependsOnObjectFile || probe?.headerState === "declaration" || probe?.headerState === part,
  };
}

/** Each unit must come after those that its declaration imports. */
export function includeContextsOf(
  units: readonly LoweredUnit[],
  importable: Iterable<string>,
): Map<Unit, UnitIncludeContext> {
  const enclosing = new Set([...importable].flatMap((name) => namespacesOf(name).slice(0, -1)));
  const declared = new Map<Unit, IncludeContext>();
  const inherited = (imports: readonly Unit[]): IncludeContext[] => imports.flatMap((each) => declared.get(each) ?? []);
  for (const lowered of units.filter(({ split }) => split)) {
    const own = ownContext(lowered, "declaration", enclosing.has(lowered.unit.name));
    declared.set(lowered.unit, merge([...inherited(lowered.unit.imports), own]));
  }
  const contexts = new Map<Unit, UnitIncludeContext>();
  for (const lowered of units) {
    const { unit } = lowered;
    const [declaration, isEnclosing] = [declared.get(unit), enclosing.has(unit.name)];
    if (!declaration) continue;
    const parts = [declaration, ...inherited(unit.bodyImports), ownContext(lowered, "definition", isEnclosing)];
    contexts.set(unit, { declaration, definition: merge(parts), isEnclosing });
  }
  return contexts;
}
