// Finds imports that a unit does not need, or needs only for its definition. Code that uses a unit normally names it,
// so the identifiers in each part decide. An import that could be used without being named counts as needed.
import type { Build } from "../../build/build.ts";
import { lastPartOf } from "../../build/planning/namespaces.ts";
import type { Traits } from "../../language/traits.ts";
import { isWithin } from "../../language/unit-name.ts";
import { allEdges, declarationEdges, isImportable, type Unit } from "../../project/graph.ts";
import { postOrder } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import type { Span } from "../../support/diagnostic.ts";

export interface Advice {
  unit: string;
  imported: string;
  kind: "unused" | "bodydep";
  span: Span;
  /** The standard headers that only this import passes on to the unit. */
  headers: string[];
}

type Part = "declaration" | "whole";

export function adviseOnImports({ units, graph, declarations }: Build): Advice[] {
  const words = new Map<string, Set<string>>();

  function traitsOf(unit: Unit): Traits | undefined {
    return declarations.of(unit)?.summary.traits;
  }

  function references(unit: Unit, part: Part, name: string): boolean {
    const own = getOrCreate(words, `${part} ${unit.name}`, () => new Set(traitsOf(unit)?.[part].words.split(" ")));
    return own.has(lastPartOf(name));
  }

  /** Whether a part of `user` may need what `other` declares or includes. */
  function needs(user: Unit, part: Part, other: Unit): boolean {
    const { hasGlobalBlock = false, legacyIncludes = [] } = traitsOf(other)?.declaration ?? {};
    if (references(user, part, other.name) || legacyIncludes.length > 0) return true;
    const names = Object.keys(declarations.of(other)?.summary.names ?? {});
    // The names of a unit around this one, and global ones, need no qualifier.
    const direct = isWithin(user.name, other.name)
      ? names
      : hasGlobalBlock
        ? names.filter((name) => !isWithin(name, other.name))
        : [];
    const isImplicitlyUsed =
      hasGlobalBlock && ["operator", "template"].some((word) => references(other, "declaration", word));
    return isImplicitlyUsed || direct.some((name) => references(user, part, name));
  }

  function adviceFor(unit: Unit, imported: Unit, span: Span): Advice | undefined {
    const isBody = unit.bodyImports.includes(imported);
    const others = [...unit.imports, ...(isBody ? unit.bodyImports : [])].filter((each) => each !== imported);
    const visibleAnyway = postOrder(others, declarationEdges);
    const brought = [imported, ...postOrder([imported], declarationEdges, new Set(visibleAnyway))];
    const isNeeded = (user: Unit, part: Part, among = brought): boolean =>
      among.some((other) => other !== user && needs(user, part, other));
    // A unit that imports this one may rely on the import being passed on.
    const importers = isBody
      ? []
      : graph.order.filter((each) => each !== unit && graph.visibility.definitionSees(each, unit));
    const isPassedOn = importers.some((importer) => {
      const indirect = brought.filter((other) => !allEdges(importer).includes(other));
      return isNeeded(importer, "whole", indirect);
    });
    const traits = traitsOf(unit);
    if (
      isPassedOn ||
      !traits ||
      (!isBody && isImportable(unit) && (traits.declaration.words === "" || isNeeded(unit, "declaration")))
    )
      return undefined;
    const headersOf = (units: Unit[]): Set<string> =>
      new Set(units.flatMap((each) => traitsOf(each)?.declaration.standardHeaders ?? []));
    const headers = [...headersOf(brought).difference(headersOf([unit, ...visibleAnyway]))].sort();
    // An import also causes a unit to be linked, and its dynamic initializers to run first.
    const hasEffect = postOrder([imported], allEdges).some(
      (each) =>
        each !== unit &&
        traitsOf(each)?.hasDynamicInit !== false &&
        (each.package !== unit.package || traits.hasDynamicInit),
    );
    const kind = isNeeded(unit, "whole") || hasEffect ? "bodydep" : "unused";
    if (kind === "bodydep" && (isBody || !isImportable(unit))) return undefined;
    return { unit: unit.name, imported: imported.name, kind, span, headers };
  }

  return units.flatMap((unit) =>
    unit.importSection.imports.flatMap(({ name, span }) => {
      const imported = graph.byName.get(name);
      return (imported && adviceFor(unit, imported, span)) ?? [];
    }),
  );
}
