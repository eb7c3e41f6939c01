import { classify, parseDefine, spellDirective } from "../../language/lex/directives.ts";
import { lex, type Token } from "../../language/lex/lexer.ts";
import type { MacroChanges } from "../../language/preprocess/macro-table.ts";
import { Source } from "../../language/source.ts";
import { CachedJson } from "../../support/cached-json.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { compareText, decodeText } from "../../support/text.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { macroValue } from "../../toolchain/abi.ts";
import type { Files } from "../archives/archive.ts";
import { codeFiles } from "../archives/contents.ts";

export interface FileFacts {
  path: string;
  /** Of its tokens, with no comments or positions. Published builds rest on it, so the way it is made must not change. */
  fingerprint: ContentHash;
  /** Every name that it spells, any of which a macro from outside could stand for. `##` stands for what is pasted on. */
  names: string[];
}

export function namesIn(tokens: readonly Token[]): string[] {
  return tokens.flatMap(({ kind, text }, index) => {
    if (kind !== "name") return [];
    return [
      text,
      ...(tokens[index + 1]?.text === "##" ? [`${text}##`] : []),
      ...(tokens[index - 1]?.text === "##" ? [`##${text}`] : []),
    ];
  });
}

export function interfaceFacts(files: Files): FileFacts[] {
  return codeFiles(files).map(([path, content]) => {
    const { tokens, lines } = lex(new Source(path, decodeText(content, path)));
    const directives = lines.map((line) => ({ start: line.start, text: spellDirective(classify(line)) }));
    const texts = [...tokens, ...directives].sort((left, right) => left.start - right.start).map((each) => each.text);
    const names = new Set([tokens, ...lines.map((line) => line.tokens)].flatMap(namesIn));
    return { path, fingerprint: hashContent(JSON.stringify(texts)), names: [...names] };
  });
}

export function cachedInterfaceFacts(archive: ContentHash, read: () => Files): FileFacts[] {
  const cached = new CachedJson<FileFacts[]>("interfaces", actionKey(LEV_IDENTITY, archive));
  return cached.read() ?? cached.write(interfaceFacts(read()));
}

export function fingerprintOf(files: readonly FileFacts[]): ContentHash {
  return hashContent(JSON.stringify(files.map(({ path, fingerprint }) => [path, fingerprint])));
}

export interface OutsideMacros {
  /** From the compiler and its flags. */
  predefined: MacroChanges;
  /** Those, with the standard library's. */
  library: MacroChanges;
}

/**
 * The values of the outside macros among some names, and of those that their values spell. `defines` are the package's
 * own. Of the library's macros, only those count that tell versions apart.
 */
export function macrosSeenBy(
  names: readonly string[],
  defines: readonly string[],
  { predefined, library }: OutsideMacros,
): Record<string, string> {
  const own = Object.fromEntries(defines.map(parseDefine).map(({ name, definition }) => [name, definition]));
  const chosen = [...Object.keys(own), ...Object.keys(predefined).filter((name) => !name.startsWith("_"))];
  const pasted = (piece: string): string[] =>
    chosen.filter((name) =>
      piece.endsWith("##") ? name.startsWith(piece.slice(0, -2)) : name.endsWith(piece.slice(2)),
    );
  const open = new Set(names.flatMap((name) => (name.includes("##") ? pasted(name) : name)));
  const found: [string, string][] = [];
  for (const name of open) {
    const isFeature = /^(__cpp_lib_|_GLIBCXX_|__GLIBC|_LIBCPP_)/.test(name);
    const value = macroValue(own, name) ?? macroValue(isFeature ? library : predefined, name);
    if (value === undefined) continue;
    found.push([name, value]);
    for (const spelled of value.match(/\b[A-Za-z_]\w*/g) ?? []) open.add(spelled);
  }
  return Object.fromEntries(found.sort(([left], [right]) => compareText(left, right)));
}
