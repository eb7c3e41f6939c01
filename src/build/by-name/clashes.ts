// A declaration that an importer does not use can still be an error there. The unit's own compile finds most errors,
// but not those that come from what only the importer includes:
//
//   A:  namespace :: { int limit(); }   // new
//   B:  namespace :: { extern int limit; }
//   C:  #import A  and  #import B       // only this compile sees both
import { wordSet } from "../../language/lex/keywords.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import type { Declaration, IncludedUnit, TranslationUnit } from "./translation-unit.ts";

/** Code that spells one of these means the standard library's macro. */
const STANDARD_MACROS = wordSet("NULL assert offsetof errno stdin stdout stderr");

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

/** A specialization is an error if its template has been instantiated for the same arguments further up. */
function mayPrecedeSpecialization(tu: TranslationUnit, own: IncludedUnit, declaration: Declaration): boolean {
  const later = [
    ...tu.specializations,
    ...tu.included.flatMap(({ unit, now }) => (tu.sees(own.unit, unit) ? [] : now.specializations)),
  ];
  if (later.length === 0) return false;
  const all = tu.included.flatMap(({ now }) => now.declarations);
  const declared = new Set([...tu.privateNames, ...atNamespaceScope(all).flatMap(({ names }) => names)]);
  const visible = tu.included.flatMap(({ unit, now }) => (tu.sees(own.unit, unit) ? now.declarations : []));
  const reached = namesReachedBy(declaration, visible);
  return later.some((words) => words.every((word) => reached.has(word) || !declared.has(word)));
}

/** A new or changed declaration of this unit that may be an error in the translation unit, though it is not used. */
export function findClash(tu: TranslationUnit, own: IncludedUnit): Declaration | undefined {
  const old = new Set(own.before.declarations.map(({ hash }) => hash));
  const added = own.now.declarations.filter(({ hash }) => !old.has(hash));
  if (added.length === 0) return undefined;
  const unrelated = unrelatedNames(tu, own);
  const members = new Set(own.now.declarations.flatMap(({ kind, names }) => (kind === "member" ? names : [])));
  const global = new Set(
    tu.included.flatMap(({ now }) =>
      atNamespaceScope(now.declarations).flatMap((each) => (each.isGlobal ? each.names : [])),
    ),
  );
  return added.find((declaration) => {
    const { kind, names, words, called } = declaration;
    const isMacro = (word: string): boolean =>
      tu.headers.definesMacro(word) && (!STANDARD_MACROS.has(word) || names.includes(word));
    // A header that only the importer includes may declare the same name, or another overload.
    const isAmbiguous = (word: string): boolean =>
      unrelated.has(word) || (global.has(word) && !own.before.words.has(word) && tu.headers.spells(word));
    const mayBeOverloaded = (name: string): boolean =>
      !members.has(name) && !names.includes(name) && !STANDARD_MACROS.has(name) && tu.headers.spells(name);
    return (
      [...names, ...words].some(isMacro) ||
      words.some((word) => !(kind === "member" && names.includes(word)) && isAmbiguous(word)) ||
      (called !== undefined && (called.some(mayBeOverloaded) || mayPrecedeSpecialization(tu, own, declaration)))
    );
  });
}
