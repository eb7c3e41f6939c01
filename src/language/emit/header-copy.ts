// Makes a copy of a package's legacy header that means the same in every importer's translation unit. Its `#line`
// directives point to the original.

import { attempt } from "../../support/diagnostic.ts";
import { decodeText, toBytes } from "../../support/text.ts";
import { changedMacro, type Directive, type HeaderName, headerName } from "../lex/directives.ts";
import { findGuard } from "../preprocess/include-guard.ts";
import { withLocatedTests } from "../preprocess/lookups.ts";
import { type Scan, scan } from "../scan.ts";
import { Source } from "../source.ts";

export interface HeaderCopyOptions {
  /** The header's name in messages. */
  path: string;
  /** Whether another package has a header of this name that defines the same macros. */
  clashes: boolean;
  /** A macro that is defined only in the package's own translation units. There the copy defines the old guard too. */
  ownerMacro: string;
  locate(header: HeaderName): string | undefined;
}

/** Undefined for a file that is not C++. */
export function readHeader(path: string, content: Buffer): Scan | undefined {
  return attempt(() => scan(new Source(path, decodeText(content, path))));
}

function macrosIn(directives: readonly Directive[]): Set<string> {
  return new Set(directives.flatMap((each) => (each.word === "define" && changedMacro(each)) || []));
}

/** Including such a header again is harmless, and restores its macros. */
function hasOnlyMacros({ tokens, directives }: Scan): boolean {
  return tokens.length === 0 && !directives.some(({ kind }) => kind === "include");
}

/** Whether including the other header first would trigger this one's include guard, or leave its macros changed. */
export function clashesWith(own: Scan | undefined, other: Scan | undefined): boolean {
  if (!own || !other) return false;
  return !macrosIn(hasOnlyMacros(own) ? own.directives : findGuard(own)).isDisjointFrom(macrosIn(other.directives));
}

export function copyOfHeader(scanned: Scan, { path, clashes, ownerMacro, locate }: HeaderCopyOptions): string {
  const { source, directives } = scanned;
  const file = new Source(path, "").fileLiteral();
  const lineMark = (offset: number): string => `#line ${source.lineOf(offset)} ${file}\n`;
  const guard = clashes ? findGuard(scanned) : [];
  const isRepeatable = clashes && hasOnlyMacros(scanned);
  const ownGuard = `LEV_HEADER_${Bun.hash(source.text).toString(16)}`;

  function replacement(directive: Directive, text: string): string {
    const { kind, word, operands } = directive;
    if (guard.includes(directive) && kind === "if") return `#ifndef ${ownGuard}`;
    if (guard.includes(directive) && kind === "pragma" && isRepeatable) return "";
    if (guard.includes(directive) && kind === "macro")
      return `${isRepeatable ? "" : `#define ${ownGuard}\n`}#ifdef ${ownerMacro}\n${text}\n#endif`;
    if (isRepeatable && word === "define")
      return `#undef ${changedMacro(directive)}\n${lineMark(directive.start)}${text}`;
    const header = word === "include" ? headerName(operands) : undefined;
    const located = header && locate(header);
    return located === undefined ? withLocatedTests(text, locate) : `#include "${toBytes(located)}"`;
  }

  let [copy, offset] = [lineMark(0), 0];
  for (const directive of directives) {
    const text = source.text.slice(directive.start, directive.end);
    const changed = replacement(directive, text);
    if (changed === text) continue;
    copy += `${source.text.slice(offset, directive.start)}${changed}\n${lineMark(directive.end)}`;
    offset = directive.end;
  }
  return `${copy}${source.text.slice(offset)}\n`;
}
