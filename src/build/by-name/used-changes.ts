// Decides whether changed declarations can affect a translation unit. It starts from the names that the unit's own code
// and its legacy and system headers spell. A declaration counts once its names are used, and then uses names in turn:
//
//   Hub:   struct Hub { int get() const { return scale(); }  int scale() const;  int rare(); };
//   User:  int f(Hub h) { return h.get(); }   // uses Hub and get, and through get also scale, but not rare
//
// The object stays if the declarations that count are the same as before, in the same order. So a new declaration with a
// name that is used, such as another overload, is a change too.
import type { Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { findClash, sharedNames } from "./clashes.ts";
import type { Declaration, IncludedUnit, TranslationUnit } from "./translation-unit.ts";

/** A declaration that was added, removed, changed or moved, and that may matter. */
export interface UsedChange {
  unit: Unit;
  title?: string;
}

/** The names that a translation unit uses, directly or through the declarations that count. */
export class NameUse {
  private readonly used = new Set<string>();
  /** The declarations that wait for a name to be used. */
  private readonly waiting = new Map<string, Declaration[]>();
  private readonly counted = new Set<Declaration>();
  private readonly shared: ReadonlySet<Declaration>;
  private readonly countsAllCode: boolean;

  constructor(private readonly tu: TranslationUnit) {
    this.shared = sharedNames(tu);
    // A function that nothing calls still instantiates the templates that it names, and with them their initializers.
    this.countsAllCode = tu.hasTemplateInit || tu.included.some(({ now }) => now.hasInstanceEffects);
    for (const word of tu.words) this.used.add(word);
    const queue = tu.included.flatMap(({ now, isCompiled }) => {
      for (const each of isCompiled ? [] : now.declarations) this.counted.add(each);
      return now.declarations;
    });
    for (const each of this.counted) for (const word of each.words) this.used.add(word);
    for (let next = queue.pop(); next; next = queue.pop()) this.visit(next, queue);
  }

  has = (name: string): boolean => this.used.has(name) || this.tu.headers.spells(name);

  /** The names that a declaration is waiting for, or undefined if it counts. */
  private missingFor(declaration: Declaration): readonly string[] | undefined {
    const { within, names, called } = declaration;
    if (this.shared.has(declaration) || (this.countsAllCode && called)) return undefined;
    const scope = within.find((name) => !this.has(name));
    if (scope !== undefined) return [scope];
    return names.length === 0 || names.some(this.has) ? undefined : names;
  }

  private visit(declaration: Declaration, queue: Declaration[]): void {
    if (this.counted.has(declaration)) return;
    const missing = this.missingFor(declaration);
    for (const name of missing ?? []) getOrCreate(this.waiting, name, () => []).push(declaration);
    if (missing) return;
    this.counted.add(declaration);
    for (const word of [...declaration.within, ...declaration.words]) {
      if (this.used.has(word)) continue;
      this.used.add(word);
      for (const each of this.waiting.get(word) ?? []) queue.push(each);
    }
  }

  /** It may be asked about a declaration that is gone. */
  counts(declaration: Declaration): boolean {
    return this.counted.has(declaration) || this.missingFor(declaration) === undefined;
  }
}

function firstDifference(before: readonly Declaration[], now: readonly Declaration[]): Declaration | undefined {
  const index = now.findIndex((each, at) => each.hash !== before[at]?.hash);
  if (index < 0) return before[now.length];
  const isNew = !before.some(({ hash }) => hash === now[index]?.hash);
  return isNew || now.some(({ hash }) => hash === before[index]?.hash) ? now[index] : before[index];
}

function changeIn({ before, now, isCompiled }: IncludedUnit, use: NameUse): Declaration | undefined {
  const counting = new Set(now.declarations.flatMap((each) => (use.counts(each) ? each.hash : [])));
  const counts = (each: Declaration): boolean => !isCompiled || counting.has(each.hash) || use.counts(each);
  return firstDifference(before.declarations.filter(counts), now.declarations.filter(counts));
}

/** Returns undefined if compiling the translation unit again would give the same code, and no new error. */
export function findUsedChange(tu: TranslationUnit): UsedChange | undefined {
  const use = new NameUse(tu);
  for (const each of tu.included) {
    const changed = each.before === each.now ? undefined : (changeIn(each, use) ?? findClash(tu, each));
    if (changed) return { unit: each.unit, title: changed.title };
  }
  return undefined;
}
