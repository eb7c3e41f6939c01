// Counts moved bodies with Clang's syntax tree, so that the figure does not rest on lev's own view of the code.
import { join } from "node:path";
import { run } from "../tools.ts";

export const CLANG_QUERY = "clang-query-19";

const HAS_BODY =
  "isDefinition(), hasBody(stmt()), unless(isImplicit()), unless(isDefaulted()), unless(isExpansionInSystemHeader())";

/**
 * A body may move unless it is inline, constexpr, in a template or has a deduced type. A nested body moves with its
 * parent.
 */
const MAY_MOVE = `unless(isInline()), unless(isConstexpr()), unless(isConsteval()), unless(isTemplateInstantiation()),
  unless(hasParent(functionTemplateDecl())), unless(hasAncestor(classTemplateDecl())),
  unless(hasAncestor(classTemplatePartialSpecializationDecl())), unless(hasAncestor(cxxRecordDecl(isTemplateInstantiation()))),
  unless(cxxMethodDecl(ofClass(anyOf(hasAncestor(classTemplateDecl()), classTemplatePartialSpecializationDecl(),
    hasAncestor(classTemplatePartialSpecializationDecl()))))),
  unless(hasAncestor(functionDecl())), unless(hasAncestor(lambdaExpr())), unless(cxxMethodDecl(ofClass(isLambda()))),
  unless(hasReturnTypeLoc(anyOf(loc(autoType()), hasDescendant(loc(autoType()))))),
  unless(hasAttr("attr::AlwaysInline"))`;

/** Where in Subject.cppl the bodies start, as `line:column`. Nothing if Clang rejects the file. */
async function bodies(folder: string, file: string, conditions: string): Promise<Set<string> | undefined> {
  const matcher = `match functionDecl(${conditions}, hasBody(stmt().bind("body")))`.replace(/\s+/g, " ");
  const command = [
    CLANG_QUERY,
    "-c",
    "set bind-root false",
    "-c",
    matcher,
    file,
    "--",
    "-x",
    "c++",
    "-std=c++17",
    "-w",
  ];
  const { code, stdout, stderr } = await run(command, { cwd: folder });
  if (/ error: /.test(stderr)) return undefined;
  if (code !== 0 || !/^\d+ match(es)?\.$/m.test(stdout)) throw new Error(`${CLANG_QUERY} failed: ${stdout}${stderr}`);
  return new Set(
    [...stdout.matchAll(/\bSubject\.cppl:(\d+:\d+): note: "body" binds here/gm)].map((match) => match[1] ?? ""),
  );
}

export function movableBodies(folder: string, file: string): Promise<Set<string> | undefined> {
  return bodies(folder, file, `${HAS_BODY}, ${MAY_MOVE}`);
}

export interface Moves {
  movable: number;
  /** The places of the movable bodies that are still in the declaration. */
  kept: string[];
}

export async function countMoves(folder: string, unsplitFile: string): Promise<Moves | undefined> {
  const movable = await movableBodies(folder, unsplitFile);
  const declared = movable && (await bodies(folder, join("target/debug/.lev/strict/src", "Subject.lev.h"), HAS_BODY));
  return movable && declared && { movable: movable.size, kept: [...movable].filter((place) => declared.has(place)) };
}
