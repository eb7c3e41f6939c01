import type { Code, Range } from "../outline/code.ts";
import { readParameterNames } from "../outline/parameters.ts";
import { lastPart } from "../outline/syntax.ts";
import type { ClassScope, Context } from "./context.ts";
import { applied, insertAt, type Piece, type Split, spaced, UNCHANGED } from "./edits.ts";
import { moveFriend } from "./friends.ts";
import { type FunctionDefinition, keepReason, leavePrototype, removeDefaultArguments } from "./functions.ts";

/** Where the name starts, counting the parentheses of `int (max)(int)`. */
function nameStart(code: Code, { name, signature }: FunctionDefinition): number {
  const last = signature.open - 1;
  return last >= name.to && code.text(name.to) === ")" ? code.partner(last) : name.from;
}

/** The return type is what remains of the declaration without the name and the parameters. */
function returnType(code: Code, definition: FunctionDefinition): Range[] {
  const { declaration, declarator, signature } = definition;
  if (signature.returns) return [signature.returns];
  const before = { from: declarator.from, to: nameStart(code, definition) };
  const after = { from: signature.end, to: declarator.typeEnd };
  return [...declaration.specifiers.type, before, after].filter((range) => range.from < range.to);
}

function joined(code: Code, ranges: Range[]): Piece[] {
  return ranges.flatMap((range, index) =>
    index > 0 && (code.token(range.from).spaced || code.token(range.from).kind === "name") ? [" ", range] : [range],
  );
}

/** `auto Class::f(...) -> Type` has the return type looked up inside the class, as it was where it was written. */
function moveMember({ code, names }: Context, definition: FunctionDefinition, owner: ClassScope): Split {
  const { declaration, name, signature, body } = definition;
  const edits = [leavePrototype(body)];
  const returns = returnType(code, definition);
  let result = joined(code, returns);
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
  const head = applied(code, { from: nameStart(code, definition), to: signature.qualifiersEnd }, [
    insertAt(name.from, `${owner.qualifier}::`),
    ...ownName,
    ...removeDefaultArguments(code, signature),
  ]);
  const lead = [{ mark: declaration.from }, ...spaced(declaration.specifiers.attributes)];
  return {
    edits,
    definition: hasResult ? [...lead, "auto ", ...head, " -> ", ...result, " ", body] : [...lead, ...head, " ", body],
  };
}

/** Splits a function that is defined inside a class. */
export function splitMemberFunction(context: Context, definition: FunctionDefinition, owner: ClassScope): Split {
  const { declaration, body } = definition;
  // `= default` inside the class can make a member trivial, which importers must know.
  if (!declaration.body) return UNCHANGED;
  const record = { declaration, range: body, path: owner.path };
  const kept = declaration.template !== "none" ? "template" : keepReason(context.code, definition);
  if (kept) {
    context.bodies.push({ ...record, kept });
    return UNCHANGED;
  }
  if (!declaration.specifiers.words.has("friend")) {
    context.bodies.push(record);
    return moveMember(context, definition, owner);
  }
  const moved = moveFriend(context, definition, owner);
  context.bodies.push(typeof moved === "string" ? { ...record, kept: "unsure", obstacle: moved } : record);
  return typeof moved === "string" ? UNCHANGED : { edits: [leavePrototype(body)], definition: moved };
}
