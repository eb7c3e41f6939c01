// Operators and specializations are used without being named. Only code that has a value of their operand classes can
// use them, so knowing those classes rules out most conflicts.
import { splitList } from "../outline/angles.ts";
import { isOperatorName, readName, tryRead } from "../outline/names.ts";
import { readParameters } from "../outline/parameters.ts";
import { type Declaration, type Item, isBlock, lastPart, type Name } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { declaredBy, declaredType, isTypeKind } from "../split/declared.ts";
import { ANY_NAME, aliasMarker, type Operand } from "./summary.ts";

/** The `a::B<T>` of `const a::B<T>&`, if the range holds nothing more and the name is not in `std`. */
function namedTypeIn(code: Code, { from, to }: Range): Name | undefined {
  const name = tryRead(() => readName(code, code.text(from) === "const" ? from + 1 : from));
  if (!name || name.to > to || name.parts[0] === "std") return undefined;
  return /^(const)? ?&*$/.test(code.spell({ from: name.to, to })) ? name : undefined;
}

export function operandsOf(code: Code, item: Declaration): Operand[] {
  const type = declaredType(item);
  if (type?.hasArguments && code.text(type.to - 1) === ">") {
    const names = splitList(code, { from: type.last + 2, to: type.to - 1 }).flatMap(
      (each) => namedTypeIn(code, each) ?? [],
    );
    return names.map((name) => ({ name: lastPart(name), allowsConversion: false }));
  }
  const [{ name, signature } = {}, other] = item.declarators;
  if (!signature || other || !isOperatorName(lastPart(name)) || /new|delete/.test(lastPart(name))) return [];
  return readParameters(code, signature.open).flatMap((parameter) => {
    const end = parameter.nameAt ?? parameter.to;
    const operand = namedTypeIn(code, { from: parameter.from, to: end });
    const isTemplateParameter = operand && code.has({ from: item.from, to: item.specifiers.from }, ...operand.parts);
    if (!operand || isTemplateParameter) return [];
    const isMutableReference = code.text(end - 1) === "&" && !code.has({ from: parameter.from, to: end }, "const");
    const isParameter = (text: string, index: number): boolean =>
      code.isIdentifier(index) && code.has({ from: item.from, to: item.specifiers.from }, text);
    const isDeduced = operand.to === operand.last + 4 && isParameter(code.text(operand.last + 2), operand.last + 2);
    return { name: lastPart(operand), allowsConversion: !isMutableReference && !isDeduced };
  });
}

/** Whether a member may be a converting constructor. */
function converts(code: Code, member: Item, className: string): boolean {
  if (member.kind !== "declaration") return member.kind === "using" || member.kind === "unreadable";
  const [{ name, signature } = {}] = member.declarators;
  const explicit = member.specifiers.words.get("explicit");
  if (!signature || lastPart(name) !== className || (explicit && explicit.to === explicit.from + 1)) return false;
  const [first, second] = readParameters(code, signature.open);
  const needsTwo = second !== undefined && !second.defaultArgument && !code.has(second, "...");
  const copied = first && namedTypeIn(code, { from: first.from, to: first.nameAt ?? first.to });
  return first !== undefined && !needsTwo && (lastPart(copied) !== className || copied?.hasArguments === true);
}

/** `template <class T> operator T()` converts to any class. Other conversions name their class, so it is visible. */
function conversionsOf(code: Code, item: Declaration): string[] {
  const name = item.declarators[0]?.name;
  if (item.template !== "template" || !name || item.specifiers.type.length > 0 || code.text(name.last) !== "operator")
    return [];
  const type = namedTypeIn(code, { from: name.last + 1, to: name.to });
  if (!type) return code.has(name, "std", "*") ? [] : [ANY_NAME];
  const isParameter = code.has({ from: item.from, to: item.specifiers.from }, ...type.parts);
  return isParameter ? [ANY_NAME] : [];
}

export function convertibleIn(code: Code, item: Item): string[] {
  if (isBlock(item)) return [];
  const aliases = declaredBy(code, item).filter(({ kind }) => kind === "alias" || item.kind !== "declaration");
  const names = aliases.map(({ name }) => aliasMarker(name));
  if (item.kind !== "declaration") return names;
  const { members = [], name } = item.specifiers.definition ?? {};
  return [
    ...names,
    ...conversionsOf(code, item),
    ...(members.some((member) => converts(code, member, lastPart(name))) ? [lastPart(name)] : []),
    ...members.flatMap((member) => convertibleIn(code, member)),
    // A nested class is visible wherever its enclosing class is, and may have the same name as another class.
    ...members.flatMap((member) =>
      declaredBy(code, member, true).flatMap(({ name, kind }) => (isTypeKind(kind) ? aliasMarker(name) : [])),
    ),
  ];
}
