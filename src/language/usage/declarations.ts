// Splits a unit's header into its single declarations, each with the names under which it can affect an importer:
//
//   struct Hub {            // counts for code that uses the name Hub
//     int count;            // the same, since a field changes the layout
//     int rare(int x);      // counts only for code that uses both Hub and rare
//   };
import { Failure } from "../../support/diagnostic.ts";
import type { Analysis } from "../analysis.ts";
import { dependsOnObjectFile } from "../batching/object-file.ts";
import type { Fingerprint } from "../emit/fingerprint.ts";
import type { Header } from "../emit/generate.ts";
import { outline } from "../outline/outline.ts";
import { type Block, type Declaration, type Item, isBlock, lastPart, type Statement } from "../outline/syntax.ts";
import { Code } from "../preprocess/code.ts";
import { declaredBy, declaredType } from "../split/declared.ts";
import { DeclarationList, type NamedDeclaration, type Place, shortHash } from "./declaration-list.ts";
import { type HeaderSection, headerSections } from "./header-code.ts";
import * as triggers from "./triggers.ts";
import { ALL_TEMPLATE_MEMBERS, isTracked, specializationsIn, wordsIn } from "./words.ts";

export interface HeaderDeclarations {
  /** In source order. */
  declarations: NamedDeclaration[];
  specializations: string[];
  /** Whether code that nothing calls can affect other code, by instantiating one of its templates. */
  hasInstanceEffects: boolean;
}

/** Thrown where another file supplies part of a declaration, so that lev cannot know its names. */
class Opaque {}

function titleOf(code: Code, item: Item): string | undefined {
  const name = item.kind === "declaration" ? item.declarators[0]?.name : undefined;
  return name ? name.parts.join("::") : declaredBy(code, item)[0]?.name;
}

class SectionReader {
  private readonly code: Code;
  private readonly list: DeclarationList;

  constructor(
    analysis: Analysis,
    private readonly section: HeaderSection,
    private readonly result: HeaderDeclarations,
    /** The classes that the header has defined so far, and the hashes of its namespaces and forward declarations. */
    private readonly seen: Set<string>,
  ) {
    this.code = new Code(analysis.unit.source, section.tokens);
    this.list = new DeclarationList(this.code, section, result.declarations, seen);
  }

  read(namespaces: readonly string[]): void {
    const items = outline(this.code);
    const insideOf = (at: number, list: readonly Item[]): boolean =>
      list.some((item) => item.from < at && at < item.to && (item.kind !== "linkage" || insideOf(at, item.items)));
    if (this.section.directives.some(({ at, readsFile }) => readsFile && insideOf(at, items))) throw new Opaque();
    this.result.specializations.push(...specializationsIn(this.code, items));
    this.readItems(items, { namespaces, classes: [], context: "", hasLinkage: false });
    this.list.addDirectives(this.code.length);
  }

  private readItems(items: readonly Item[], place: Place): void {
    for (const item of items) {
      if (isBlock(item)) this.readBlock(item, place);
      else if (item.kind !== "empty" && !this.readClass(item, place)) this.readNamespaceMember(item, place);
    }
  }

  private readBlock(block: Block, place: Place): void {
    const head = { from: block.from, to: block.open };
    // The names in an inline namespace are found without it.
    const isNamed = block.names.length > 0 && block.names.every(isTracked) && !this.code.has(head, "inline");
    if (block.kind !== "linkage")
      this.list.add(
        place,
        {
          ranges: [head],
          names: isNamed ? block.names.slice(0, 1) : [],
          kind: "namespace",
          nameAt: isNamed ? block.from + 1 : undefined,
        },
        true,
      );
    this.readItems(block.items, {
      ...place,
      namespaces: [...place.namespaces, ...block.names],
      context: place.context + this.list.spell([head]),
      hasLinkage: place.hasLinkage || block.kind === "linkage",
    });
  }

  /** `void f(struct Foo*);` declares `Foo` in the nearest namespace, whether `f` counts or not. */
  private addElaborated(item: Item, place: Place): void {
    if (item.kind === "unreadable") return;
    const { code } = this;
    const own = item.kind === "declaration" && !item.specifiers.words.has("friend") ? declaredType(item)?.from : -1;
    const from = item.kind === "declaration" ? item.specifiers.from : item.from;
    const outside = { ...place, classes: [], context: "", hasLinkage: false };
    for (let index = from; index < ((item.kind === "declaration" && item.body?.from) || item.to); index++) {
      const name = code.text(index + 1);
      if (!/^(class|struct|union)$/.test(code.text(index)) || !code.isIdentifier(index + 1)) continue;
      const isParameter =
        item.kind !== "declaration" && code.text(from) === "template" && !code.has({ from, to: index }, "using");
      if (index + 1 === own || isParameter || this.seen.has(`${place.namespaces} ${name}`)) continue;
      const names = isTracked(name) ? [name] : [];
      this.list.add(
        outside,
        { ranges: [{ from: index, to: index + 2 }], names, nameAt: index + 1, kind: "class" },
        true,
      );
    }
  }

  private readNamespaceMember(item: Declaration | Statement, place: Place): void {
    const { code } = this;
    this.addElaborated(item, place);
    this.result.hasInstanceEffects ||= triggers.hasInstanceEffects(code, item);
    const entry = { ranges: [item], title: titleOf(code, item), hasCode: triggers.hasCode(code, item) };
    const hasLinkage = place.hasLinkage || (item.kind === "declaration" && item.specifiers.linkage !== undefined);
    // The compiler makes up calls to some C functions, and may then inline a definition that it has.
    const definesC = hasLinkage && item.kind === "declaration" && item.body !== undefined;
    if (definesC || triggers.actsUnreferenced(code, item, false)) {
      this.list.add({ ...place, hasLinkage }, { ...entry, within: [] });
      return;
    }
    const { names, owner } = triggers.namespaceTriggers(code, item, (name) =>
      this.seen.has(`${place.namespaces} ${name}`),
    );
    // Declarations with C linkage in different namespaces are of one function.
    const within = hasLinkage ? [] : [...place.namespaces, ...(owner ? [owner] : [])];
    this.list.add(
      { ...place, hasLinkage },
      {
        ...entry,
        names,
        within,
        kind: owner ? "member" : entry.title?.startsWith("operator") && names.length === 0 ? "operator" : undefined,
      },
    );
  }

  /** Returns false unless the item is a named class and nothing else, or the forward declaration of one. */
  private readClass(item: Declaration | Statement, place: Place, inTemplate = false): boolean {
    const { code } = this;
    if (item.kind !== "declaration" || item.declarators.length > 0 || item.template === "instantiation") return false;
    const [{ definition, words, type }, name] = [item.specifiers, declaredType(item)];
    const isClass = /^(class|struct|union)$/.test(code.text(type[0]?.from ?? -1));
    if (!name || !isClass || words.size > 0 || inTemplate || !isTracked(lastPart(name))) return false;
    const head = { from: item.from, to: name.to };
    const rest = definition
      ? [
          { from: name.to, to: definition.open + 1 },
          { from: code.partner(definition.open), to: item.to },
        ]
      : [];
    if ([head, ...rest].some((range) => dependsOnObjectFile(code, range) || code.has(range, "_Pragma"))) return false;
    const own = lastPart(name);
    const isPlain = item.template === "none" && !name.isQualified;
    // A second definition is an error, where a second forward declaration is none.
    const ranges = [head, ...rest.slice(1)];
    const kind = place.classes.length > 0 ? "member" : isPlain ? "class" : undefined;
    this.list.add(place, { ranges: definition ? ranges : [item], names: [own], nameAt: name.last, kind });
    if (!definition) return true;
    this.seen.add(`${place.namespaces} ${own}`);
    const access = code.text(definition.from) === "class" ? "private" : "public";
    const inside = { ...place, classes: [...place.classes, own], context: place.context + this.list.spell([head]) };
    this.list.add(inside, { ranges: rest, hasCode: definition.bases.length > 0 });
    this.result.hasInstanceEffects ||= triggers.hasInstanceEffects(code, item);
    this.readMembers(definition.members, inside, access, item.template === "template");
    return true;
  }

  private readMembers(members: readonly Item[], inside: Place, firstAccess: string, inTemplate: boolean): void {
    let place = { ...inside, context: inside.context + firstAccess };
    for (const member of members) {
      if (member.kind === "access") place = { ...inside, context: inside.context + this.code.text(member.from) };
      else if (!isBlock(member) && member.kind !== "empty" && !this.readClass(member, place, inTemplate))
        this.readMember(member, place, inTemplate);
    }
  }

  private readMember(item: Declaration | Statement, place: Place, inTemplate: boolean): void {
    const { code } = this;
    this.addElaborated(item, place);
    this.result.hasInstanceEffects ||= triggers.hasInstanceEffects(code, item);
    const entry = { ranges: [item], title: titleOf(code, item), hasCode: triggers.hasCode(code, item) };
    const names = triggers.memberNames(code, item, place.classes.at(-1) ?? "");
    const isFriend = item.kind === "declaration" && item.specifiers.words.has("friend");
    const isMethod = item.kind === "declaration" && triggers.isFunction(item) && names.length > 0 && !isFriend;
    const nameAt = isMethod ? item.declarators[0]?.name?.last : undefined;
    if (triggers.actsUnreferenced(code, item, true)) {
      this.list.add(place, { ...entry, within: [] });
    } else if (!inTemplate && isFriend) {
      // A friend function is a member of the namespace, and may be declared there too.
      const isFunction = triggers.isFunction(item) && names.length > 0;
      this.list.add(place, isFunction ? { ...entry, names, within: place.namespaces } : entry);
    } else if (!inTemplate) {
      this.list.add(place, { ...entry, names });
    } else if (isMethod && item.body) {
      // Instantiating a class instantiates the declaration of every member, which can fail, but not its body.
      this.list.add(place, { ...entry, ranges: triggers.headOf(item), nameAt });
      this.list.add(place, { ...entry, names: [...names, ALL_TEMPLATE_MEMBERS] });
    } else {
      this.list.add(place, { ...entry, nameAt });
    }
  }
}

/** The namespaces that the header opens even if it declares nothing in them. */
function ownNamespaces(path: readonly string[]): NamedDeclaration[] {
  return path.map((name, depth) => {
    const title = path.slice(0, depth + 1).join("::");
    const [within, names] = [path.slice(0, depth).filter(isTracked).join(" "), isTracked(name) ? name : ""];
    return { title, hash: shortHash(title), within, names, words: "", unqualified: "", kind: "directive" };
  });
}

export function declarationsOf(analysis: Analysis, header: Header, fingerprint: Fingerprint): HeaderDeclarations {
  const { path, unit } = analysis;
  const result: HeaderDeclarations = {
    declarations: ownNamespaces(path),
    specializations: [],
    hasInstanceEffects: false,
  };
  try {
    if (fingerprint.coversLines) throw new Opaque();
    const seen = new Set<string>();
    for (const section of headerSections(analysis, header))
      new SectionReader(analysis, section, result, seen).read(section.isGlobal ? [] : path);
    return result;
  } catch (thrown) {
    if (!(thrown instanceof Opaque || thrown instanceof Failure)) throw thrown;
    const words = [...path, ...wordsIn(unit.code, header.excerpt.ranges)].join(" ");
    const whole = {
      title: path.join("::"),
      hash: fingerprint.tokens,
      within: "",
      names: "",
      words,
      unqualified: words,
      called: "",
    };
    return { declarations: [whole], specializations: [], hasInstanceEffects: true };
  }
}
