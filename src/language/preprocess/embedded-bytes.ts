// Works out which bytes an `#embed` stands for, where the compiler cannot.
import { attempt } from "../../support/diagnostic.ts";
import type { Directive } from "../lex/directives.ts";
import { evaluateConstant } from "./constant.ts";
import { type EmbeddedFile, type EmbedOperands, type EmbedSearch, readEmbedOperands } from "./embed.ts";
import type { Preprocessed } from "./preprocess.ts";

/** A compiler needs more than a hundred bytes of memory for each literal. */
const MAX_EMBEDDED_MIB = 32;

interface EmbeddedBytes extends Pick<EmbedOperands, "parameters"> {
  found: EmbeddedFile;
  offset: number;
  length: number;
}

/** Returns undefined if the directive is left to the compiler. */
export function embeddedBytes(
  { source, embeds }: Preprocessed,
  directive: Directive,
  search: EmbedSearch,
): EmbeddedBytes | undefined {
  const operands = readEmbedOperands(embeds.get(directive) ?? []);
  const found = operands && search.find(operands.file);
  if (found ? found.isLeftToCompiler : search.isNative) return undefined;
  const refuse = (message: string, hint: string): never => source.fail(directive, message, { hint });
  if (!operands) return refuse("`#embed` takes the name of a file", 'write `#embed "data.bin"`');
  const { file, parameters, unsupported } = operands;
  if (!found) {
    const places = file.quoted
      ? "beside the unit, in the include folders and in the package's folder"
      : "in the include folders";
    return refuse(`there is no file \`${file.name}\` to embed`, `lev looks for a regular file ${places}`);
  }
  if (unsupported !== undefined)
    refuse(
      `the parameter \`${unsupported}\` of \`#embed\` is unknown, repeated or lacks its parentheses`,
      "the parameters are `limit(N)`, `offset(N)`, `prefix(...)`, `suffix(...)` and `if_empty(...)`",
    );
  const amount = (name: "limit" | "offset", fallback: number): number => {
    const value = parameters[name] ? evaluateConstant(parameters[name]) : BigInt(fallback);
    if (value !== undefined && value >= 0n) return Number(value);
    return refuse(
      `the \`${name}\` of \`#embed\` is not a number of bytes`,
      "use integer literals, operators and macros",
    );
  };
  const offset = amount("offset", 0);
  const length = Math.min(found.size - offset, amount("limit", found.size));
  if (length > MAX_EMBEDDED_MIB * 2 ** 20)
    refuse(
      `\`${file.name}\` is larger than the limit of ${MAX_EMBEDDED_MIB} MiB for a file that lev embeds`,
      "use the assembler's `.incbin`, or put the file beside the unit and use a compiler that has `#embed`",
    );
  return { found, parameters, offset, length: Math.max(0, length) };
}

/**
 * How many elements the `#embed` at a token adds to a list, if its prefix and suffix are only more literals. Asking the
 * compiler for an array's bound instead would take as long as compiling the array.
 */
export function embeddedCount(unit: Preprocessed, index: number, search: EmbedSearch | undefined): number | undefined {
  const directive = unit.embeds.keys().find(({ start }) => start === unit.code.startOf(index));
  const bytes = directive && search && attempt(() => embeddedBytes(unit, directive, search));
  if (!bytes || bytes.length === 0) return undefined;
  const { prefix = [], suffix = [] } = bytes.parameters;
  const shape = [...prefix, { kind: "number", text: "" }, ...suffix]
    .map(({ kind, text }) => (kind === "number" || kind === "char" ? "0" : text))
    .join("");
  return /^0(,0)*$/.test(shape) ? bytes.length + (prefix.length + suffix.length) / 2 : undefined;
}
