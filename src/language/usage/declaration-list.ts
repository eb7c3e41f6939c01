// The stored form of a header's declarations, and how each is made from its tokens.
import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { type Code, type Range, without } from "../preprocess/code.ts";
import type { HeaderSection, PlacedDirective } from "./header-code.ts";
import { isTracked, wordsIn } from "./words.ts";

/** Lists of names are separated by spaces, which keeps the stored form small. */
export interface NamedDeclaration {
  /** Its qualified name, for `--explain`. */
  title: string;
  /** Changes with its tokens, its scope and its access. */
  hash: string;
  /** It counts if all of these names are used: those of the namespaces and classes around it. */
  within: string;
  /** One of these must be used too, if there are any. */
  names: string;
  /** The names that it uses in turn. */
  words: string;
  /** Those of them that it looks up with no qualifier. */
  unqualified: string;
  /**
   * `class` is the part of a class that a forward declaration has too, and `operator` is one at namespace scope. A `directive` is no declaration, but a
   * preprocessor line or the namespace of one of the unit's folders.
   */
  kind?: "member" | "class" | "namespace" | "operator" | "directive";
  /** Whether it is outside the unit's own namespace, or has C linkage. */
  isGlobal?: true;
  /** Set if compiling it may instantiate a template: the names that it calls without a qualifier. */
  called?: string;
}

export interface Place {
  namespaces: readonly string[];
  classes: readonly string[];
  /** The heads of the enclosing blocks and the access, as text. */
  context: string;
  hasLinkage: boolean;
}

/** `within` defaults to all the names around the declaration. */
interface Entry extends Pick<NamedDeclaration, "kind"> {
  ranges: readonly Range[];
  title?: string;
  names?: readonly string[];
  within?: readonly string[];
  /** The position of its own name, if that is not to count as a use. */
  nameAt?: number;
  hasCode?: boolean;
}

export function shortHash(text: string): string {
  return Bun.hash(text).toString(36);
}

const DECLARES = /^(class|struct|union|enum|using)$/;
const IS_QUALIFIER = /^(\.|->|::)$/;

export class DeclarationList {
  private readonly directives: PlacedDirective[];

  /** `seen` has the hashes of the header's namespaces and forward declarations so far. */
  constructor(
    private readonly code: Code,
    private readonly section: HeaderSection,
    private readonly declarations: NamedDeclaration[],
    private readonly seen: Set<string>,
  ) {
    this.directives = section.directives.toReversed();
  }

  /** A directive counts for every importer. Its place among the declarations that count does too. */
  addDirectives(upTo: number): void {
    for (let next = this.directives.at(-1); next && next.at <= upTo; next = this.directives.at(-1)) {
      const words = next.readsFile ? "" : (next.text.match(/\w+/g) ?? []).slice(2).join(" ");
      const empty = { within: "", names: "", unqualified: "", kind: "directive" } as const;
      this.declarations.push({ ...empty, title: next.text, hash: shortHash(next.text), words });
      this.directives.pop();
    }
  }

  spell(ranges: readonly Range[]): string {
    const { code, section } = this;
    let text = "";
    for (const { from, to } of ranges) {
      for (let index = from; index < to; index++) {
        text += `\0${code.text(index)}`;
        // The message of an `assert` holds its argument as it is spaced.
        if (code.text(index) === "assert") text += code.spell({ from: index, to: code.after(index + 1) });
      }
      for (const { at, text: line } of section.directives) if (from < at && at < to) text += `\0${at - from}${line}`;
    }
    return text;
  }

  private calledIn(ranges: readonly Range[]): string {
    const { code } = this;
    const called = new Set<string>();
    for (const { from, to } of ranges)
      for (let index = from; index < to; index++)
        if (code.isIdentifier(index) && code.text(index + 1) === "(" && !IS_QUALIFIER.test(code.text(index - 1)))
          called.add(code.text(index));
    return [...called].join(" ");
  }

  /** Leaves out its own class, and the names that seem to be declared there because they follow a type. */
  private unqualifiedIn(ranges: readonly Range[], { classes }: Place): string {
    const { code } = this;
    const [found, declared] = [new Set<string>(), new Set(classes)];
    for (const { from, to } of ranges) {
      for (let index = from; index < to; index++) {
        const before = code.text(index - 1);
        if (!code.isIdentifier(index) || IS_QUALIFIER.test(before)) continue;
        const followsType = code.isIdentifier(index - 1) || BUILTIN_TYPES.has(before) || /^(\*|&&?|>>?)$/.test(before);
        const isDeclared = index > from && followsType && /^[,)=;:({[]$/.test(code.text(index + 1));
        (isDeclared || DECLARES.test(before) ? declared : found).add(code.text(index));
      }
    }
    return [...found.difference(declared)].join(" ");
  }

  /** With `isOnce`, a repetition is left out, since it declares nothing new. */
  add(place: Place, entry: Entry, isOnce = false): void {
    const { ranges, names = [], kind = place.classes.length > 0 ? "member" : undefined } = entry;
    const path = [...place.namespaces, ...place.classes];
    this.addDirectives(ranges[0]?.from ?? 0);
    const hash = shortHash(`${path} ${place.context}${this.spell(ranges)}`);
    if (isOnce && this.seen.has(hash)) return;
    if (isOnce) this.seen.add(hash);
    const within = (entry.within ?? path).filter(isTracked);
    const { nameAt = -1 } = entry;
    const words = wordsIn(
      this.code,
      ranges.flatMap((range) =>
        range.from <= nameAt && nameAt < range.to ? without(range, { from: nameAt, to: nameAt + 1 }) : range,
      ),
    );
    for (const name of path) if (!within.includes(name)) words.add(name);
    this.declarations.push({
      ...{ title: [...path, entry.title ?? names[0] ?? []].flat().join("::"), hash, kind },
      ...{ within: within.join(" "), names: names.join(" "), words: [...words].join(" ") },
      unqualified: this.unqualifiedIn(ranges, place),
      isGlobal: this.section.isGlobal || place.hasLinkage || undefined,
      called: entry.hasCode ? this.calledIn(ranges) : undefined,
    });
  }
}
