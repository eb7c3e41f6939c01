// The names that legacy and system headers spell. A template in one of them may use a declaration that no unit names:
//
//   weigh.h:  template <class T> int weigh(const T& t) { return t.weight(); }
import { type NamesInHeader, namesInHeader } from "../../language/usage/header-text.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { readIfExists } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { Session } from "../session.ts";
import { type HeaderNames, splitNames } from "./translation-unit.ts";

const TABLE = "names in a header";

/** By name, the numbers of the files that have it. */
type Index = Map<string, number[]>;

export class HeaderIndex {
  private readonly numbers = new Map<string, number>();
  private readonly spelled: Index = new Map();
  private readonly defined: Index = new Map();
  private readonly specialized: Index = new Map();

  constructor(private readonly session: Session) {}

  private namesIn(path: string, hash: ContentHash): NamesInHeader {
    const { state, hashes } = this.session;
    const [storedHash, stored] = state.get<[ContentHash, NamesInHeader]>(TABLE, path) ?? [];
    if (stored && storedHash === hash) return stored;
    const names = namesInHeader(readIfExists(hashes.located(path), false)?.toString("latin1") ?? "");
    state.set(TABLE, path, [hash, names]);
    return names;
  }

  private numberOf(path: string): number {
    return getOrCreate(this.numbers, path, () => {
      const [number, hash] = [this.numbers.size, this.session.hashes.input(path)];
      const { words = "", macros = "", specialized = "" } = hash ? this.namesIn(path, hash) : {};
      for (const name of splitNames(words)) getOrCreate(this.spelled, name, () => []).push(number);
      for (const name of splitNames(macros)) getOrCreate(this.defined, name, () => []).push(number);
      // The standard library's specializations stand with their templates, and so come before any use.
      for (const name of splitNames(path.includes("/c++/") ? "" : specialized))
        getOrCreate(this.specialized, name, () => []).push(number);
      return number;
    });
  }

  /** `expanded` are the names that appear in these files only once their macros are expanded. */
  namesOf(paths: readonly string[], expanded: ReadonlySet<string>): HeaderNames {
    const files = new Set(paths.map((path) => this.numberOf(path)));
    const isIn = (index: Index, name: string): boolean => index.get(name)?.some((file) => files.has(file)) ?? false;
    return {
      spells: (name) => expanded.has(name) || isIn(this.spelled, name),
      definesMacro: (name) => isIn(this.defined, name),
      specializes: (name) => isIn(this.specialized, name),
    };
  }
}
