import { getOrCreate } from "../../support/concurrency.ts";
import { innerPath, type Path } from "../outline/scopes.ts";
import { type Item, isBlock, type Name } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { isIntegerConstant } from "./constants.ts";
import { type Declared, declaredBy, listedNames, type NameKind } from "./declared.ts";

export interface Entry extends Declared {
  item: Item;
  inClass: boolean;
}

/**
 * What a fully qualified name means in the imported units. `isNearest` says that it is in the innermost scope that is
 * searched, so no header's name can hide it.
 */
export type ImportedNames = (qualifiedName: string, isNearest: boolean) => NameKind | undefined;

/** Comparing each overload of a name with all the others would take quadratic time, so only this many are compared. */
export const MAX_OVERLOADS = 64;

function kindOf(entries: readonly Entry[]): NameKind {
  const kinds = new Set(entries.map((entry) => entry.kind));
  if (kinds.has("constant")) kinds.delete("variable");
  if (kinds.has("class") || kinds.has("enum")) kinds.delete("alias");
  const [only, other] = kinds;
  return only !== undefined && other === undefined ? only : "unknown";
}

/** The names that a unit declares. It knows nothing of headers or using-directives, so a miss means "not known". */
export class NameTable {
  private readonly entries = new Map<string, Entry[]>();
  /** For each class: the qualified names of its bases, with `undefined` for each that is declared outside the unit. */
  private readonly bases = new Map<string, (string | undefined)[]>();

  constructor(
    private readonly code: Code,
    private readonly imported: ImportedNames,
  ) {}

  add(items: readonly Item[], path: Path, inClass = false): void {
    for (const item of items) {
      for (const declared of declaredBy(this.code, item, inClass)) {
        const { declarator, kind } = declared;
        const isConstant =
          kind === "variable" &&
          item.kind === "declaration" &&
          declarator &&
          isIntegerConstant(this.code, this, path, { declaration: item, declarator });
        this.record(path, { ...declared, kind: isConstant ? "constant" : kind, item, inClass });
      }
      if (isBlock(item)) this.add(item.items, innerPath(path, item));
      const definition = item.kind === "declaration" ? item.specifiers.definition : undefined;
      if (!definition?.name) continue;
      const inner = [...path, ...definition.name.parts];
      const bases = definition.bases.map((base) => this.locate(base, path));
      this.bases.set(inner.join("::"), [...(this.bases.get(inner.join("::")) ?? []), ...bases]);
      if (definition.key !== "enum") this.add(definition.members, inner, true);
      else
        for (const name of listedNames(this.code, definition.open))
          this.record(inner, { name, kind: "constant", item, inClass: true });
    }
  }

  private record(path: Path, entry: Entry): void {
    getOrCreate(this.entries, [...path, entry.name].join("::"), () => []).push(entry);
  }

  /** The declarations of a name in exactly this scope, in source order. */
  declarations(path: Path, name: string): readonly Entry[] {
    return this.entries.get([...path, name].join("::")) ?? [];
  }

  private *candidates(name: Name, path: Path): Generator<string> {
    const start = this.code.text(name.from) === "::" ? 0 : path.length;
    for (let depth = start; depth >= 0; depth--) {
      const scope = path.slice(0, depth);
      yield [...scope, ...name.parts].join("::");
      // Stop if the name may be inherited, or if this scope declares its first part, which hides the outer scopes.
      if (this.bases.get(scope.join("::"))?.length || this.entries.has([...scope, name.parts[0]].join("::"))) return;
    }
  }

  private locate(name: Name, path: Path): string | undefined {
    return this.candidates(name, path).find((key) => this.bases.has(key));
  }

  /** What a name means at the place where it is written. */
  lookUp(name: Name, path: Path): NameKind | undefined {
    let isNearest = true;
    for (const key of this.candidates(name, path)) {
      const entries = this.entries.get(key);
      const kind = entries
        ? entries[0] && entries[0].item.from <= name.from && kindOf(entries)
        : this.imported(key, isNearest);
      if (kind) return kind;
      isNearest = false;
    }
    return undefined;
  }

  /** The kind of a class's own or inherited member. It is `unknown` if a base from elsewhere might have one. */
  member(classKey: string, name: string, seen = new Set<string>()): NameKind | undefined {
    const entries = this.entries.get(`${classKey}::${name}`);
    if (entries)
      return entries.every((entry) => entry.kind === "member")
        ? "member"
        : entries.find((entry) => entry.kind !== "member")?.kind;
    seen.add(classKey);
    for (const base of this.bases.get(classKey) ?? []) {
      if (base === undefined) return "unknown";
      const kind = seen.has(base) ? undefined : this.member(base, name, seen);
      if (kind) return kind;
    }
    return undefined;
  }

  /** The types and constants that importers may need to recognize, of the items that pass the test. */
  exported(isVisible: (entry: Entry) => boolean): Record<string, NameKind> {
    const names: Record<string, NameKind> = {};
    for (const [key, entries] of this.entries) {
      const kind = kindOf(entries);
      if (kind !== "member" && kind !== "function" && entries.some(isVisible)) names[key] = kind;
    }
    return names;
  }
}
