// Finds the files that one source names in `#embed` and `__has_embed`.
import { readFileSync, statSync } from "node:fs";
import { dirname, normalize } from "node:path";
import type { Analysis } from "../../language/analysis.ts";
import type { Header } from "../../language/emit/generate.ts";
import { type HeaderName, parseDefine, spellDirective } from "../../language/lex/directives.ts";
import { type DirectivesOnly, EMBED_TEST } from "../../language/preprocess/directives-only.ts";
import {
  type EmbeddedFile,
  type EmbedSearch,
  type EmbedTest,
  embedTestsIn,
  withEmbedMacros,
  withTestResults,
} from "../../language/preprocess/embed.ts";
import type { Scan } from "../../language/scan.ts";
import type { Package } from "../../project/package.ts";
import type { Session } from "../session.ts";

interface EmbeddingSource {
  owner: Package;
  file: { path: string };
  record: { directivesOnly: DirectivesOnly };
  defines: readonly string[];
  scan(): Scan;
}

export interface EmbeddedUse {
  path: string;
  hash: string;
  isInDeclaration: boolean;
}

interface EmbeddedByUnit {
  /** The files that it embeds or tests for. */
  uses: EmbeddedUse[];
  /** All the paths at which they were looked for. */
  tried: string[];
  embedsUnknownFile: boolean;
}

export function compilerHasEmbed({ predefined }: Session): boolean {
  return typeof predefined.__STDC_EMBED_FOUND__ === "string";
}

export class EmbeddedFiles implements EmbedSearch {
  readonly isNative: boolean;

  constructor(
    private readonly session: Session,
    private readonly source: EmbeddingSource,
  ) {
    this.isNative = compilerHasEmbed(session);
  }

  /** The paths that the search tries, up to the first that exists. Each is an input of the unit. */
  tried({ name, quoted }: HeaderName): string[] {
    const { owner, file } = this.source;
    const folders = quoted ? [dirname(file.path), ...owner.includeDirs, owner.root] : owner.includeDirs;
    // If `a` is a symbolic link, `a/../b` is not `b`.
    const within = (folder: string): string =>
      name.includes("..") ? `${folder}/${name}` : normalize(`${folder}/${name}`);
    const paths = name.startsWith("/") ? [name] : folders.map((folder) => this.session.shorten(within(folder)));
    const found = paths.findIndex((path) => this.session.hashes.input(path) !== undefined);
    return found < 0 ? paths : paths.slice(0, found + 1);
  }

  find(name: HeaderName): (EmbeddedFile & { path: string }) | undefined {
    const tried = this.tried(name);
    const path = tried.at(-1);
    const hash = path === undefined ? undefined : this.session.hashes.input(path);
    if (path === undefined || hash === undefined) return undefined;
    const located = this.session.hashes.located(path);
    const isLeftToCompiler = this.isNative && name.quoted && tried.length === 1;
    return { path, hash, isLeftToCompiler, size: statSync(located).size, read: () => readFileSync(located) };
  }

  private get lines(): string[] {
    const { own } = this.source.record.directivesOnly;
    return own.filter((line) => typeof line === "string").filter((line) => !line.startsWith(EMBED_TEST));
  }

  /** The replacement of a macro that the unit, its package or a flag defines, if only one of them does, and only once. */
  private readonly macroValue = (name: string): string | undefined => {
    const definitions = [
      ...this.lines.flatMap((line) => /^#(?:define|undef) (.*)/.exec(line)?.[1] ?? []),
      ...this.source.defines.map((define) => parseDefine(define).definition),
      this.session.predefined[name] ?? "",
    ].filter((definition) => /^\w*/.exec(definition)?.[0] === name);
    return definitions.length === 1 ? definitions[0]?.slice(name.length) : undefined;
  };

  testsIn(line: string): EmbedTest[] {
    return embedTestsIn(line, this.macroValue);
  }

  usesIn({ unit }: Analysis, header: Header | undefined): EmbeddedByUnit {
    const declared = new Set(
      header?.excerpt.segments.flatMap((each) => (each.kind === "directive" && !each.isSkipped ? each.directive : [])),
    );
    const tests = this.lines.flatMap((line) => this.testsIn(line));
    const named = [
      ...unit.embeds.keys().map((each) => ({ name: unit.headers.get(each), isInDeclaration: declared.has(each) })),
      ...tests.map(({ operands }) => ({ name: operands?.file, isInDeclaration: false })),
    ];
    const uses = named.flatMap(({ name, isInDeclaration }) => {
      const found = name && this.find(name);
      return found ? { path: found.path, hash: found.hash, isInDeclaration } : [];
    });
    const embedsUnknownFile = named.some(({ name, isInDeclaration }) => isInDeclaration && !(name && this.find(name)));
    return { uses, embedsUnknownFile, tried: named.flatMap(({ name }) => (name ? this.tried(name) : [])) };
  }

  /** A line of a probe, with the results of the tests that the compiler could not make. */
  forProbe(line: string): string {
    if (!line.includes("__has_embed") && !line.includes("__STDC_EMBED_")) return line;
    if (line.startsWith(EMBED_TEST)) return this.isNative ? line : "";
    const tests = this.testsIn(line);
    if (this.isNative) return withTestResults(line, tests, this, (found) => found?.isLeftToCompiler === false);
    if (tests.some(({ operands }) => !operands)) this.refuse(line);
    return withEmbedMacros(withTestResults(line, tests, this));
  }

  private refuse(line: string): void {
    const { source, directives } = this.source.scan();
    const directive = directives.find((each) => spellDirective(each) === line);
    // A macro that wraps the test may never be used. If it is, the compiler reports that.
    if (!directive || directive.kind === "macro") return;
    source.fail(directive, "this compiler has no `__has_embed`, and lev cannot tell which file this one names", {
      hint: 'write the name in place, as in `__has_embed("data.bin")`',
    });
  }
}
