import type { Scope } from "../outline/scopes.ts";
import { type Declaration, lastPart, type TypeDefinition } from "../outline/syntax.ts";
import type { ClassScope, Context } from "./context.ts";
import { combine, insertAt, type Split, UNCHANGED } from "./edits.ts";
import { asFunctionDefinition } from "./functions.ts";
import { splitMemberFunction } from "./members.ts";
import { splitMemberPrototype } from "./prototypes.ts";
import { splitStaticMembers } from "./variables.ts";

interface Place {
  scope: Scope;
  outer?: ClassScope;
  isPublic: boolean;
}

interface SplitType extends Split {
  /** How a later declaration names the type. */
  spelling: string;
}

function splitMembers(context: Context, definition: TypeDefinition, owner: ClassScope, scope: Scope): Split {
  let isPublic = definition.key !== "class";
  return combine(
    definition.members.map((member) => {
      if (member.kind === "access") isPublic = context.code.text(member.from) === "public";
      if (member.kind !== "declaration") return UNCHANGED;
      const method = asFunctionDefinition(context.code, member);
      if (method) return splitMemberFunction(context, method, owner);
      if (member.template === "template") return UNCHANGED;
      const nested = member.specifiers.definition;
      if (nested) return splitType(context, member, nested, { scope, outer: owner, isPublic });
      const variables = splitStaticMembers(context, member, scope, owner);
      return variables.edits.length > 0 ? variables : splitMemberPrototype(context, member, owner);
    }),
  );
}

/** The name that `typedef struct { ... } Point;` gives its class, also for linkage. */
function typedefName({ specifiers: { words }, declarators }: Declaration): string | undefined {
  if (!words.has("typedef") || words.has("const") || words.has("volatile")) return undefined;
  return declarators.find((declarator) => declarator.shape === "simple")?.name?.parts[0];
}

/**
 * Moves a class's bodies and static variables to the definition. An unnamed class gets a name where it needs one: to
 * qualify moved members, and because a variable of an unnamed type would be a different variable in each importer.
 */
export function splitType(
  context: Context,
  declaration: Declaration,
  definition: TypeDefinition,
  place: Place,
): SplitType {
  const { code } = context;
  const { scope, outer } = place;
  const given = definition.name ? code.spell(definition.name).replace(/^:: ?/, "") : typedefName(declaration);
  const first = declaration.declarators[0]?.name;
  const name = given ?? (first && `lev_type_${lastPart(first)}`);
  if (name === undefined) return { ...UNCHANGED, spelling: "" };
  const owner: ClassScope = {
    qualifier: outer ? `${outer.qualifier}::${name}` : name,
    path: [...(outer ?? scope).path, ...(definition.name?.parts ?? [name])],
    outer,
    isAccessible: place.isPublic && (outer?.isAccessible ?? true),
    hasQualifiedName: (definition.name?.isQualified ?? false) || (outer?.hasQualifiedName ?? false),
    aliases: 0,
  };
  const members = splitMembers(context, definition, owner, scope);
  const needsName = given === undefined && (!outer || members.definition.length > 0);
  const naming = needsName ? [insertAt(definition.nameAt, `${name} `)] : [];
  return {
    edits: [...naming, ...members.edits],
    definition: members.definition,
    spelling: `${definition.key} ${name}`,
  };
}
