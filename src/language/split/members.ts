import { attributesOf, named } from "../outline/attributes.ts";
import { readParameterNames } from "../outline/parameters.ts";
import { lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { withEdits } from "./attributes.ts";
import type { ClassScope, Context } from "./context.ts";
import { applied, insertAt, type Snippet, type Split, spaced, UNCHANGED, withoutWarning } from "./edits.ts";
import { moveFriend } from "./friends.ts";
import {
  type FunctionDefinition,
  type FunctionHead,
  keepReason,
  leavePrototype,
  removeDefaultArguments,
} from "./functions.ts";
import { keptFunction } from "./kept-attributes.ts";
import { placeMemberAttributes } from "./member-attributes.ts";

/** Where the name starts, counting the parentheses of `int (max)(int)`. */
function nameStart(code: Code, { name, signature }: FunctionHead): number {
  const last = signature.open - 1;
  return last >= name.to && code.text(name.to) === ")" ? code.partner(last) : name.from;
}

/** The return type is what remains of the declaration without the name and the parameters. */
function returnType(code: Code, definition: FunctionHead): Range[] {
  const { declaration, declarator, signature } = definition;
  if (signature.returns) return [signature.returns];
  const before = { from: declarator.from, to: nameStart(code, definition) };
  const after = { from: signature.end, to: declarator.typeEnd };
  return [...declaration.specifiers.type, before, after].filter((range) => range.from < range.to);
}

function joined(code: Code, ranges: Range[]): Snippet[] {
  return ranges.flatMap((range, index) =>
    index > 0 && (code.token(range.from).spaced || code.token(range.from).kind === "name") ? [" ", range] : [range],
  );
}

/**
 * The edits in the class, and the head of the definition outside it. `auto Class::f(...) -> Type` has the return type
 * looked up inside the class, as it was where it was written.
 */
function moveHead(context: Context, definition: FunctionHead, owner: ClassScope): Split {
  const { code, names } = context;
  const { declaration, name, signature } = definition;
  const attributes = placeMemberAttributes(context, definition, owner);
  const edits = attributes.inClass;
  const returns = returnType(code, definition);
  let result = withEdits(code, joined(code, returns), attributes.outside);
  const parameters = readParameterNames(code, signature.open);
  const isHidden = (text: string): boolean =>
    parameters.includes(text) ||
    names
      .declarations(owner.path, text)
      .some((entry) => entry.kind === "member" && entry.item.from >= declaration.from);
  if (
    !signature.returns &&
    returns.some((range) => code.find(range, (text, index) => code.text(index - 1) !== "::" && isHidden(text)) >= 0)
  ) {
    // After the parameters, one of them or a later member would hide a name in the return type.
    const alias = `lev_result_${owner.aliases++}`;
    edits.unshift(insertAt(declaration.from, `using ${alias} = `, ...result, "; "));
    result = [alias];
  }
  const hasResult = returns.length > 0;
  const ownName = !hasResult && name.hasArguments ? [{ from: name.from, to: name.to, insert: [lastPart(name)] }] : [];
  const qualified = applied(code, { from: nameStart(code, definition), to: signature.qualifiersEnd }, [
    insertAt(name.from, `${owner.qualifier}::`),
    ...ownName,
    ...removeDefaultArguments(code, signature),
  ]);
  const head = withEdits(code, qualified, attributes.outside);
  const prefix = [...withEdits(code, spaced(declaration.specifiers.attributes), attributes.outside), attributes.before];
  return {
    edits,
    definition: [...prefix, ...(hasResult ? ["auto ", ...head, " -> ", ...result] : head)],
  };
}

/** Compilers accept a member's `alias` or `ifunc` outside its class, but Clang only with a diagnostic turned off. */
export function moveMemberAlias(context: Context, head: FunctionHead, owner: ClassScope): Split {
  const { edits, definition } = moveHead(context, head, owner);
  const alias = withoutWarning("clang", "out-of-line-declaration", [...definition, ";"]);
  return { edits, definition: [{ mark: head.declaration.from }, ...alias] };
}

/** Splits a function that is defined inside a class. */
export function splitMemberFunction(context: Context, definition: FunctionDefinition, owner: ClassScope): Split {
  const { declaration, declarator, body } = definition;
  // `= default` inside the class can make a member trivial, which importers must know.
  if (!declaration.body) return UNCHANGED;
  const record = { declaration, range: body, path: owner.path };
  const kept = declaration.template !== "none" ? "template" : keepReason(context.code, definition);
  if (kept) {
    context.bodies.push({ ...record, kept });
    return keptFunction(context.code, definition, owner.path, owner);
  }
  if (named(attributesOf(context.code, declaration, declarator), "enable_if").length > 0) {
    context.bodies.push({
      ...record,
      kept: "unmovable",
      obstacle: "Clang does not accept `enable_if` with a trailing return type",
    });
    return UNCHANGED;
  }
  if (!declaration.specifiers.words.has("friend")) {
    context.bodies.push(record);
    const head = moveHead(context, definition, owner);
    return {
      edits: [...head.edits, leavePrototype(body)],
      definition: [{ mark: declaration.from }, ...head.definition, " ", body],
    };
  }
  const moved = moveFriend(context, definition, owner);
  context.bodies.push(typeof moved === "string" ? { ...record, kept: "unmovable", obstacle: moved } : record);
  return typeof moved === "string" ? UNCHANGED : moved;
}
