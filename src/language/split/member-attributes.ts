// Places the attributes of a definition whose head lev generates, such as a member that moves out of its class.
import { wordSet } from "../lex/keywords.ts";
import { type Attribute, type AttributeList, attributeListsOf, attributesOf, named } from "../outline/attributes.ts";
import type { Range } from "../preprocess/code.ts";
import { CONSTRUCTOR_ATTRIBUTES, definitionOnly, inGnuSyntax, removeAttributes, withEdits } from "./attributes.ts";
import type { ClassScope, Context } from "./context.ts";
import type { Variable } from "./deduced.ts";
import { type Edit, inOrder, insertAt, type Snippet, spaced } from "./edits.ts";
import type { FunctionHead } from "./functions.ts";

interface MemberAttributes {
  /** The edits of the prototype. */
  inClass: Edit[];
  /** The edits of the tokens that the definition copies. */
  outside: Edit[];
  /** What the definition starts with. */
  before: string;
}

/** These are part of a function's type or tell its versions apart, so each of its declarations needs them. */
const REPEATED = wordSet(
  "target target_version target_clones cpu_specific cpu_dispatch nothrow nonblocking nonallocating",
);

/** The standard attributes that mean the same in GNU syntax. */
const ALSO_GNU = wordSet("noreturn deprecated");

/** Whether the tokens name a member. Outside the class, members are not in scope before the declarator's name. */
function namesMember(context: Context, range: Range, owner: ClassScope | undefined): boolean {
  if (!owner) return false;
  const { code, names } = context;
  const isMember = (text: string, index: number): boolean =>
    text === "this" || (code.isIdentifier(index) && names.member(owner.path.join("::"), text) !== undefined);
  return code.find(range, isMember) >= 0 || namesMember(context, range, owner.outer);
}

/** The attributes whose arguments name a member. */
function inClassScope(context: Context, attributes: readonly Attribute[], owner: ClassScope | undefined): Attribute[] {
  return attributes.filter(({ own }) => namesMember(context, { from: own.from + 1, to: own.to }, owner));
}

/** The attributes that start `decltype(x) x = ...`, wherever they were written. */
export function attributesByName(
  context: Context,
  { declaration, declarator }: Variable,
  fullName: string,
  owner?: ClassScope,
): Snippet[] {
  const { code } = context;
  const lists = attributeListsOf(code, declaration, declarator);
  const all = lists.flatMap((list) => list.attributes);
  const needed = definitionOnly(all);
  const inherited = inClassScope(context, all, owner).filter((each) => !needed.includes(each));
  // Older compilers want `[[...]]` and `alignas` before `__attribute__`.
  const rank = ({ isBracketed, attributes }: AttributeList): number => Number(!isBracketed && attributes.length > 0);
  const pieces = lists
    .toSorted((left, right) => rank(left) - rank(right))
    // A definition must repeat `alignas`.
    .map((list) =>
      code.text(list.from) === "alignas" && namesMember(context, list, owner)
        ? `alignas(__alignof__(${fullName}))`
        : list,
    );
  return withEdits(code, spaced(pieces), removeAttributes(code, inherited));
}

/** A definition inherits the attributes of its prototype, so it needs only those that the prototype loses. */
export function placeMemberAttributes(
  context: Context,
  { declaration, declarator }: FunctionHead,
  owner: ClassScope,
): MemberAttributes {
  const { code } = context;
  const all = attributesOf(code, declaration, declarator);
  // GCC ignores `constructor` and `destructor` outside the class.
  const staying = named(all, CONSTRUCTOR_ATTRIBUTES);
  const moved = definitionOnly(all).filter((each) => !staying.includes(each));
  const repeated = named(all, REPEATED);
  const scoped = inClassScope(context, all, owner);
  const notCopied = all.filter((each) => [staying, moved, repeated, scoped].some((list) => list.includes(each)));
  return {
    inClass: removeAttributes(code, moved),
    outside: removeAttributes(code, notCopied),
    before: inGnuSyntax(code, [...moved, ...repeated]),
  };
}

/**
 * A friend's prototype may not have `[[...]]`, so both halves get those attributes in GNU syntax. The ones with no GNU
 * form, such as `nodiscard`, are dropped: they only affect warnings.
 */
export function placeFriendAttributes(
  { code }: Context,
  { declaration, declarator }: FunctionHead,
): Pick<MemberAttributes, "inClass" | "outside"> {
  const all = attributesOf(code, declaration, declarator);
  const moved = definitionOnly(all);
  const bracketed = all.filter((each) => each.list.isBracketed);
  const converted = bracketed.filter(({ isStandard, name }) =>
    isStandard ? ALSO_GNU.has(name) : !name.includes("::"),
  );
  const edits = (removed: Attribute[], added: Attribute[]): Edit[] => {
    const inSourceOrder = all.filter((each) => removed.includes(each));
    const insertion = added.length > 0 ? [insertAt(declaration.from, inGnuSyntax(code, added))] : [];
    return inOrder([...removeAttributes(code, inSourceOrder), ...insertion]);
  };
  const forPrototype = converted.filter((each) => !moved.includes(each));
  const forDefinition = converted.filter((each) => moved.includes(each) || REPEATED.has(each.name));
  return { inClass: edits([...bracketed, ...moved], forPrototype), outside: edits(bracketed, forDefinition) };
}
