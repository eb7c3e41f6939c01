import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { readParameterNames } from "../outline/parameters.ts";
import type { Code } from "../preprocess/code.ts";
import type { ClassScope, Context } from "./context.ts";
import { applied, type Edit, inOrder, insertAt, removeWord, type Split } from "./edits.ts";
import { type FunctionDefinition, leavePrototype, removeDefaultArguments } from "./functions.ts";
import { placeFriendAttributes } from "./member-attributes.ts";
import type { NameTable } from "./name-table.ts";

function mayBeDeclaredAt(code: Code, index: number): boolean {
  const before = code.text(index - 1);
  const followsType =
    code.isIdentifier(index - 1) || BUILTIN_TYPES.has(before) || /^(auto|using|struct|class)$/.test(before);
  const followsOperator = /^[*&>]$|^&&$/.test(before) && /^[=:{]$/.test(code.text(index + 1));
  return followsType || followsOperator || (before === "[" && /^(auto|&|&&)$/.test(code.text(index - 2)));
}

/** Inside a nested class a friend may use the enclosing classes' private members, and outside it may not. */
function isOuterMember(names: NameTable, { outer, path }: ClassScope, name: string): boolean {
  if (!outer) return false;
  const kind = name === path.at(-1) ? undefined : names.member(outer.path.join("::"), name);
  return (kind !== undefined && name !== outer.path.at(-1)) || isOuterMember(names, outer, name);
}

/** The edits that qualify each member which the function names, or the reason why that is impossible. */
function qualifyMembers(
  { code, names }: Context,
  { declaration, name, signature }: FunctionDefinition,
  owner: ClassScope,
): Edit[] | string {
  const parameters = new Set(readParameterNames(code, signature.open));
  const edits: Edit[] = [];
  for (let index = declaration.from; index < declaration.to; index++) {
    const text = code.text(index);
    if (code.isIdentifier(index) && isOuterMember(names, owner, text)) return "it uses a member of an enclosing class";
    if (!code.isIdentifier(index) || (/^(\.|->|::)$/.test(code.text(index - 1)) && index !== signature.returns?.from))
      continue;
    if (index >= name.from && index < name.to) continue;
    for (let scope: ClassScope | undefined = owner; scope; scope = scope.outer) {
      if (text === scope.path.at(-1) && code.text(index + 1) !== "<") {
        if (text !== scope.qualifier) edits.push({ from: index, to: index + 1, insert: [scope.qualifier] });
        break;
      }
      const kind = names.member(scope.path.join("::"), text);
      if (kind === undefined) continue;
      if (kind === "unknown") return "it may use members of a base class without qualifying them";
      // A member that is not static can only be named through an object, so this is something else.
      if (kind === "member" && !code.has({ from: index - 2, to: index }, "decltype", "sizeof")) break;
      if (parameters.has(text) || mayBeDeclaredAt(code, index)) return `\`${text}\` may be a member or a local name`;
      edits.push(insertAt(index, `${scope.qualifier}::`));
      break;
    }
  }
  return edits.length > 0 && !owner.isAccessible ? "its class cannot be named from outside" : edits;
}

/**
 * Moves a friend that is defined inside its class, or returns the reason why it must stay. Unlike a member function, it
 * is not in the scope of the class once it is moved, so the members that it names get qualified.
 */
export function moveFriend(context: Context, definition: FunctionDefinition, owner: ClassScope): Split | string {
  const { declaration, signature, body } = definition;
  if (removeDefaultArguments(context.code, signature).length > 0)
    return "a friend with default arguments cannot be declared twice";
  if (owner.hasQualifiedName) return "its class is defined by a qualified name";
  const edits = qualifyMembers(context, definition, owner);
  if (typeof edits === "string") return edits;
  const word = declaration.specifiers.words.get("friend");
  const { inClass, outside } = placeFriendAttributes(context, definition);
  const remaining = edits.filter((edit) => !outside.some(({ from, to }) => from <= edit.from && edit.from < to));
  const all = inOrder([...remaining, ...outside, ...(word ? [removeWord(word)] : [])]);
  return {
    edits: [...inClass, leavePrototype(body)],
    definition: [{ mark: declaration.from }, ...applied(context.code, declaration, all)],
  };
}
