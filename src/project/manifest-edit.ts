import type { AST } from "toml-eslint-parser";
import { present } from "../support/diagnostic.ts";
import { type Splice, spliced } from "../support/splices.ts";
import { encodeLike, toBytes } from "../support/text.ts";
import type { Dependency, DependencyKind } from "./manifest.ts";
import { type KeyPath, keysOf, TomlDocument, tomlKey, tomlValue } from "./toml.ts";

function afterLineOf({ text }: TomlDocument, node: AST.TOMLNode, line: string): Splice {
  const at = text.indexOf("\n", node.range[1]) + 1;
  return { start: at, end: at, text: `${line}\n` };
}

/** A splice that deletes all the lines that this range touches. */
function linesOf({ text }: TomlDocument, [start, end]: readonly [number, number]): Splice {
  return { start: text.lastIndexOf("\n", start - 1) + 1, end: text.indexOf("\n", end) + 1, text: "" };
}

/** The splices that delete a key, whether it is written as a pair, as dotted keys or as a table of its own. */
function removalsOf(document: TomlDocument, wanted: readonly string[]): Splice[] {
  const isWanted = (path: KeyPath): boolean => wanted.every((key, index) => path[index] === key);
  function within(table: KeyPath, pairs: readonly AST.TOMLKeyValue[], isInline: boolean): Splice[] {
    return pairs.flatMap((pair, index): Splice[] => {
      const path = [...table, ...keysOf(pair.key)];
      if (!isWanted(path)) return pair.value.type === "TOMLInlineTable" ? within(path, pair.value.body, true) : [];
      if (!isInline) return [linesOf(document, pair.range)];
      const isKept = (other: AST.TOMLKeyValue): boolean => !isWanted([...table, ...keysOf(other.key)]);
      // The comma after the pair is deleted with it, or the comma before it if no later pair remains.
      const [start, end] = pairs.slice(index).some(isKept)
        ? [pair.range[0], pairs[index + 1]?.range[0] ?? pair.range[1]]
        : [pairs[index - 1]?.range[1] ?? pair.range[0], pair.range[1]];
      return [{ start, end, text: "" }];
    });
  }
  return document.tree.body[0].body.flatMap((node) => {
    if (node.type === "TOMLKeyValue") return within([], [node], false);
    return isWanted(node.resolvedKey) ? linesOf(document, node.range) : within(node.resolvedKey, node.body, false);
  });
}

function additionOf(document: TomlDocument, kind: DependencyKind | "features", pair: string): Splice {
  const table = document.find([kind]);
  if (table?.value.type === "TOMLTable" && table.value.resolvedKey.length === 1) {
    return afterLineOf(document, table.value.body.at(-1) ?? table.value.key, pair);
  }
  if (table?.key.type === "TOMLKey" && table.value.type !== "TOMLTable") {
    if (table.value.type !== "TOMLInlineTable" || table.key.keys.length > 1)
      return afterLineOf(document, table.value, `${kind}.${pair}`);
    const at = table.value.range[0] + 1;
    return { start: at, end: at, text: ` ${pair}${table.value.body.length > 0 ? "," : " "}` };
  }
  const end = document.text.length;
  return { start: end, end, text: `${document.text.endsWith("\n\n") ? "" : "\n"}[${kind}]\n${pair}\n` };
}

function edited(document: TomlDocument, original: Buffer, splices: readonly Splice[]): Buffer {
  if (document.isUtf8) return encodeLike(original, toBytes(spliced(document.text, splices)));
  const asBytes = splices.map((splice) => ({ ...splice, text: toBytes(splice.text) }));
  return encodeLike(original, spliced(document.text, asBytes));
}

/** A manifest's content without one dependency, and everything else as it was. */
export function withoutDependency(
  file: string,
  content: Buffer,
  kind: DependencyKind,
  name: string,
  target?: string,
): Buffer {
  const document = new TomlDocument(file, content);
  const table = target === undefined ? [kind] : ["target", target, kind];
  return edited(document, content, removalsOf(document, [...table, name]));
}

/** A manifest's content with a new feature that turns on an optional dependency. */
export function withFeature(file: string, content: Buffer, feature: string, dependency: string): Buffer {
  const document = new TomlDocument(file, content);
  const pair = `${tomlKey(feature)} = ${tomlValue({ dependencies: [dependency] })}`;
  return edited(document, content, [additionOf(document, "features", pair)]);
}

/** A manifest's content without some texts of one list, if it has that list. */
export function withoutItems(
  file: string,
  content: Buffer,
  path: KeyPath,
  isRemoved: (text: string) => boolean,
): Buffer {
  const document = new TomlDocument(file, content);
  const list = document.find(path)?.value;
  const items = list?.type === "TOMLArray" ? list.elements : [];
  const index = items.findIndex((item) => item.type === "TOMLValue" && item.kind === "string" && isRemoved(item.value));
  const item = items[index];
  if (!item) return content;
  const [start, end] = item.range;
  // The comma after the item goes with it, or else the one before it on the same line.
  const after = /^\s*,[ \t]*/.exec(document.text.slice(end))?.[0].length;
  const before = after ? 0 : (/,[ \t]*$/.exec(document.text.slice(0, start))?.[0].length ?? 0);
  const shorter = edited(document, content, [{ start: start - before, end: end + (after ?? 0), text: "" }]);
  return withoutItems(file, shorter, path, isRemoved);
}

/** A manifest's content with one dependency added or replaced, and everything else as it was. */
export function withDependency(
  file: string,
  content: Buffer,
  kind: DependencyKind,
  name: string,
  dependency: Dependency,
): Buffer {
  const document = new TomlDocument(file, content);
  const { version, ...source } = dependency;
  const value = tomlValue(
    Object.values(source).some((each) => each !== undefined) ? { ...dependency } : (version ?? "*"),
  );
  const existing = document.find([kind, name]);
  if (!existing) return edited(document, content, [additionOf(document, kind, `${tomlKey(name)} = ${value}`)]);
  if (existing.key.type !== "TOMLKey" || keysOf(existing.key).at(-1) !== name || existing.value.type === "TOMLTable")
    return withDependency(file, withoutDependency(file, content, kind, name), kind, name, dependency);
  const [start, end] = existing.value.range;
  return edited(document, content, [{ start, end, text: value }]);
}

/** A workspace's manifest with one more member. */
export function withMember(file: string, content: Buffer, folder: string): Buffer {
  const document = new TomlDocument(file, content);
  const list = present(document.find(["workspace", "members"]), "members").value;
  const last = list.type === "TOMLArray" ? list.elements.at(-1) : undefined;
  const at = last?.range[1] ?? list.range[0] + 1;
  return edited(document, content, [{ start: at, end: at, text: `${last ? ", " : ""}${tomlValue(folder)}` }]);
}
