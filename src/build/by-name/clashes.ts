// A declaration that an importer does not use can still be an error there. The unit's own compile finds most errors,
// but not those that come from what only the importer includes:
//
//   A:  namespace :: { int limit(); }   // new
//   B:  namespace :: { extern int limit; }
//   C:  #import A  and  #import B       // only this compile sees both
import { getOrCreate } from "../../support/concurrency.ts";
import type { Declaration, IncludedUnit, TranslationUnit } from "./translation-unit.ts";

/** Code that spells one of these means what the standard library or the language does. */
const STANDARD_NAME =
  /^(NULL|assert|offsetof|errno|std|std(in|out|err)|(u?int\w+|s?size|ptrdiff)_t|override|final|nodiscard)$/;

/** Checking more new declarations than this for each importer could take longer than compiling it. */
const MAX_ADDED = 200;

/** Neither unit's own compile sees the other's declarations. */
function areUnrelated({ sees }: TranslationUnit, one: IncludedUnit, other: IncludedUnit): boolean {
  return !sees(one.unit, other.unit) && !sees(other.unit, one.unit);
}

function atNamespaceScope(declarations: readonly Declaration[]): Declaration[] {
  return declarations.filter(({ kind, names }) => kind !== "member" && names.length > 0);
}

/** Whether code in another unit could find the declaration. To look into a unit's namespace, it must name that. */
function isReachableFrom({ now }: IncludedUnit, { isGlobal, within, names }: Declaration): boolean {
  return (isGlobal || within.every((name) => now.words.has(name))) && names.some((name) => now.words.has(name));
}

/** The declarations whose names an unrelated unit spells too. They count whether they are used or not. */
export function sharedNames(tu: TranslationUnit): Set<Declaration> {
  const shared = new Set<Declaration>();
  if (!tu.included.some(({ now, before }) => [now, before].some(hasGlobalCode))) return shared;
  const spellers = new Map<string, IncludedUnit[]>();
  for (const each of tu.included) for (const word of each.now.words) getOrCreate(spellers, word, () => []).push(each);
  for (const own of tu.included) {
    const versions = own.before === own.now ? [own.now] : [own.before, own.now];
    for (const declaration of versions.flatMap(({ declarations }) => atNamespaceScope(declarations))) {
      const finds = (other: IncludedUnit): boolean =>
        areUnrelated(tu, own, other) && isReachableFrom(other, declaration);
      if (declaration.names.some((name) => spellers.get(name)?.some(finds))) shared.add(declaration);
    }
  }
  return shared;
}

function hasGlobalCode({ declarations }: IncludedUnit["now"]): boolean {
  return declarations.some(({ isGlobal }) => isGlobal);
}

/** The names that unrelated units declare where this unit's code could find them, except those that it knows too. */
function unrelatedNames(tu: TranslationUnit, own: IncludedUnit): Set<string> {
  const isRedeclarable = ({ kind }: Declaration): boolean =>
    kind === "class" || kind === "namespace" || kind === "directive";
  const known = new Set(
    tu.included
      .flatMap(({ unit, now }) => (tu.sees(own.unit, unit) ? now.declarations : []))
      .flatMap((each) => (isRedeclarable(each) ? each.title : [])),
  );
  return new Set(
    tu.included
      .flatMap((other) => (areUnrelated(tu, own, other) ? atNamespaceScope(other.now.declarations) : []))
      .filter((each) => isReachableFrom(own, each) && !(isRedeclarable(each) && known.has(each.title)))
      .flatMap(({ names }) => names),
  );
}

/** The names that a declaration leads to, as if it were used. */
function namesReachedBy(start: Declaration, all: readonly Declaration[]): Set<string> {
  const reached = new Set([...start.within, ...start.words]);
  const has = (name: string): boolean => reached.has(name);
  for (let size = -1; size < reached.size; ) {
    size = reached.size;
    for (const { within, names, words } of all)
      if (within.every(has) && (names.length === 0 || names.some(has))) for (const word of words) reached.add(word);
  }
  return reached;
}

/**
 * Whether the code of a declaration may meet a specialization or an operator that its unit's own compile does not have.
 * A specialization is an error after its template has been instantiated for the same arguments, and an operator can
 * make an expression ambiguous.
 */
function meetsOtherCode(tu: TranslationUnit, own: IncludedUnit, declaration: Declaration): boolean {
  const { visible = [], other = [] } = Object.groupBy(tu.included, ({ unit }) =>
    tu.sees(own.unit, unit) ? "visible" : "other",
  );
  const operators = other
    .flatMap((each) => (areUnrelated(tu, own, each) ? each.now.declarations : []))
    .filter(({ kind, isGlobal }) => kind === "operator" && isGlobal);
  const heads = [
    ...tu.specializations,
    ...other.flatMap(({ now }) => now.specializations),
    ...operators.map(({ words }) => words),
  ];
  if (heads.length === 0 && !tu.hasLegacyIncludes) return false;
  const types = tu.included.flatMap(({ now }) => atNamespaceScope(now.declarations));
  const declared = new Set([...tu.privateNames, ...types.flatMap(({ names }) => names)]);
  const reached = namesReachedBy(
    declaration,
    visible.flatMap(({ now }) => now.declarations),
  );
  return (
    heads.some((words) => words.every((word) => reached.has(word) || !declared.has(word))) ||
    (tu.hasLegacyIncludes && reached.values().some(tu.headers.specializes))
  );
}

/** A new or changed declaration of this unit that may be an error in the translation unit, though it is not used. */
export function findClash(tu: TranslationUnit, own: IncludedUnit): Declaration | undefined {
  const old = new Set(own.before.declarations.map(({ hash }) => hash));
  const added = own.now.declarations.filter(({ hash }) => !old.has(hash));
  if (added.length === 0 || added.length > MAX_ADDED) return added[0];
  const { spells, definesMacro } = tu.headers;
  const unrelated = unrelatedNames(tu, own);
  const members = new Set(own.now.declarations.flatMap(({ kind, names }) => (kind === "member" ? names : [])));
  // A header that only the importer includes may declare a name again. That would have been an error for a name that
  // the unit looked up before, except where it is another overload.
  const lookedUp = new Set(own.before.declarations.flatMap(({ unqualified }) => unqualified));
  const hasOtherNames =
    tu.hasLegacyIncludes || tu.included.some((each) => areUnrelated(tu, own, each) && hasGlobalCode(each.now));
  return added.find((declaration) => {
    const { kind, names, words, unqualified, called } = declaration;
    const isMacro = (name: string): boolean =>
      definesMacro(name) && (!STANDARD_NAME.test(name) || names.includes(name));
    const isInHeader = (name: string): boolean =>
      !members.has(name) && !names.includes(name) && !STANDARD_NAME.test(name) && spells(name);
    return (
      [...names, ...words].some(isMacro) ||
      words.some((word) => unrelated.has(word) && !(kind === "member" && names.includes(word))) ||
      (hasOtherNames && unqualified.some((name) => !lookedUp.has(name) && isInHeader(name))) ||
      (called !== undefined && (called.some(isInHeader) || meetsOtherCode(tu, own, declaration)))
    );
  });
}
