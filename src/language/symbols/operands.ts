// An operator or a specialization is used without being spelled, so only the classes that it is for limit who can.
import { splitList } from "../outline/angles.ts";
import { isOperatorName, readName, Unreadable } from "../outline/names.ts";
import { readParameters } from "../outline/parameters.ts";
import { type Declaration, type Item, isBlock, lastPart, type Name } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { declaredBy, declaredType, isTypeKind } from "../split/declared.ts";
import { ANY_WORD, aliasWord, type Operand } from "./summary.ts";

/** The name in `const a::B<T>&`, if that is all there is up to `to`. */
function plainTypeIn(code: Code, { from, to }: Range): Name | undefined {
  try {
    const name = readName(code, code.text(from) === "const" ? from + 1 : from);
    const isPlain = name.to <= to && /^(const)? ?&*$/.test(code.spell({ from: name.to, to }));
    return isPlain && name.parts[0] !== "std" ? name : undefined;
  } catch (thrown) {
    if (thrown instanceof Unreadable) return undefined;
    throw thrown;
  }
}

export function operandsOf(code: Code, item: Declaration): Operand[] {
  const type = declaredType(item);
  if (type?.hasArguments && code.text(type.to - 1) === ">") {
    const names = splitList(code, { from: type.last + 2, to: type.to - 1 }).flatMap(
      (each) => plainTypeIn(code, each) ?? [],
    );
    return names.map((name) => ({ word: lastPart(name), takesConversion: false }));
  }
  const [{ name, signature } = {}, other] = item.declarators;
  if (!signature || other || !isOperatorName(lastPart(name)) || /new|delete/.test(lastPart(name))) return [];
  return readParameters(code, signature.open).flatMap((parameter) => {
    const end = parameter.nameAt ?? parameter.to;
    const operand = plainTypeIn(code, { from: parameter.from, to: end });
    const isTemplateParameter = operand && code.has({ from: item.from, to: item.specifiers.from }, ...operand.parts);
    if (!operand || isTemplateParameter) return [];
    const isChanged = code.text(end - 1) === "&" && !code.has({ from: parameter.from, to: end }, "const");
    const isParameter = (text: string, index: number): boolean =>
      code.isIdentifier(index) && code.has({ from: item.from, to: item.specifiers.from }, text);
    const isDeduced = operand.to === operand.last + 4 && isParameter(code.text(operand.last + 2), operand.last + 2);
    return { word: lastPart(operand), takesConversion: !isChanged && !isDeduced };
  });
}

/** Whether a member lets other types convert to its class. */
function converts(code: Code, member: Item, className: string): boolean {
  if (member.kind !== "declaration") return member.kind === "using" || member.kind === "unreadable";
  const [{ name, signature } = {}] = member.declarators;
  const explicit = member.specifiers.words.get("explicit");
  if (!signature || lastPart(name) !== className || (explicit && explicit.to === explicit.from + 1)) return false;
  const [first, second] = readParameters(code, signature.open);
  const needsTwo = second !== undefined && !second.defaultArgument && !code.has(second, "...");
  const copied = first && plainTypeIn(code, { from: first.from, to: first.nameAt ?? first.to });
  return first !== undefined && !needsTwo && (lastPart(copied) !== className || copied?.hasArguments === true);
}

/** A template's `operator T()` can stand for any class. Any other conversion names its class, which is then in sight. */
function conversionsOf(code: Code, item: Declaration): string[] {
  const name = item.declarators[0]?.name;
  if (item.template !== "template" || !name || item.specifiers.type.length > 0 || code.text(name.last) !== "operator")
    return [];
  const type = plainTypeIn(code, { from: name.last + 1, to: name.to });
  if (!type) return code.has(name, "std", "*") ? [] : [ANY_WORD];
  const isParameter = code.has({ from: item.from, to: item.specifiers.from }, ...type.parts);
  return isParameter ? [ANY_WORD] : [];
}

export function convertibleIn(code: Code, item: Item): string[] {
  if (isBlock(item)) return [];
  const aliases = declaredBy(code, item).filter(({ kind }) => kind === "alias" || item.kind !== "declaration");
  const words = aliases.map(({ name }) => aliasWord(name));
  if (item.kind !== "declaration") return words;
  const { members = [], name } = item.specifiers.definition ?? {};
  return [
    ...words,
    ...conversionsOf(code, item),
    ...(members.some((member) => converts(code, member, lastPart(name))) ? [lastPart(name)] : []),
    ...members.flatMap((member) => convertibleIn(code, member)),
    // A nested class comes with the one around it, and may have the name of another.
    ...members.flatMap((member) =>
      declaredBy(code, member, true).flatMap(({ name, kind }) => (isTypeKind(kind) ? aliasWord(name) : [])),
    ),
  ];
}
