// What a unit's compile has in sight besides names in other units' namespaces, which only spelling them can reach.

import { parseDefine } from "../../language/lex/directives.ts";
import { configuresLibrary } from "../../language/lex/standard-headers.ts";
import type { SymbolDigest } from "../../language/symbols/unit.ts";
import { type IncludeFacts, isContextFreeInclude } from "../../language/traits.ts";
import type { Unit } from "../../project/graph.ts";
import { present } from "../../support/diagnostic.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { namespacesOf } from "./namespaces.ts";

export interface IncludeContext {
  /** In order: the legacy includes, and the names of the `kept` units. */
  items: ReadonlySet<string>;
  /**
   * The units that count even if nothing spells their names: those with a global block, those whose namespace encloses
   * another's, those that include a header in a way that only they can, and those that may add to an importer's object.
   */
  kept: ReadonlySet<Unit>;
  standardHeaders: ReadonlySet<string>;
  /** The standard headers that it gets through legacy ones, or a few more. */
  indirectHeaders: ReadonlySet<string>;
  hasLegacyIncludes: boolean;
  configuresLibrary: boolean;
  /** A legacy header may run code before `main`, in the first object that includes it. */
  headersHaveDynamicInit: boolean;
  /** Footprints do not tell all that it has in sight. */
  isOpaque: boolean;
  /** Something in it, or in a header, belongs to one object file: a section entry or a `static` variable, say. */
  needsOwnObject: boolean;
}

export interface UnitIncludeContext {
  declaration: IncludeContext;
  definition: IncludeContext;
  isEnclosing: boolean;
}

const NONE: ReadonlySet<string> = new Set();

/** Most units add nothing to what their first import has, and then share its set. */
function union<T>(sets: readonly ReadonlySet<T>[]): ReadonlySet<T> {
  return sets.reduce((all, each) =>
    each === all || each.isSubsetOf(all) ? all : all.size === 0 ? each : all.union(each),
  );
}

function merge(parts: readonly IncludeContext[]): IncludeContext {
  return {
    items: union(parts.map((part) => part.items)),
    kept: union(parts.map((part) => part.kept)),
    standardHeaders: union(parts.map((part) => part.standardHeaders)),
    indirectHeaders: union(parts.map((part) => part.indirectHeaders)),
    hasLegacyIncludes: parts.some((part) => part.hasLegacyIncludes),
    configuresLibrary: parts.some((part) => part.configuresLibrary),
    headersHaveDynamicInit: parts.some((part) => part.headersHaveDynamicInit),
    isOpaque: parts.some((part) => part.isOpaque),
    needsOwnObject: parts.some((part) => part.needsOwnObject),
  };
}

export function includeContextsOf(
  graph: UnitGraph,
  declarations: Pick<Declarations, "of">,
): Map<Unit, UnitIncludeContext> {
  const enclosing = new Set([...graph.byName.keys()].flatMap((name) => namespacesOf(name).slice(0, -1)));
  function own(
    unit: Unit,
    reach: IncludeFacts,
    symbols: SymbolDigest | undefined,
    hasHeaderState: boolean,
  ): IncludeContext {
    const { defines } = graph.sourceOf(unit);
    const configuresHeaders = reach.legacyIncludes.some((line) => !isContextFreeInclude(line) || defines.length > 0);
    const isKept = reach.hasGlobalBlock || reach.dependsOnObjectFile || enclosing.has(unit.name) || configuresHeaders;
    return {
      // With its package's defines, a header is not the one that another unit would get.
      items: new Set([
        ...reach.legacyIncludes.map((line) => (defines.length > 0 ? `${defines} ${line}` : line)),
        ...(isKept ? [`unit ${unit.name}`] : []),
      ]),
      kept: new Set(isKept ? [unit] : []),
      standardHeaders: new Set(reach.standardHeaders),
      indirectHeaders: reach.legacyIncludes.length > 0 ? new Set(declarations.of(unit)?.probe?.standardHeaders) : NONE,
      hasLegacyIncludes: reach.legacyIncludes.length > 0,
      configuresLibrary:
        reach.configuresLibrary || defines.some((define) => configuresLibrary(parseDefine(define).name)),
      headersHaveDynamicInit: symbols?.headersHaveDynamicInit ?? reach.legacyIncludes.length > 0,
      isOpaque: symbols?.isOpaque ?? true,
      needsOwnObject: reach.dependsOnObjectFile || hasHeaderState,
    };
  }
  const declared = new Map<Unit, IncludeContext>();
  const seenThrough = (units: readonly Unit[]): IncludeContext[] => units.flatMap((each) => declared.get(each) ?? []);
  for (const unit of graph.order) {
    const [traits, symbols] = [declarations.of(unit)?.summary.traits, declarations.of(unit)?.digests];
    if (traits)
      declared.set(
        unit,
        merge([
          ...seenThrough(unit.imports),
          own(
            unit,
            traits.declaration,
            symbols?.declaration,
            declarations.of(unit)?.probe?.headerState === "declaration",
          ),
        ]),
      );
  }
  const result = new Map<Unit, UnitIncludeContext>();
  for (const [unit, declaration] of declared) {
    const {
      summary: { traits },
      digests: symbols,
    } = present(declarations.of(unit), unit.name);
    const definition = merge([
      declaration,
      ...seenThrough(unit.bodyImports),
      own(unit, traits.whole, symbols?.definition, declarations.of(unit)?.probe?.headerState !== undefined),
    ]);
    result.set(unit, { declaration, definition, isEnclosing: enclosing.has(unit.name) });
  }
  return result;
}
