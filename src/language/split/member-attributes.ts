// The attributes of a definition that lev writes anew, as it does for what moves out of a class.
import { wordSet } from "../lex/keywords.ts";
import { type Attribute, type AttributeList, attributeListsOf, attributesOf, named } from "../outline/attributes.ts";
import type { Range } from "../preprocess/code.ts";
import { definitionOnly, RUNS_BY_ITSELF, removeAttributes, respelled, withEdits } from "./attributes.ts";
import type { ClassScope, Context } from "./context.ts";
import type { Variable } from "./deduced.ts";
import { type Edit, inOrder, insertAt, type Piece, spaced } from "./edits.ts";
import type { FunctionHead } from "./functions.ts";

export interface MemberAttributes {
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

/** Whether the tokens name a member, which they could not before the name of a definition outside the class. */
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
): Piece[] {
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
  const staying = named(all, RUNS_BY_ITSELF);
  const moved = definitionOnly(all).filter((each) => !staying.includes(each));
  const repeated = named(all, REPEATED);
  const scoped = inClassScope(context, all, owner);
  const notCopied = new Set([...staying, ...moved, ...repeated, ...scoped]);
  return {
    inClass: removeAttributes(code, moved),
    outside: removeAttributes(
      code,
      all.filter((each) => notCopied.has(each)),
    ),
    before: respelled(code, [...moved, ...repeated]),
  };
}

/**
 * A friend's prototype may have no `[[...]]`, so both halves get those in GNU syntax. The ones that have none, such as
 * `nodiscard`, only affect warnings.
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
  const edits = (removed: Attribute[], added: Attribute[]): Edit[] =>
    inOrder([
      ...removeAttributes(
        code,
        all.filter((each) => removed.includes(each)),
      ),
      ...(added.length > 0 ? [insertAt(declaration.from, respelled(code, added))] : []),
    ]);
  return {
    inClass: edits(
      [...bracketed, ...moved],
      converted.filter((each) => !moved.includes(each)),
    ),
    outside: edits(
      bracketed,
      converted.filter((each) => moved.includes(each) || REPEATED.has(each.name)),
    ),
  };
}
