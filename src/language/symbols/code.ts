import type { ScopedItem } from "../outline/scopes.ts";
import { findDeclaredInline } from "../split/functions.ts";
import { completeTypeFactsOf } from "./complete-types.ts";
import { introducedNamesOf } from "./introduced.ts";
import { convertibleIn } from "./operands.ts";
import { calledInTemplates } from "./references.ts";
import type { SymbolSummary } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

interface CodeSource {
  mask: TokenMask;
  /** All of the file's items at namespace scope. */
  scoped: readonly ScopedItem[];
  /** The ones that the masked code is the first to declare. */
  declaring: readonly ScopedItem[];
  origin: string;
  references: ReadonlyMap<string, number>;
}

/** The symbol summary of macro-expanded code. */
export function codeSymbols({ mask, scoped, declaring, origin, references }: CodeSource): SymbolSummary {
  const { code } = mask;
  const items = scoped.map(({ item }) => item);
  const inlineNames = new Set([...findDeclaredInline(code, items)].map((key) => key.replace(/^\w*::|\/\d+$/g, "")));
  const introduced = introducedNamesOf(
    { mask, origin, references, isDeclaredInline: (name) => inlineNames.has(name) },
    declaring,
  );
  const names = mask.within(code.all).filter((index) => code.token(index).kind === "name");
  return {
    introduced,
    referenced: [...references.keys()],
    unexpanded: [...new Set(names.map((index) => code.text(index)))],
    called: calledInTemplates(mask, scoped),
    convertible: declaring.flatMap(({ item }) => convertibleIn(code, item)),
    ...completeTypeFactsOf(mask, scoped),
    isOpaque: declaring.some(({ item }) => item.kind === "asm"),
  };
}
