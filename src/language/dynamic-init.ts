import { BUILTIN_TYPES } from "./lex/keywords.ts";
import { type Declaration, type Declarator, type Item, isBlock } from "./outline/syntax.ts";
import type { Code, Range } from "./preprocess/code.ts";
import { isBuiltinLiteral } from "./split/constants.ts";
import { isStandardInteger } from "./split/standard-names.ts";

/** A number or a pointer that is initialized by literals needs no code at run time. */
function isInitializedByLiteral(code: Code, { specifiers }: Declaration, { shape, initializer }: Declarator): boolean {
  const isScalar =
    shape === "pointer" ||
    (specifiers.typeName
      ? isStandardInteger(specifiers.typeName)
      : specifiers.type.every(({ from }) => BUILTIN_TYPES.has(code.text(from)) || code.text(from) === "const"));
  const isComputed = (text: string, index: number): boolean =>
    code.token(index).kind !== "punct" && !isBuiltinLiteral(code, index) && !/^(true|false|nullptr|".*")$/s.test(text);
  return isScalar && (!initializer || code.find(initializer, isComputed) < 0);
}

function hasConstructorAttribute(code: Code, range: Range): boolean {
  const hasAttribute = code.find(range, (_, index) => code.isAttribute(index)) >= 0;
  return hasAttribute && code.find(range, (text) => /^(__)?(con|de)structor(__)?$/.test(text)) >= 0;
}

/** Whether an item may run code before `main`. */
export function hasDynamicInit(code: Code, item: Item, inClass = false): boolean {
  if (isBlock(item)) return item.items.some((inner) => hasDynamicInit(code, inner));
  if (item.kind !== "declaration") return item.kind === "unreadable" || item.kind === "asm";
  const { words, definition, attributes } = item.specifiers;
  if (item.template === "template") return false;
  if (item.template === "instantiation" || definition?.members.some((member) => hasDynamicInit(code, member, true)))
    return true;
  if ([...attributes, ...item.declarators].some((range) => hasConstructorAttribute(code, range))) return true;
  if (words.has("typedef") || words.has("constexpr") || (inClass && !words.has("inline"))) return false;
  return item.declarators.some((declarator) => {
    const isDefined = declarator.shape !== "function" && (declarator.initializer !== undefined || !words.has("extern"));
    return declarator.asVariable || (isDefined && !isInitializedByLiteral(code, item, declarator));
  });
}
