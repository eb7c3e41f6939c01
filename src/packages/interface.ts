import { join } from "node:path";
import { classify, parseDefine, spellDirective } from "../language/lex/directives.ts";
import { lex } from "../language/lex/lexer.ts";
import type { MacroChanges } from "../language/preprocess/probe-output.ts";
import { Source } from "../language/source.ts";
import { MANIFEST_FILE } from "../project/manifest.ts";
import { readCachedJson, writeAtomically } from "../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../support/hash.ts";
import { cacheFolder } from "../support/home.ts";
import { compareText, decodeText } from "../support/text.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import { macroValue } from "../toolchain/abi.ts";
import type { Files } from "./archive.ts";

/** What objects that were compiled against an interface depend on. */
export interface InterfaceFacts {
  /** Of the tokens of its declarations and headers, with no comments or positions. Published builds record it. */
  fingerprint: ContentHash;
  /** Every name that it spells, any of which a macro from outside could stand for. */
  names: string[];
}

/** Whether a file of a package is there for people to read. */
export function isDocument(path: string): boolean {
  return /^(README|LICEN[CS]E|COPYING|NOTICE)[^/]*$/i.test(path);
}

export function interfaceFacts(files: Files): InterfaceFacts {
  const names = new Set<string>();
  const parts = [...files]
    .filter(([path]) => path !== MANIFEST_FILE && !isDocument(path))
    .sort(([left], [right]) => compareText(left, right))
    .map(([path, content]) => {
      const { tokens, lines } = lex(new Source(path, decodeText(content, path)));
      for (const token of [...tokens, ...lines.flatMap((line) => line.tokens)])
        if (token.kind === "name") names.add(token.text);
      const directives = lines.map((line) => ({ start: line.start, text: spellDirective(classify(line)) }));
      return [
        path,
        [...tokens, ...directives].sort((left, right) => left.start - right.start).map((each) => each.text),
      ];
    });
  return { fingerprint: hashContent(JSON.stringify(parts)), names: [...names] };
}

export function cachedInterfaceFacts(archive: ContentHash, read: () => Files): InterfaceFacts {
  const path = join(cacheFolder(), "interfaces", `${actionKey(LEV_IDENTITY, archive)}.json`);
  const known = readCachedJson<InterfaceFacts>(path);
  if (known) return known;
  const facts = interfaceFacts(read());
  writeAtomically(path, JSON.stringify(facts));
  return facts;
}

export interface OutsideMacros {
  /** From the compiler and its flags. */
  predefined: MacroChanges;
  /** Those, with the standard library's. */
  library: MacroChanges;
  /** The package's own. */
  defines: readonly string[];
}

/** The values of the outside macros that an interface spells. Of the library's, only those that tell versions apart. */
export function macrosSeenBy(
  names: readonly string[],
  { predefined, library, defines }: OutsideMacros,
): Record<string, string> {
  const own = Object.fromEntries(defines.map(parseDefine).map(({ name, definition }) => [name, definition]));
  const entries = names.toSorted().flatMap((name) => {
    const isFeature = /^(__cpp_lib_|_GLIBCXX_|__GLIBC|_LIBCPP_)/.test(name);
    const value = macroValue(own, name) ?? macroValue(isFeature ? library : predefined, name);
    return value === undefined ? [] : [[name, value]];
  });
  return Object.fromEntries(entries);
}
