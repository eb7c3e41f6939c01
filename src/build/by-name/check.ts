// Rebuild by name. A compile's key changes with any declaration of the units that it includes. Before compiling again,
// lev compares those units' headers with the versions that the object was last checked against, and keeps the object if
// its code uses nothing that changed.
import { importOrder, type Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import type { ActionKey } from "../../support/hash.ts";
import type { Declarations } from "../lowering/declarations.ts";
import { areComparable } from "../lowering/name-store.ts";
import type { PlanInputs, UnitInfo } from "../planning/plan-inputs.ts";
import type { Session } from "../session.ts";
import { HeaderIndex } from "./header-names.ts";
import {
  type Declaration,
  type Header,
  type IncludedUnit,
  NOT_INCLUDED,
  readHeader,
  splitNames,
  type TranslationUnit,
} from "./translation-unit.ts";
import { findUsedChange, NameUse } from "./used-changes.ts";

/** By unit name, in the order of inclusion: the `declarationKey` of each header. */
export type Versions = Record<string, string>;

/** One compile, or the part of a batch that some of its members make up. */
export interface Subject {
  members: readonly UnitInfo[];
  isStandalone: boolean;
  /** The input list of the compile, which must be fresh. */
  inputs: ActionKey | undefined;
  hasTemplateInit: boolean;
  /** If set, the earlier versions also list units that only other members include. */
  isPartOfBatch?: boolean;
}

/** With these, the compiler generates code for unused declarations, or code can ask for all the members of a class. */
const SEES_UNUSED = /^-f(keep-|emit-all-decls|coverage-mapping|reflection|no-inline-dllexport|dump-)/;

function describe(unit: string, title = unit): string {
  if (title === unit || title === "") return `the interface of ${unit} has changed`;
  const place = title.startsWith(`${unit}::`) ? "" : ` in ${unit}`;
  return `${title.startsWith("#") ? `\`${title}\`` : `the declaration of ${title}`}${place} has changed`;
}

export class NameCheck {
  /** By id: why a unit has to leave its patchable batch. */
  readonly reasons = new Map<string, string>();
  private readonly headers = new Map<string, Header | undefined>();
  private readonly index: HeaderIndex;
  private readonly isEnabled: boolean;

  constructor(
    private readonly session: Session,
    private readonly declarations: Declarations,
    private readonly inputs: PlanInputs,
    private readonly sees: TranslationUnit["sees"],
  ) {
    const { request, flags, toolchain, hasAuxiliaryFiles } = session;
    const all = [...toolchain.compiler.driverFlags, ...flags];
    this.index = new HeaderIndex(session);
    this.isEnabled =
      toolchain.byNameFlags !== undefined &&
      !request.isStrict &&
      !request.exportsObjects &&
      !hasAuxiliaryFiles &&
      !all.some((flag) => SEES_UNUSED.test(flag));
  }

  /** Undefined where lev does not know all the names that the compile uses. */
  versionsFor(subject: Pick<Subject, "members" | "isStandalone">): Versions | undefined {
    const isPlain = ({ split, flags, modulesKey }: UnitInfo): boolean => !!split && flags.length === 0 && !modulesKey;
    if (!this.isEnabled || !subject.members.every(isPlain)) return undefined;
    const units = subject.members.map(({ unit }) => unit);
    return Object.fromEntries(
      this.inputs.pruning
        .includedBy(units, subject.isStandalone)
        .map((unit) => [unit.name, this.declarations.of(unit)?.declarationKey ?? ""]),
    );
  }

  private header(name: string, version: string): Header | undefined {
    return getOrCreate(this.headers, `${name} ${version}`, () => {
      const stored = this.declarations.store.declared(this.inputs.byName.get(name)?.id ?? "", version);
      return stored && readHeader(stored);
    });
  }

  /** Returns the name of a unit whose two versions cannot be compared. */
  private compared(subject: Subject, before: Versions | undefined): IncludedUnit[] | string {
    const { inputs } = this;
    const now = this.versionsFor(subject) ?? {};
    const included: IncludedUnit[] = [];
    for (const name of Object.keys({ ...before, ...now })) {
      const info = inputs.byName.get(name);
      if (!info) return name;
      const [old, current] = [before ?? now, now].map((each) => (Object.hasOwn(each, name) ? each[name] : undefined));
      if (old && current && !areComparable(old, current)) return name;
      const [earlier, later] = [old, current].map((each) =>
        each === undefined ? NOT_INCLUDED : this.header(name, each),
      );
      if (!earlier || !later) return name;
      const { unit, object, flags, modulesKey } = info;
      const isCompiled =
        !subject.members.includes(info) &&
        unit.role === "unit" &&
        !object &&
        flags.length === 0 &&
        !modulesKey &&
        unit.package.isLocal;
      // A compile that is not standalone has the `#include`s of all its imports, whether it includes their code or not.
      const isKept = ({ kind, within }: Declaration): boolean =>
        kind !== "directive" && (within.length > 0 || !!current || !subject.isPartOfBatch);
      const strip = (header: Header): Header =>
        subject.isStandalone || (old && current)
          ? header
          : { ...header, declarations: header.declarations.filter(isKept) };
      included.push({ unit, before: strip(earlier), now: strip(later), isCompiled });
    }
    return included;
  }

  private translationUnit(subject: Subject, included: IncludedUnit[]): TranslationUnit | undefined {
    const { session, declarations } = this;
    const { members, hasTemplateInit } = subject;
    const used = members.flatMap(({ id, text }) => declarations.store.used(id, text) ?? []);
    if (used.length < members.length) return undefined;
    const hasLegacyIncludes = members.some((each) => each.includeContext?.definition.hasLegacyIncludes);
    const seen = new Set<Unit>();
    const probed = hasLegacyIncludes ? members.flatMap(({ unit }) => [unit, ...importOrder(unit, seen)]) : [];
    const expanded = probed.flatMap((unit) => {
      const { probe, bodyProbe } = declarations.of(unit) ?? {};
      return [probe, bodyProbe].flatMap((each) => splitNames(each?.expandedNames ?? ""));
    });
    return {
      ...{ included, hasTemplateInit, hasLegacyIncludes, sees: this.sees },
      words: used.flatMap(({ words }) => splitNames(words)),
      specializations: used.flatMap(({ specializations }) => specializations.map(splitNames)),
      privateNames: members.flatMap(({ split }) => split?.summary.traits.privateNames ?? []),
      headers: this.index.namesOf(session.hashes.pathsOf(subject.inputs), new Set(expanded)),
    };
  }

  private asItIsNow(subject: Subject): TranslationUnit | undefined {
    const included = this.compared(subject, undefined);
    return typeof included === "string" ? undefined : this.translationUnit(subject, included);
  }

  /** Why code that was right for these versions must be compiled again, or undefined if it need not be. */
  reasonToCompile(subject: Subject, before: Versions): string | undefined {
    const included = this.compared(subject, before);
    if (typeof included === "string") return describe(included);
    const tu = this.translationUnit(subject, included);
    if (!tu) return "the names that it uses are no longer kept";
    const change = findUsedChange(tu);
    if (change) return describe(change.unit.name, change.title);
    if (!subject.isStandalone) return undefined;
    const order = Object.keys(this.versionsFor(subject) ?? {});
    return order.join() !== Object.keys(before).join() ? "the list of its imports has changed" : undefined;
  }

  /** Whether code in the header of one of these units may use a name. To declare it is no use. */
  isUsedInHeaders(units: readonly string[], name: string): boolean {
    const uses = ({ names, words, called }: Declaration): boolean =>
      called !== undefined && (names.includes(name) ? called : words).includes(name);
    return units.some((unit) => {
      const version = this.inputs.byName.get(unit)?.split?.declarationKey;
      return (version && this.header(unit, version))?.declarations.some(uses) ?? true;
    });
  }

  /** Whether the code may use a function of this unit that has an `assert`. */
  usesAssertOf(subject: Subject, name: string): boolean {
    const tu = this.asItIsNow(subject);
    if (!tu) return true;
    const { declarations = [] } = tu.included.find(({ unit }) => unit.name === name)?.now ?? {};
    const use = declarations.length > 0 ? new NameUse(tu) : undefined;
    return declarations.some((each) => each.words.includes("assert") && use?.counts(each));
  }

  /** Tells whether the code uses a name. Undefined if that is not known. */
  usedBy(subject: Subject): ((name: string) => boolean) | undefined {
    const tu = this.asItIsNow(subject);
    return tu && new NameUse(tu).has;
  }
}
