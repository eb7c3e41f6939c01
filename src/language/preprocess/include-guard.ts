import type { Directive } from "../lex/directives.ts";
import type { Scan } from "../scan.ts";

/**
 * The `#if` and `#define` with which a header opens like an include guard: the first tests the macro that the second
 * defines. Empty if it opens otherwise. The conditional may end before the file does.
 */
export function findGuardOpening({ directives, tokens }: Scan): Directive[] {
  const [test, definition] = directives.filter((each) => each.kind !== "pragma");
  if (test?.kind !== "if" || definition?.word !== "define") return [];
  const isTested = test.operands.some(({ text }) => text === definition.operands[0]?.text);
  return isTested && test.start < (tokens[0]?.start ?? Number.POSITIVE_INFINITY) ? [test, definition] : [];
}

/** A header's `#pragma once` lines, then the `#ifndef`, `#define` and `#endif` of a guard around all else in it. */
export function findGuard(scanned: Scan): Directive[] {
  const { directives, branches, tokens } = scanned;
  const once = directives.filter(({ kind, operands }) => kind === "pragma" && operands[0]?.text === "once");
  const others = directives.filter((each) => !once.includes(each));
  const [test, definition] = findGuardOpening(scanned);
  if (!test || !definition || definition !== others[1] || definition.operands.length > 2) return once;
  const condition = [test.word, ...test.operands.map(({ text }) => text)].join(" ");
  const name = /^(?:ifndef|if ! defined) (?:\( )?(\w+)(?: \))?$/.exec(condition)?.[1];
  const conditional = branches.find((branch) => branch.opening === test)?.conditional;
  const closing = conditional?.branches.length === 1 ? conditional.closing : undefined;
  if (!closing || closing !== others.at(-1) || definition.operands[0]?.text !== name) return once;
  const isAround = tokens.every(({ start }) => definition.end < start && start < closing.start);
  return isAround ? [...once, test, definition, closing] : once;
}
