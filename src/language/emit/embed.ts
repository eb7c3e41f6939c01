// Writes what an `#embed` stands for, where the compiler cannot: the file's bytes as a list of integer literals.
import { type Directive, spellTokens } from "../lex/directives.ts";
import { evaluateConstant } from "../preprocess/constant.ts";
import { type EmbedSearch, readEmbedOperands } from "../preprocess/embed.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";

/** A longer list goes into a file of its own, as lev reads its generated headers again and editors get them whole. */
const MAX_INLINE_BYTES = 16 * 1024;
/** A compiler needs more than a hundred bytes of memory for each literal. */
const MAX_EMBEDDED_MIB = 32;

/** Stores the list for the unit's `number`th `#embed`, and returns the name by which to include it. */
export type EmbedStore = (number: number, text: string) => string;

/** Returns undefined if the directive is left to the compiler. */
export function embeddedText(
  { source, embeds, presumed }: Preprocessed,
  directive: Directive,
  search: EmbedSearch,
  store?: EmbedStore,
): string | undefined {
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
  const spelled = (name: "prefix" | "suffix" | "if_empty"): string => spellTokens(parameters[name] ?? []);
  if (length <= 0) return spelled("if_empty");
  const list = found
    .read()
    .subarray(offset, offset + length)
    .join(",");
  if (!store || length <= MAX_INLINE_BYTES) return `${spelled("prefix")} ${list} ${spelled("suffix")}`.trim();
  const { line, file: name = source.fileLiteral() } = presumed(directive.start);
  const path = store([...embeds.keys()].indexOf(directive), `#line ${line} ${name}\n${list}\n`);
  // The comment makes the generated text, which is in the compile's key, change with the list.
  return `${spelled("prefix")}\n#include "${path}" // ${found.hash} ${offset} ${length}\n${spelled("suffix")}`;
}
