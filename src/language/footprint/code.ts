import { findAnnouncedInline } from "../split/functions.ts";
import type { Placed } from "../split/private-names.ts";
import type { Footprint } from "./footprint.ts";
import { handlingOf } from "./handling.ts";
import { offersOf } from "./offers.ts";
import { convertibleIn } from "./operands.ts";
import { calledInTemplates } from "./spellings.ts";
import type { Stretch } from "./stretch.ts";

export interface CodeSource {
  stretch: Stretch;
  /** All of the file's items at namespace scope. */
  placed: readonly Placed[];
  /** Those of them that this stretch is the first to declare. */
  declaring: readonly Placed[];
  origin: string;
  spellings: ReadonlyMap<string, number>;
}

/** The footprint of code with its macros expanded. */
export function codeFootprint({ stretch, placed, declaring, origin, spellings }: CodeSource): Footprint {
  const { code } = stretch;
  const announced = findAnnouncedInline(
    code,
    placed.map(({ item }) => item),
    new Set(),
  );
  const inlineNames = new Set([...announced].map((key) => key.replace(/^\w*::|\/\d+$/g, "")));
  const offers = offersOf(
    { stretch, origin, spellings, isAnnouncedInline: (name) => inlineNames.has(name) },
    declaring,
  );
  const names = stretch.within({ from: 0, to: code.length }).filter((index) => code.token(index).kind === "name");
  return {
    offers,
    spelled: [...spellings.keys()],
    unexpanded: [...new Set(names.map((index) => code.text(index)))],
    called: calledInTemplates(stretch, placed),
    convertible: declaring.flatMap(({ item }) => convertibleIn(code, item)),
    ...handlingOf(stretch, placed),
    isOpaque: declaring.some(({ item }) => item.kind === "asm"),
  };
}
