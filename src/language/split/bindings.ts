// A structured binding and an anonymous union each declare names for the parts of one hidden object. That object
// stays in the definition, and importers get a reference to each part.

import type { Scope } from "../outline/scopes.ts";
import { type Declaration, type Entity, endOf, type TypeDefinition } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { declaredBy, listedNames } from "./declared.ts";
import { insertAt, type Snippet, type Split, spaced } from "./edits.ts";
import { removeStatic, tagOf } from "./linkage.ts";

const decltypeOperands = new WeakMap<Code, Map<string, number>>();

/** For each name, the last `decltype` that is applied to it alone. */
function lastDecltypes(code: Code): Map<string, number> {
  let found = decltypeOperands.get(code);
  if (!found) {
    found = new Map();
    for (let index = 0; index < code.length; index++) {
      if (code.text(index) === "decltype" && code.text(index + 3) === ")") found.set(code.text(index + 2), index);
    }
    decltypeOperands.set(code, found);
  }
  return found;
}

export function rejectDecltype(code: Code, names: string[], from: number): void {
  const found = names.map((name) => lastDecltypes(code).get(name) ?? -1).find((index) => index > from);
  if (found === undefined) return;
  code.source.fail(
    code.token(found + 2),
    `lev passes \`${code.text(found + 2)}\` on as a reference, which changes this \`decltype\``,
    {
      notes: [{ message: "it is declared here", span: code.source.span(code.token(from)) }],
      hint: "move that declaration after `#body` or into a function, or declare ordinary variables",
    },
  );
}

export function splitBinding(code: Code, { declaration, declarator }: Entity, bracket: number, scope: Scope): Split {
  const names = listedNames(code, bracket);
  rejectDecltype(code, names, declaration.from);
  const { type, words } = declaration.specifiers;
  const storage = words.has("thread_local") ? "thread_local " : "";
  const binding: Snippet[] = [...spaced(type), { from: declarator.from, to: endOf(declarator) }, ";"];
  const tag = tagOf(declaration, scope);
  const home = `lev_bound_${names[0]}`;
  const declare = (name: string): Snippet[] => [
    `${tag}inline auto lev_type_${name}() { [[maybe_unused]] `,
    ...binding,
    ` return static_cast<decltype(&${name})>(nullptr); } ${tag}extern ${storage}decltype(*lev_type_${name}()) ${name}; `,
  ];
  return {
    edits: [{ from: declaration.from, to: declaration.to, insert: names.flatMap(declare) }],
    definition: [
      { mark: declaration.from },
      `namespace ${home} { namespace { ${storage}`,
      ...binding,
      " } }",
      ...names.map((name) => ` ${storage}decltype(${name}) ${name} = ${home}::${name};`),
    ],
  };
}

export function splitAnonymousUnion(
  code: Code,
  declaration: Declaration,
  definition: TypeDefinition,
  scope: Scope,
): Split {
  const names = declaredBy(code, declaration).map((each) => each.name);
  rejectDecltype(code, names, declaration.from);
  const [type, object] = [`lev_type_${names[0]}`, `lev_union_${names[0]}`];
  const tag = tagOf(declaration, scope);
  const references = names.map((name) => ` ${tag}extern decltype((${object}.${name})) ${name};`);
  return {
    edits: [
      ...removeStatic(declaration, { ...scope, isGlobal: false }),
      insertAt(definition.nameAt, `${type} `),
      insertAt(declaration.to, ` ${tag}extern ${type} ${object};`, ...references),
    ],
    definition: [
      { mark: declaration.from },
      `${type} ${object};`,
      ...names.map((name) => ` decltype(${name}) ${name} = ${object}.${name};`),
    ],
  };
}
