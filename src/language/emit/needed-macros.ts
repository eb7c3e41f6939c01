import { changedMacro, type Directive, parseDefine } from "../lex/directives.ts";
import { configuresLibrary, isStandardInclude } from "../lex/standard-headers.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";
import type { Excerpt, Segment } from "./excerpt.ts";

/** lev defines these for each source that names them. */
export const PACKAGE_MACROS = ["LEV_PACKAGE_NAME", "LEV_PACKAGE_VERSION"];

const WORD = /[A-Za-z_$\x80-\xff][\w$\x80-\xff]*/g;

/** These names, and transitively all the names in their macro definitions. */
export function withTheirMacros(names: Iterable<string>, directives: readonly Directive[]): Set<string> {
  const definitions = Map.groupBy(directives, changedMacro);
  const needed = new Set(names);
  for (const name of needed) {
    for (const { operands } of definitions.get(name) ?? []) for (const { text } of operands) needed.add(text);
  }
  return needed;
}

/**
 * The unit's own macros that its declaration needs: those that its code uses, and those before an include, which they
 * may configure. The others are left out, so that editing them does not recompile importers.
 */
export function neededMacros({ code, source, directives, headers }: Preprocessed, excerpt: Excerpt): Set<string> {
  const own = new Set(directives.flatMap((directive) => changedMacro(directive) ?? []));
  const needed = new Set<string>();
  if (own.size === 0) return needed;
  let defined = new Set<string>();
  for (const segment of excerpt.segments) {
    if (segment.kind === "directive") {
      const { directive, isSkipped } = segment;
      const macro = changedMacro(directive);
      if (macro !== undefined) defined.add(macro);
      else if (!isSkipped) for (const { text } of directive.operands) needed.add(text);
      if (directive.kind !== "include" || isSkipped) continue;
      const isStandard = isStandardInclude(headers.get(directive));
      for (const name of defined) if (!isStandard || name.startsWith("_") || configuresLibrary(name)) needed.add(name);
      if (!isStandard) defined = new Set();
    } else if (segment.kind === "source") {
      // A macro that expands to nothing leaves no token, so it is looked for in the text.
      for (const [word] of source.text.slice(segment.start, segment.end).matchAll(WORD))
        if (own.has(word)) needed.add(word);
      for (let index = code.indexAt(segment.start); code.startOf(index) < segment.end; index++) {
        const { use } = code.token(index);
        if (use?.from === index) for (const name of use.ownMacros) needed.add(name);
      }
    }
  }
  if (own.has("NDEBUG")) needed.add("NDEBUG");
  return withTheirMacros(needed, directives);
}

/**
 * The defines for a declaration. It gets the package's name or version only if it, or a header that it includes, may use
 * them. So a new version does not recompile the importers of a unit that has it only in a function's body.
 */
export function neededDefines(
  { source, headers }: Preprocessed,
  { segments }: Excerpt,
  macros: ReadonlySet<string>,
  defines: readonly string[],
): readonly string[] {
  const mayUse = (segment: Segment, name: string): boolean => {
    if (segment.kind === "source") return source.text.slice(segment.start, segment.end).includes(name);
    if (segment.kind !== "directive" || segment.isSkipped) return false;
    const { directive } = segment;
    if (directive.kind === "include") return !isStandardInclude(headers.get(directive));
    return directive.kind !== "macro" && directive.operands.some(({ text }) => text === name);
  };
  return defines.filter((define) => {
    const { name } = parseDefine(define);
    return !PACKAGE_MACROS.includes(name) || macros.has(name) || segments.some((segment) => mayUse(segment, name));
  });
}
