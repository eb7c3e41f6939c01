import type { Placed } from "../outline/scopes.ts";
import { findAnnouncedInline } from "../split/functions.ts";
import { handlingOf } from "./complete-types.ts";
import { offersOf } from "./introduced.ts";
import { convertibleIn } from "./operands.ts";
import { calledInTemplates } from "./references.ts";
import type { SymbolSummary } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

export interface CodeSource {
  mask: TokenMask;
  /** All of the file's items at namespace scope. */
  placed: readonly Placed[];
  /** Those of them that this stretch is the first to declare. */
  declaring: readonly Placed[];
  origin: string;
  spellings: ReadonlyMap<string, number>;
}

/** The footprint of code with its macros expanded. */
export function codeSymbols({ mask, placed, declaring, origin, spellings }: CodeSource): SymbolSummary {
  const { code } = mask;
  const announced = findAnnouncedInline(
    code,
    placed.map(({ item }) => item),
    new Set(),
  );
  const inlineNames = new Set([...announced].map((key) => key.replace(/^\w*::|\/\d+$/g, "")));
  const introduced = offersOf(
    { mask, origin, spellings, isAnnouncedInline: (name) => inlineNames.has(name) },
    declaring,
  );
  const names = mask.within({ from: 0, to: code.length }).filter((index) => code.token(index).kind === "name");
  return {
    introduced,
    referenced: [...spellings.keys()],
    unexpanded: [...new Set(names.map((index) => code.text(index)))],
    called: calledInTemplates(mask, placed),
    convertible: declaring.flatMap(({ item }) => convertibleIn(code, item)),
    ...handlingOf(mask, placed),
    isOpaque: declaring.some(({ item }) => item.kind === "asm"),
  };
}
