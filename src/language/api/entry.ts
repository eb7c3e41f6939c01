// A package's API: the declarations that its users' code can use. It is read from the declaration files with no
// compiler, so that a registry can show it too.

export type EntryKind =
  "class" | "base" | "enum" | "enumerator" | "function" | "variable" | "alias" | "concept" | "macro" | "declaration";

export type Access = "public" | "protected" | "private";

/** What a declaration may gain or lose without becoming a different overload. */
export type Property =
  "virtual" | "pure" | "final" | "noexcept" | "constexpr" | "consteval" | "explicit" | "deleted" | "defined";

export interface Entry {
  kind: EntryKind;
  /** The namespaces and classes around it. */
  scope: string[];
  name: string;
  /** Together with the name, this distinguishes it from other overloads and specializations. */
  overload: string;
  /** What users rely on: a type, a return type or a value. */
  contract: string;
  properties: Property[];
  /** One for each template parameter and then each parameter; empty where there is no default. */
  defaults: string[];
  /** All else that importers compile, such as a kept body or an initializer. */
  detail: string;
  access: Access;
  /** The `#if` lines that enclose it. */
  condition: string;
  /** As written, on one line and without its body. */
  text: string;
  comment: string;
  members: Entry[];
}

export interface ApiFile {
  /** A unit's name, or a header's path. */
  name: string;
  isUnit: boolean;
  comment: string;
  imports: string[];
  includes: string[];
  entries: Entry[];
}

export function qualifiedName({ scope, name }: Pick<Entry, "scope" | "name">): string {
  return [...scope, name].join("::");
}

export function identityOf(entry: Entry): string {
  return `${entry.kind} ${qualifiedName(entry)} ${entry.overload}`;
}

/** Merges the entries of one entity: its redeclarations, and its copies from different choices of `#if` branches. */
export function merged(entries: readonly Entry[]): Entry[] {
  const differsByContract = (entry: Entry): boolean => entry.kind !== "enumerator" && entry.kind !== "class";
  const groups = Map.groupBy(
    entries,
    (each) => `${identityOf(each)} ${each.condition} ${differsByContract(each) && each.contract}`,
  );
  return [...groups.values()].flatMap((group) => {
    const main = group.find((each) => each.kind === "class" && each.properties.includes("defined")) ?? group[0];
    const firstOf = (text: (entry: Entry) => string | undefined): string => group.map(text).find(Boolean) ?? "";
    if (!main) return [];
    return {
      ...main,
      properties: [...new Set(group.flatMap((each) => each.properties))].sort(),
      defaults: main.defaults.map((_, index) => firstOf((each) => each.defaults[index])),
      detail: [...new Set(group.map((each) => each.detail))].join(" "),
      comment: main.comment || firstOf((each) => each.comment),
      members: merged(group.flatMap((each) => each.members)),
    };
  });
}
