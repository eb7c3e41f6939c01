// A moved body sees the whole declaration part. That is the one intended difference from the unsplit text, and it
// shows where the body calls a function that gains an overload further down.
import { type Diagnostic, warning } from "../../support/diagnostic.ts";
import { firstNotBefore } from "../../support/search.ts";
import { fromBytes } from "../../support/text.ts";
import { splitList } from "../outline/angles.ts";
import type { Code } from "../outline/code.ts";
import { parameterTypes, readParameters } from "../outline/parameters.ts";
import { simpleNameAt } from "./constants.ts";
import type { Entry, Path } from "./name-table.ts";
import { movedCode, type UnitSplit } from "./split.ts";

const MOST_OVERLOADS = 64;

function signatureOf(code: Code, { declarator }: Entry): string | undefined {
  return declarator?.signature && parameterTypes(code, declarator.signature.open);
}

function accepts(code: Code, { declarator }: Entry, count: number): boolean {
  const open = declarator?.signature?.open;
  if (open === undefined) return false;
  const parameters = parameterTypes(code, open) === "" ? [] : readParameters(code, open);
  if (code.has(code.inside(open), "...")) return true;
  return count <= parameters.length && count >= parameters.filter((each) => !each.defaultArgument).length;
}

function laterOverload(code: Code, split: UnitSplit, call: number, path: Path, end: number): Entry | undefined {
  const name = simpleNameAt(code, call);
  const count = splitList(code, code.inside(name.to)).length;
  const later: Entry[] = [];
  for (let depth = code.text(call) === "::" ? 0 : path.length; depth >= 0; depth--) {
    const entries = split.names.declarations(
      [...path.slice(0, depth), ...name.parts.slice(0, -1)],
      code.text(name.last),
    );
    const boundary = firstNotBefore(entries, (entry) => entry.item.from < end);
    const earlier = entries.slice(Math.max(0, boundary - MOST_OVERLOADS), boundary);
    // The members of a class are all in sight wherever they stand.
    if (entries[0]?.inClass) return undefined;
    const known = new Set(earlier.map((entry) => signatureOf(code, entry)));
    const isNew = (entry: Entry): boolean =>
      entry.kind === "function" && split.visible.has(entry.item) && !known.has(signatureOf(code, entry));
    // A name further in hides the outer ones whatever its parameters are.
    later.push(
      ...entries
        .slice(boundary, boundary + MOST_OVERLOADS)
        .filter((entry) => isNew(entry) && (boundary === 0 || accepts(code, entry, count))),
    );
    if (earlier.length > 0)
      return later.find((entry) => entry.item.kind === "declaration" && entry.item.template !== "specialization");
  }
  return undefined;
}

export function warnOfLaterOverloads(code: Code, split: UnitSplit): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  for (const { range, path } of movedCode(split)) {
    const seen = new Set<string>();
    for (let index = range.from; index < range.to; index++) {
      if (!(code.isIdentifier(index) || code.text(index) === "::")) continue;
      const name = simpleNameAt(code, index);
      const start = index;
      index = name.last;
      const isCall =
        code.text(name.to) === "(" && !/^(\.|->|>)$/.test(code.text(start - 1)) && !code.isIdentifier(start - 1);
      const later =
        isCall && !seen.has(code.text(index)) ? laterOverload(code, split, start, path, range.to) : undefined;
      if (!later?.declarator?.name) continue;
      seen.add(later.name);
      const span = (at: number) => code.source.span(code.token(at));
      warnings.push(
        warning(`this call also sees an overload of \`${fromBytes(later.name)}\` that is declared further down`, {
          at: span(name.last),
          notes: [
            {
              message: "code that moves to the definition sees the whole declaration part, so also this",
              span: span(later.declarator.name.last),
            },
          ],
          hint: "declare the overload above the call if it is meant to be seen, or mark the caller `inline` if it is not",
        }),
      );
    }
  }
  return warnings;
}
