// Turns a file's outline into the entries of its API.

import { PRIVATE_MARK } from "../emit/truncate.ts";
import { splitList } from "../outline/angles.ts";
import { innerPath } from "../outline/scopes.ts";
import {
  type Declaration,
  type Declarator,
  endOf,
  type Item,
  isBlock,
  lastPart,
  type Name,
  type Signature,
  type Statement,
  type TypeDefinition,
} from "../outline/syntax.ts";
import { type Code, type Range, without } from "../preprocess/code.ts";
import { isWeakReference } from "../split/attributes.ts";
import { commentOf } from "./comments.ts";
import type { Access, Entry, EntryKind, Property } from "./entry.ts";
import {
  type Placeholders,
  readParameterList,
  readTemplateHead,
  spellAsWritten,
  spellCode,
  type TemplateHead,
  typeWords,
} from "./spelling.ts";

export interface Place {
  code: Code;
  scope: string[];
  access: Access;
  isClass: boolean;
  placeholders: Placeholders;
  conditionAt(offset: number): string;
}

/** The names that splitting makes up. */
const GENERATED = /^lev_(type|initial|deduce|result|bound|union)_/;
const ACCESS = /^(public|protected|private)$/;

function entryFor(place: Place, kind: EntryKind, name: string, range: Range, rest: Partial<Entry>): Entry {
  const { code, scope, access } = place;
  const blank = { overload: "", contract: "", properties: [], defaults: [], detail: "", members: [] };
  const [text, comment] = [spellAsWritten(code, range).replace(/;$/, ""), commentOf(code, range)];
  const condition = place.conditionAt(code.startOf(range.from));
  return { kind, scope, name, access, text, comment, condition, ...blank, ...rest };
}

function propertiesOf(tests: Partial<Record<Property, unknown>>): Property[] {
  return Object.entries(tests).flatMap(([property, holds]) => (holds ? (property as Property) : []));
}

function argumentsOf(code: Code, name: Name | undefined, placeholders: Placeholders): string {
  return name?.hasArguments ? typeWords(code, [{ from: name.last + 1, to: name.to }], placeholders).join(" ") : "";
}

function enumerators(place: Place, { open }: TypeDefinition): Entry[] {
  let [base, offset] = ["", -1n];
  return splitList(place.code, place.code.inside(open)).map((range) => {
    const { code } = place;
    const value = spellCode(code, { from: code.afterAttributes(range.from + 1) + 1, to: range.to }, place.placeholders);
    const [, sign, digits] = /^(- )?(0x[\da-f]+|0b[01]+|0|[1-9]\d*)[ul]*$/i.exec(value.replaceAll("'", "")) ?? [];
    if (digits) [base, offset] = ["", sign ? -BigInt(digits) : BigInt(digits)];
    else [base, offset] = value ? [value, 0n] : [base, offset + 1n];
    const contract = base === "" ? String(offset) : offset === 0n ? base : `${base} + ${offset}`;
    return entryFor(place, "enumerator", code.text(range.from), range, { contract });
  });
}

function basesOf(place: Place, { bases }: TypeDefinition): Entry[] {
  const { code } = place;
  return bases.map((base) => {
    let from = base.from;
    while (ACCESS.test(code.text(from - 1)) || code.text(from - 1) === "virtual") from--;
    const written = code.find({ from, to: base.from }, (text) => ACCESS.test(text));
    const access = written < 0 ? place.access : (code.text(written) as Access);
    const contract = code.has({ from, to: base.from }, "virtual") ? "virtual" : "";
    const name = typeWords(code, [base], place.placeholders).join("");
    return entryFor(place, "base", name, { from, to: base.to }, { access, contract, comment: "" });
  });
}

function typeEntries(place: Place, item: Declaration, type: TypeDefinition, head: TemplateHead): Entry[] {
  const { code } = place;
  const { placeholders, defaults } = head;
  const first = item.declarators[0]?.name;
  const name =
    type.name?.parts.join("::") ??
    (first && item.specifiers.words.has("typedef") ? lastPart(first) : first && `lev_type_${lastPart(first)}`);
  const access = type.key === "class" ? "private" : "public";
  const scope = name === undefined ? place.scope : [...place.scope, name];
  const inner: Place = { ...place, scope, placeholders, isClass: true, access };
  const members =
    type.key === "enum" ? enumerators(inner, type) : [...basesOf(inner, type), ...entriesOf(inner, type.members)];
  if (name === undefined)
    return members.map((each) => (each.access === "public" ? { ...each, access: place.access } : each));
  const afterName = { from: type.name?.to ?? type.nameAt, to: type.open };
  const isScoped = /^(class|struct)$/.test(code.text(type.from + 1));
  const underlying = typeWords(code, [afterName], placeholders).join(" ") || (isScoped ? ": int" : "");
  const kind = type.key === "enum" ? "enum" : "class";
  const entry = entryFor(place, kind, name, item, {
    overload: argumentsOf(code, type.name, placeholders),
    contract: kind === "enum" ? `${isScoped} ${underlying}` : `${head.text}${type.key === "union" ? "union" : ""}`,
    properties: propertiesOf({ defined: true, final: code.text(afterName.from) === "final" }),
    detail: spellCode(code, { from: type.from + 1, to: type.nameAt }, placeholders),
    text: spellAsWritten(code, { from: item.from, to: type.open }),
    defaults,
    members,
  });
  return [entry];
}

function functionEntry(
  place: Place,
  item: Declaration,
  declarator: Declarator,
  signature: Signature,
  head: TemplateHead,
): Entry {
  const { code } = place;
  const { words, type, linkage, attributes } = item.specifiers;
  const { name, initializer } = declarator;
  const { types, defaults, placeholders } = readParameterList(code, signature.open, head.placeholders);
  const spell = (range: Range | undefined): string => spellCode(code, range, placeholders);
  const afterParameters = spell({ from: code.after(signature.open), to: signature.qualifiersEnd });
  const [, qualifiers, thrown = ""] = /^(.*?) ?((?:noexcept|throw).*)?$/s.exec(afterParameters) ?? [];
  const isUnconditional = /^(|noexcept( \( (true|false) \))?|throw \( \))$/.test(thrown);
  const trailers = spell({ from: declarator.typeEnd, to: declarator.to });
  const around = without(
    { from: declarator.from, to: declarator.typeEnd },
    { from: name?.from ?? signature.open, to: signature.end },
  );
  const result = typeWords(code, signature.returns ? [signature.returns] : [...type, ...around], placeholders).join(
    " ",
  );
  const isFriend = words.has("friend");
  const overload = `${head.text}${argumentsOf(code, name, placeholders)}(${types}) ${qualifiers} ${/requires .*/.exec(trailers)?.[0] ?? ""}`;
  return entryFor(place, "function", lastPart(name), item, {
    access: isFriend ? "public" : place.access,
    overload,
    contract: [
      place.isClass && words.has("static"),
      isFriend,
      code.text(linkage ?? -1),
      result,
      isUnconditional || thrown,
    ].join(" "),
    properties: propertiesOf({
      virtual: words.has("virtual") || /\b(override|final)\b/.test(trailers),
      pure: spell(initializer) === "= 0",
      deleted: spell(initializer).startsWith("= delete"),
      final: /\bfinal\b/.test(trailers),
      noexcept: thrown !== "" && !thrown.includes("( false )"),
      constexpr: words.has("constexpr") || words.has("consteval"),
      consteval: words.has("consteval"),
      explicit: words.has("explicit"),
    }),
    defaults: [...head.defaults, ...defaults],
    detail: [...attributes, initializer, item.body].map(spell).join(" ").trim(),
    text: spellAsWritten(code, { from: item.from, to: item.body?.from ?? endOf(declarator) }),
  });
}

/** Blanks the literals in a deduced type, so that changing a value does not count as changing the type. */
function withoutValues(text: string): string {
  return text.replace(/"(\\.|[^"\\])*"/g, '""').replace(/\b\d[\d']*/g, "0");
}

function objectEntry(place: Place, item: Declaration, declarator: Declarator, head: TemplateHead): Entry {
  const { code } = place;
  const { words, type, definition } = item.specifiers;
  const { placeholders, defaults } = head;
  const pieces = type.flatMap((piece) => (piece.from === definition?.from ? (definition.name ?? []) : piece));
  const own = without({ from: declarator.from, to: declarator.typeEnd }, declarator.name);
  const typeText = typeWords(code, [...pieces, ...own], placeholders).join(" ");
  const isConstant = words.has("constexpr") && !words.has("const") && declarator.shape !== "pointer";
  const storage = ["static", "thread_local"].filter((word) => words.has(word) && (place.isClass || word !== "static"));
  const isAlias = words.has("typedef");
  const contract = [
    head.text,
    ...storage,
    isConstant ? "const" : "",
    typeText.includes("decltype") ? withoutValues(typeText) : typeText,
  ];
  const written = (range: Range): string => spellAsWritten(code, range);
  const specifiers = written({ from: item.from, to: definition?.open ?? item.specifiers.to });
  const text = `${specifiers} ${written({ from: declarator.from, to: endOf(declarator) })}`;
  const isSole = item.declarators.length === 1 && !definition;
  return entryFor(place, isAlias ? "alias" : "variable", lastPart(declarator.name), item, {
    overload: argumentsOf(code, declarator.name, placeholders),
    contract: contract.filter(Boolean).join(" "),
    properties: propertiesOf({ constexpr: words.has("constexpr") }),
    defaults,
    detail: spellCode(code, { from: declarator.typeEnd, to: endOf(declarator) }, placeholders),
    ...(isSole ? {} : { text }),
  });
}

/** The entry for a declaration that has no name, or whose name was declared elsewhere. */
function otherEntry(place: Place, item: Item, access: Access, placeholders = place.placeholders): Entry {
  const overload = spellCode(place.code, item, placeholders);
  return entryFor(place, "declaration", "", item, { overload, access });
}

function isPrivate({ code, isClass }: Place, item: Declaration): boolean {
  const before = code.source.text.slice(code.endOf(item.from - 1), code.startOf(item.specifiers.to));
  return (
    !isClass &&
    (before.includes(PRIVATE_MARK) ||
      isWeakReference(code, item) ||
      GENERATED.test(lastPart(item.declarators[0]?.name)))
  );
}

function declarationEntries(outer: Place, item: Declaration): Entry[] {
  const place: Place = isPrivate(outer, item) ? { ...outer, access: "private" } : outer;
  const { definition, typeName, words } = item.specifiers;
  const head = readTemplateHead(place.code, item.from, place.placeholders);
  const signature = item.declarators[0]?.signature;
  const isDefinedElsewhere = item.declarators.some(({ name }) => name?.isQualified || GENERATED.test(lastPart(name)));
  if (isDefinedElsewhere || item.template === "instantiation" || (words.has("friend") && !signature)) {
    const { placeholders } = signature ? readParameterList(place.code, signature.open, head.placeholders) : head;
    return [otherEntry(place, item, "private", placeholders)];
  }
  const types = definition ? typeEntries(place, item, definition, head) : [];
  if (!definition && typeName && item.declarators.length === 0) {
    const overload = argumentsOf(place.code, typeName, head.placeholders);
    if (place.code.text(head.to) === "enum") return [otherEntry(place, item, "private")];
    return [
      entryFor(place, "class", lastPart(typeName), item, { overload, contract: head.text, defaults: head.defaults }),
    ];
  }
  const declared = item.declarators.map((each) =>
    each.shape === "function" && each.signature && !words.has("typedef")
      ? functionEntry(place, item, each, each.signature, head)
      : objectEntry(place, item, each, head),
  );
  return [
    ...types,
    ...declared.filter((each) => each.name !== "" && !(each.kind === "alias" && each.name === types[0]?.name)),
  ];
}

function statementEntries(place: Place, item: Statement): Entry[] {
  const { code } = place;
  const { kind, name } = item;
  if (kind === "empty") return [];
  if (name === undefined || GENERATED.test(name))
    return [otherEntry(place, item, kind === "unreadable" ? place.access : "private")];
  const { to, text, defaults, placeholders } = readTemplateHead(code, item.from, place.placeholders);
  const equals = code.find({ from: to, to: item.to }, (each) => each === "=");
  const value = { from: (equals < 0 ? to : equals) + 1, to: item.to - 1 };
  if (kind === "concept")
    return [
      entryFor(place, kind, name, item, { contract: text, detail: spellCode(code, value, placeholders), defaults }),
    ];
  const target = typeWords(code, [value], placeholders).join(" ");
  return [entryFor(place, "alias", name, item, { contract: [text, target].filter(Boolean).join(" "), defaults })];
}

export function entriesOf(start: Place, items: readonly Item[]): Entry[] {
  let place = start;
  return items.flatMap((item) => {
    if (item.kind === "declaration") return declarationEntries(place, item);
    if (isBlock(item)) {
      const isHidden = item.kind === "unnamed" || item.names[0]?.startsWith("lev_private");
      const scope = [...innerPath(place.scope, item)];
      return entriesOf({ ...place, scope, access: isHidden ? "private" : place.access }, item.items);
    }
    if (item.kind !== "access") return statementEntries(place, item);
    place = { ...place, access: place.code.text(item.from) as Access };
    return [];
  });
}
