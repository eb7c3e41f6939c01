import { type AST, getStaticTOMLValue, ParseError, parseTOML } from "toml-eslint-parser";
import * as v from "valibot";
import { getOrCreate } from "../support/concurrency.ts";
import { type Diagnostic, error, Failure, fail, failNewerFormat, type Span } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import { fromBytes, toBytes } from "../support/text.ts";
import {
  checkTomlSize,
  decodeToml,
  findCauseOfSyntaxError,
  findExceededLimit,
  MANIFEST_LIMITS,
  NOT_UTF8,
  type TextError,
  TomlTextFailure,
} from "./toml-text.ts";

export type KeyPath = readonly (string | number)[];

export interface Located {
  key: AST.TOMLKey | AST.TOMLContentNode;
  value: AST.TOMLContentNode | AST.TOMLTable;
}

export function keysOf(key: AST.TOMLKey): string[] {
  return key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
}

export function tomlKey(key: string): string {
  return /^[\w-]+$/.test(key) ? key : JSON.stringify(key);
}

export type TomlValue = string | number | boolean | TomlValue[] | { [key: string]: TomlValue | undefined };

export function tomlValue(value: TomlValue): string {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  return typeof value === "object" ? `{ ${tomlLines(value).join(", ")} }` : JSON.stringify(value);
}

export function tomlLines(table: Record<string, TomlValue | undefined>): string[] {
  return Object.entries(table).flatMap(([key, value]) =>
    value === undefined ? [] : `${tomlKey(key)} = ${tomlValue(value)}`,
  );
}

/** Where a key is first written, and the same for the keys inside its value. */
interface KeyNode {
  located?: Located;
  inner?: Map<string | number, KeyNode>;
}

const MAX_ERRORS_SHOWN = 20;

/** A TOML file with the position of each key, so that messages and edits can point into it. */
export class TomlDocument {
  readonly text: string;
  /** If false, `text` is a byte string, and only comments may have bytes that are not ASCII. */
  readonly isUtf8: boolean;
  readonly tree: AST.TOMLProgram;
  private readonly top: KeyNode = {};

  constructor(
    readonly file: string,
    content: Buffer,
    limits = MANIFEST_LIMITS,
  ) {
    checkTomlSize(file, content.length, limits);
    const bytes = decodeToml(content, file);
    this.isUtf8 = toBytes(fromBytes(bytes)) === bytes;
    this.text = this.isUtf8 ? fromBytes(bytes) : bytes;
    this.refuse(findExceededLimit(this.text, limits));
    this.tree = this.parse();
    const unreadable = this.isUtf8
      ? undefined
      : this.tree.tokens.find(({ range }) => /[\x80-\xff]/.test(this.text.slice(...range)));
    this.refuse(unreadable && { ...NOT_UTF8, start: unreadable.range[0], end: unreadable.range[1] });
    for (const node of this.tree.body[0].body) {
      if (node.type === "TOMLKeyValue") {
        this.notePair(this.top, node);
      } else {
        const table = this.note(this.top, node.resolvedKey, { key: node.key, value: node });
        for (const pair of node.body) this.notePair(table, pair);
      }
    }
  }

  private refuse(textError: TextError | undefined): void {
    if (textError)
      throw new TomlTextFailure(textError.message, textError.hint, this.spanAt(textError.start, textError.end));
  }

  private parse(): AST.TOMLProgram {
    try {
      return parseTOML(this.text);
    } catch (thrown) {
      if (!(thrown instanceof ParseError)) throw thrown;
      this.refuse(findCauseOfSyntaxError(this.text, thrown.index, this.isUtf8));
      fail(`this is not valid TOML: ${thrown.message.replace(/^\w/, (letter) => letter.toLowerCase())}`, {
        at: this.spanAt(thrown.index, thrown.index + 1),
        hint: 'each line is a `[table]` or a `key = "value"`; text and keys with `::` go in double quotes',
      });
    }
  }

  private note(table: KeyNode, path: KeyPath, located: Located): KeyNode {
    const place = path.reduce((outer, key) => {
      outer.inner ??= new Map();
      return getOrCreate(outer.inner, key, () => ({ located }));
    }, table);
    place.located = located;
    return place;
  }

  private notePair(table: KeyNode, { key, value }: AST.TOMLKeyValue): void {
    const place = this.note(table, keysOf(key), { key, value });
    if (value.type === "TOMLInlineTable") for (const pair of value.body) this.notePair(place, pair);
    if (value.type === "TOMLArray")
      for (const [index, each] of value.elements.entries()) this.note(place, [index], { key: each, value: each });
  }

  find(path: KeyPath): Located | undefined {
    return path.reduce((outer: KeyNode | undefined, key) => outer?.inner?.get(key), this.top)?.located;
  }

  /** Fails if a table has one of the keys that valibot silently drops from a record. `what` is what its keys name. */
  refuseDroppedKeys(table: string, what: string): void {
    const name = ["prototype", "constructor", "__proto__"].find((each) => this.find([table, each]));
    if (name === undefined) return;
    fail(`\`${name}\` cannot be the name of ${what}`, {
      at: this.span([table, name], "key"),
      hint: "choose another name",
    });
  }

  private spanAt(start: number, end: number): Span {
    const at = Math.min(start, Math.max(0, this.text.length - 1));
    const before = this.text.slice(0, at).split("\n");
    const bytesIn = (text = ""): number => (this.isUtf8 ? Buffer.byteLength(text) : text.length);
    const length = Math.max(1, bytesIn(this.text.slice(at, end).split("\n")[0]));
    return { file: this.file, line: before.length, column: bytesIn(before.at(-1)) + 1, length };
  }

  /** The place of a key or its value, or else of the nearest table around it. */
  span(path: KeyPath, part: "key" | "value" = "value"): Span {
    const found = this.find(path);
    if (!found) return path.length > 0 ? this.span(path.slice(0, -1), "key") : this.spanAt(0, 1);
    return this.spanAt(...(part === "key" || found.value.type === "TOMLTable" ? found.key : found.value).range);
  }

  /** Validates the content. A file in a newer format than `format` is refused before any other error is reported. */
  read<Schema extends v.GenericSchema>(schema: Schema, format: number): v.InferOutput<Schema> {
    const value = getStaticTOMLValue(this.tree);
    if (typeof value.format === "number" && value.format > format)
      failNewerFormat("this file", value.format, format, this.span(["format"]));
    const result = v.safeParse(schema, value);
    if (result.success) return result.output;
    throw new Failure(result.issues.slice(0, MAX_ERRORS_SHOWN).map((issue) => this.explain(issue, schema)));
  }

  private explain(issue: v.BaseIssue<unknown>, schema: v.GenericSchema): Diagnostic {
    const path = (issue.path ?? []).map((step) => step.key as string | number);
    const name = path.map((key) => tomlKey(String(key))).join(".");
    const isKey = issue.path?.at(-1)?.origin === "key";
    if (issue.type === "strict_object" && issue.expected === "never") {
      const known = knownKeys(schema, path.slice(0, -1));
      const hint = didYouMean(String(path.at(-1)), known) ?? `the keys here are ${known.join(", ")}`;
      return error(`unknown key \`${name}\``, { at: this.span(path, "key"), hint });
    }
    if (issue.type === "strict_object" && isKey) {
      const hint = path.length > 1 ? `add \`${path.at(-1)} = "..."\` to this table` : `add a \`[${name}]\` table`;
      return error(`\`${name}\` is missing`, { at: this.span(path), hint });
    }
    const at = this.span(path, isKey ? "key" : "value");
    if (issue.kind !== "schema") return error(`\`${name}\` is not valid`, { at, hint: issue.message });
    const wanted = WANTED[issue.expected ?? ""] ?? issue.expected?.replace(/[()]/g, "").replaceAll(" | ", " or ");
    return error(`\`${name}\` has the wrong kind of value`, { at, hint: `write ${wanted}` });
  }
}

const WANTED: Record<string, string> = {
  string: "text in double quotes",
  boolean: "`true` or `false`",
  Array: 'a list, such as `["a", "b"]`',
  Object: "a table",
};

/** The parts of valibot's schemas that lead to the schemas inside them. */
interface Container {
  entries?: Record<string, Container>;
  wrapped?: Container;
  value?: Container;
  item?: Container;
  rest?: Container;
  getter?(input: unknown): Container;
}

function knownKeys(schema: object, path: KeyPath): string[] {
  const { entries, wrapped, value, item, rest, getter } = schema as Container;
  const outer = wrapped ?? getter?.({});
  if (outer) return knownKeys(outer, path);
  if (path.length === 0) return Object.keys(entries ?? {});
  return knownKeys(entries?.[String(path[0])] ?? value ?? item ?? rest ?? {}, path.slice(1));
}
