import type { AST } from "toml-eslint-parser";
import { fail } from "../support/diagnostic.ts";
import { byteOrderMark, bytesToBuffer, fromBytes, toBytes } from "../support/text.ts";
import type { Dependency, DependencyKind } from "./manifest.ts";
import { keysOf, TomlDocument, tomlKey, tomlValue } from "./toml.ts";

interface Splice {
  start: number;
  end: number;
  text: string;
}

function afterLineOf({ text }: TomlDocument, node: AST.TOMLNode, line: string): Splice {
  const at = text.indexOf("\n", node.range[1]) + 1;
  return { start: at, end: at, text: `${line}\n` };
}

function spliceFor(document: TomlDocument, kind: DependencyKind, name: string, dependency: Dependency): Splice {
  const value = tomlValue(dependency.path === undefined ? (dependency.version ?? "*") : { ...dependency });
  const pair = `${tomlKey(name)} = ${value}`;
  const existing = document.find([kind, name]);
  if (existing) {
    const isOwnLine =
      existing.key.type === "TOMLKey" && keysOf(existing.key).at(-1) === name && existing.value.type !== "TOMLTable";
    if (isOwnLine) return { start: existing.value.range[0], end: existing.value.range[1], text: value };
    fail(`\`${name}\` is already a dependency, written over several keys`, {
      at: document.span([kind, name], "key"),
      hint: `edit it by hand, or replace it with \`${pair}\``,
    });
  }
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

/** Encodes a byte string as the original file was: the same byte-order mark, encoding and line ends. */
function encodeLike(original: Buffer, bytes: string): Buffer {
  const mark = byteOrderMark(original);
  const isWide = mark === "utf-16le" || mark === "utf-16be";
  const usesCrLf = original.includes(isWide ? "\r\0\n" : "\r\n");
  const marked = (mark ? toBytes("\ufeff") : "") + (usesCrLf ? bytes.replaceAll("\n", "\r\n") : bytes);
  if (!isWide) return bytesToBuffer(marked);
  const wide = Buffer.from(fromBytes(marked), "utf16le");
  return mark === "utf-16be" ? wide.swap16() : wide;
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
  const { start, end, text } = spliceFor(document, kind, name, dependency);
  const edited = document.text.slice(0, start) + (document.isUtf8 ? text : toBytes(text)) + document.text.slice(end);
  return encodeLike(content, document.isUtf8 ? toBytes(edited) : edited);
}
