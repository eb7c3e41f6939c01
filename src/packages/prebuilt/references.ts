// Finds the identifiers and headers that a package's source references.
import { basename } from "node:path";
import { lex } from "../../language/lex/lexer.ts";
import { isPosixHeader, isStandardHeader } from "../../language/lex/standard-headers.ts";
import { lookupsIn } from "../../language/preprocess/lookups.ts";
import { Source } from "../../language/source.ts";
import { CachedJson } from "../../support/cached-json.ts";
import { attempt } from "../../support/diagnostic.ts";
import { actionKey } from "../../support/hash.ts";
import { decodeText } from "../../support/text.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { codeFiles } from "../archives/contents.ts";
import { readFiles, type Unpacked } from "../fetching/store.ts";
import { namesIn, referencedWords } from "./interface.ts";

interface References {
  names: string[];
  /** Those that `#include` and `__has_include` ask for. */
  headers: string[];
}

/** What a source file or header references, in all of its `#if` branches. */
export function referencesIn(path: string, content: Buffer): References {
  const text = content.toString("latin1");
  const { included, tested, testedByMacros } = lookupsIn(text);
  const headers = [...included, ...tested, ...testedByMacros].map(({ name }) => name);
  const lexed = attempt(() => lex(new Source(path, decodeText(content, path))));
  if (lexed) return { names: [lexed.tokens, ...lexed.lines.map((line) => line.tokens)].flatMap(namesIn), headers };
  return { names: referencedWords(content), headers };
}

/** What a source archive references. If it includes installed headers, those may test any other macro too. */
export function referencesInSource(source: Unpacked): References & { hasInstalledHeaders: boolean } {
  const key = actionKey(LEV_IDENTITY, basename(source.folder));
  const cached = new CachedJson<References & { hasInstalledHeaders: boolean }>("interfaces", `${key}.mentions`);
  const known = cached.read();
  if (known) return known;
  const all = codeFiles(readFiles(source)).map(([name, content]) => referencesIn(name, content));
  const headers = [...new Set(all.flatMap((each) => each.headers))].filter(
    (name) => !source.paths.some((each) => `/${each}`.endsWith(`/${basename(name)}`)),
  );
  const hasInstalledHeaders = headers.some((name) => !isStandardHeader(name) && !isPosixHeader(name));
  return cached.write({ names: [...new Set(all.flatMap((each) => each.names))], headers, hasInstalledHeaders });
}
