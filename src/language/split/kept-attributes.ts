// Code that stays in the declaration is compiled by every importer. That would change the effect of the `section`
// attribute, and of `constructor` and `destructor`.

import { attributesOf, named } from "../outline/attributes.ts";
import { readParameters } from "../outline/parameters.ts";
import { mangle, type Path } from "../outline/scopes.ts";
import type { Entity } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { CONSTRUCTOR_ATTRIBUTES, inGnuSyntax, removeAttributes } from "./attributes.ts";
import type { ClassScope } from "./context.ts";
import { type Edit, inOrder, insertAt, type Split, UNCHANGED } from "./edits.ts";

/** A declaration that tested `__clang__` would tie a package's prebuilt objects to one compiler. */
const UNLESS_CLANG = "#if !__has_cpp_attribute(clang::optnone)";
const SECTION_MARK = '"/*lev_';

/**
 * GCC puts all inline variables and functions of one section into the COMDAT group of the first, so the linker drops or
 * repeats the others. To GCC a comment in the section's name makes it another section, and the assembler ignores it:
 *
 *   inline const int a [[gnu::section("table")]] = 1;   // in A
 *   inline const int b [[gnu::section("table")]] = 2;   // in B, which imports A: dropped along with B's copy of `a`
 */
export function separateSection(code: Code, { declaration, declarator }: Entity, path: Path): Edit[] {
  const [section] = named(attributesOf(code, declaration, declarator), "section");
  if (!section || declaration.template === "template" || code.text(section.to - 1) !== ")") return [];
  if (code.find(section, (text) => text.startsWith(SECTION_MARK)) >= 0) return [];
  const parameters = declarator.signature ? code.spell(code.inside(declarator.signature.open)) : [];
  const name = mangle([...path, ...(declarator.name?.parts ?? [])].concat(parameters));
  return [insertAt(section.to - 1, `\n${UNLESS_CLANG}\n${SECTION_MARK}${name}*/"\n#endif\n`)];
}

/**
 * An inline function with `constructor` or `destructor` would run once for each importer. So the attribute moves to a
 * wrapper in the definition. The wrapper of a member is a member too, since the function may be private.
 */
export function runOnce(code: Code, { declaration, declarator }: Entity, path: Path, owner?: ClassScope): Split {
  const attributes = named(attributesOf(code, declaration, declarator), CONSTRUCTOR_ATTRIBUTES);
  const { name, signature } = declarator;
  if (attributes.length === 0 || !name || !signature || declaration.template === "template") return UNCHANGED;
  const parameters = readParameters(code, signature.open);
  if (parameters.length > 0 && code.spell(code.inside(signature.open)) !== "void") return UNCHANGED;
  const caller = `lev_run_${mangle([...path, ...name.parts, ...attributes.map((each) => each.name)])}`;
  const head = `${inGnuSyntax(code, attributes)}static void ${caller}()`;
  const edits = removeAttributes(code, attributes);
  return {
    edits: owner ? [insertAt(declaration.from, `${head}; `), ...edits] : edits,
    definition: [
      { mark: declaration.from },
      `${owner ? `void ${owner.qualifier}::${caller}()` : head} { ${code.spell(name)}(); }`,
    ],
  };
}

/** Applies `runOnce` and `separateSection` to a function whose body stays in the declaration. */
export function keptFunction(code: Code, entity: Entity, path: Path, owner?: ClassScope): Split {
  const { edits, definition } = runOnce(code, entity, path, owner);
  return { edits: inOrder([...edits, ...separateSection(code, entity, path)]), definition };
}
