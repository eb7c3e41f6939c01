// Summarizes the files of an interface: a fingerprint of their tokens, and the macros that could change their meaning.
import { classify, parseDefine, spellDirective } from "../../language/lex/directives.ts";
import { lex, type Token } from "../../language/lex/lexer.ts";
import type { MacroChanges } from "../../language/preprocess/macro-table.ts";
import { Source } from "../../language/source.ts";
import { CachedJson } from "../../support/cached-json.ts";
import { attempt } from "../../support/diagnostic.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { compareText, decodeText } from "../../support/text.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { macroValue } from "../../toolchain/abi.ts";
import type { Files } from "../archives/archive.ts";
import { codeFiles } from "../archives/contents.ts";

export interface FileSummary {
  path: string;
  /** A hash of its tokens, without comments or positions. Published builds store it, so it must never change. */
  fingerprint: ContentHash;
  /** Its identifiers, any of which could be a macro. An operand of `##` is also listed as "a##" or "##b". */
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

/** For a file that the lexer refuses. With a null byte it is data; otherwise every word counts as a name. */
export function referencedWords(content: Buffer): string[] {
  return content.includes(0) ? [] : [...new Set(content.toString("latin1").match(/\w+/g))];
}

export function summarizeInterface(files: Files): FileSummary[] {
  return codeFiles(files).map(([path, content]) => {
    const lexed = attempt(() => lex(new Source(path, decodeText(content, path))));
    if (!lexed) return { path, fingerprint: hashContent(content), names: referencedWords(content) };
    const { tokens, lines } = lexed;
    const directives = lines.map((line) => ({ start: line.start, text: spellDirective(classify(line)) }));
    const texts = [...tokens, ...directives].sort((left, right) => left.start - right.start).map((each) => each.text);
    const names = new Set([tokens, ...lines.map((line) => line.tokens)].flatMap(namesIn));
    return { path, fingerprint: hashContent(JSON.stringify(texts)), names: [...names] };
  });
}

export function cachedInterfaceSummary(archive: ContentHash, read: () => Files): FileSummary[] {
  const cached = new CachedJson<FileSummary[]>("interfaces", actionKey(LEV_IDENTITY, archive));
  return cached.read() ?? cached.write(summarizeInterface(read()));
}

export function fingerprintOf(files: readonly FileSummary[]): ContentHash {
  return hashContent(JSON.stringify(files.map(({ path, fingerprint }) => [path, fingerprint])));
}

export interface ExternalMacros {
  /** From the compiler and its flags. */
  predefined: MacroChanges;
  /** The predefined macros together with those of the standard library. */
  library: MacroChanges;
}

/**
 * The values of those `names` that are macros from the compiler, its flags or the package's own `defines`, and of the
 * macros that those values reference. Of the standard library's macros, only feature and version macros count.
 */
export function externalMacrosAmong(
  names: readonly string[],
  defines: readonly string[],
  { predefined, library }: ExternalMacros,
): Record<string, string> {
  const own = Object.fromEntries(defines.map(parseDefine).map(({ name, definition }) => [name, definition]));
  const chosen = [...Object.keys(own), ...Object.keys(predefined).filter((name) => !name.startsWith("_"))];
  const pasted = (piece: string): string[] =>
    chosen.filter((name) =>
      piece.endsWith("##") ? name.startsWith(piece.slice(0, -2)) : name.endsWith(piece.slice(2)),
    );
  const pending = new Set(names.flatMap((name) => (name.includes("##") ? pasted(name) : name)));
  const found: [string, string][] = [];
  for (const name of pending) {
    const isFeature = /^(__cpp_lib_|_GLIBCXX_|__GLIBC|_LIBCPP_)/.test(name);
    const value = macroValue(own, name) ?? macroValue(isFeature ? library : predefined, name);
    if (value === undefined) continue;
    found.push([name, value]);
    for (const referenced of value.match(/\b[A-Za-z_]\w*/g) ?? []) pending.add(referenced);
  }
  return Object.fromEntries(found.sort(([left], [right]) => compareText(left, right)));
}
