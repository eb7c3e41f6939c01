// A header or source of the old project, with what can be learned from its text alone.

import { readFileSync } from "node:fs";
import { type Branch, deadBranches, firstBranches, outside } from "../../language/lex/conditionals.ts";
import { type Directive, type HeaderName, headerName } from "../../language/lex/directives.ts";
import type { Token } from "../../language/lex/lexer.ts";
import { findGuard } from "../../language/preprocess/include-guard.ts";
import { type Scan, scan } from "../../language/scan.ts";
import { Source } from "../../language/source.ts";
import { asFailure } from "../../support/diagnostic.ts";
import { firstNotBefore } from "../../support/search.ts";
import { decodeText } from "../../support/text.ts";

/** An `#include`, or the operand of a `__has_include`. */
export interface HeaderReference extends HeaderName {
  directive: Directive;
  operands: Token[];
  target?: OldFile;
}

export class OldFile {
  readonly scan: Scan;
  /** Why its text cannot be read, if it cannot. It then counts as empty. */
  readonly problem: string | undefined;
  /** The `#pragma once`, or the guard's `#ifndef`, `#define` and `#endif`. */
  readonly guard: Directive[];
  readonly headerReferences: HeaderReference[];
  /** The identifiers in its code and directives, except in `#include` lines and its include guard. */
  readonly identifiers: Set<string>;
  /** The brace depth after each token, in the first branch of each `#if`. A half is added inside a declaration. */
  private readonly nesting: { start: number; depth: number }[] = [];

  constructor(
    readonly path: string,
    /** Its path in the old project. */
    readonly name: string,
  ) {
    try {
      this.scan = scan(new Source(name, decodeText(readFileSync(path), name)));
    } catch (thrown) {
      this.problem = asFailure(thrown).message;
      this.scan = scan(new Source(name, ""));
    }
    const { tokens, directives, branches } = this.scan;
    this.guard = findGuard(this.scan);
    this.headerReferences = directives.flatMap(headerReferencesIn);
    const written = [
      ...tokens,
      ...directives
        .filter((each) => each.kind !== "include" && !this.guard.includes(each))
        .flatMap((each) => each.operands),
    ];
    this.identifiers = new Set(written.flatMap(({ kind, text }) => (kind === "name" ? text : [])));
    let depth = 0;
    for (const { text, start } of outside(tokens, deadBranches(branches, firstBranches(branches)))) {
      depth += text === "{" ? 1 : text === "}" ? -1 : 0;
      this.nesting.push({ start, depth: /^[;{}]$/.test(text) || text === ")" ? depth : depth + 0.5 });
    }
  }

  get text(): string {
    return this.scan.source.text;
  }

  get hasCode(): boolean {
    return this.scan.tokens.length > 0;
  }

  get includes(): HeaderReference[] {
    return this.headerReferences.filter(({ directive }) => directive.kind === "include");
  }

  /** The project's files that it includes, under any condition. */
  get included(): OldFile[] {
    return this.includes.flatMap(({ target }) => target ?? []);
  }

  /** Whether an offset is between declarations, and in no namespace. */
  isOutermost(offset: number): boolean {
    return (this.nesting[firstNotBefore(this.nesting, ({ start }) => start < offset) - 1]?.depth ?? 0) === 0;
  }

  /** The branches around an offset, outermost first, without the guard. */
  branchesAt(offset: number): Branch[] {
    return this.scan.branches.filter(
      ({ start, end, opening }) => start <= offset && offset < end && !this.guard.includes(opening),
    );
  }
}

function headerReferencesIn(directive: Directive): HeaderReference[] {
  const { kind, word, operands } = directive;
  const tested = operands.flatMap(({ text }, index) => {
    const rest = text === "__has_include" ? operands.slice(index + 2) : [];
    const close = rest.findIndex((token) => token.text === ")");
    return rest.length > 0 ? [rest.slice(0, close)] : [];
  });
  return (kind === "include" && word === "include" ? [operands] : tested).flatMap((tokens) => {
    const header = headerName(tokens);
    return header ? { ...header, directive, operands: tokens } : [];
  });
}
