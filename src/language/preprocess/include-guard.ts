import { changedMacro, type Directive } from "../lex/directives.ts";
import type { Scan } from "../scan.ts";

/** A header's `#pragma once` lines, and then its include guard's `#ifndef`, `#define` and `#endif` if it has one. */
export function findGuard({ directives, branches, tokens }: Scan): Directive[] {
  const once = directives.filter(({ kind, operands }) => kind === "pragma" && operands[0]?.text === "once");
  const [test, definition] = directives.filter((each) => !once.includes(each));
  const conditional = branches.find((branch) => branch.opening === test)?.conditional;
  const name = /^(?:ifndef|if ! defined) (?:\( )?(\w+)(?: \))?$/.exec(
    [test?.word, ...(test?.operands.map(({ text }) => text) ?? [])].join(" "),
  )?.[1];
  const closing = conditional?.branches.length === 1 ? conditional.closing : undefined;
  if (
    !test ||
    !closing ||
    definition?.word !== "define" ||
    changedMacro(definition) !== name ||
    definition.operands.length > 2
  )
    return once;
  const isAround =
    tokens.every(({ start }) => definition.end < start && start < closing.start) &&
    directives.findLast((each) => !once.includes(each)) === closing;
  return isAround ? [...once, test, definition, closing] : once;
}
