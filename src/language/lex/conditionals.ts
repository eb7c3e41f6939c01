import { firstNotBefore } from "../../support/search.ts";
import { type Extent, MAX_NESTING, type Source } from "../source.ts";
import { type Directive, isConditional, spellDirective } from "./directives.ts";

/** One `#if` with its `#elif`s, `#else` and `#endif`. */
export interface Conditional {
  branches: Branch[];
  closing?: Directive;
  parent?: Branch;
}

/** The text between a conditional's directive and its next one. Branches are numbered in source order. */
export interface Branch extends Extent {
  number: number;
  opening: Directive;
  conditional: Conditional;
  /** Whether it is taken, if that depends on no macro, as in `#if 0`. */
  certain?: boolean;
}

/** The numbers of the branches that the preprocessor takes. */
export type LiveBranches = ReadonlySet<number>;

function certainty(opening: Directive, { branches, parent }: Conditional): boolean | undefined {
  if (parent?.certain === false || branches.some((earlier) => earlier.certain)) return false;
  const condition = opening.word === "else" ? "1" : /^#(?:el)?if (\w+)$/.exec(spellDirective(opening))?.[1];
  if (condition === "0") return false;
  const isReached = branches.every((earlier) => earlier.certain === false) && (!parent || parent.certain);
  return condition === "1" && isReached ? true : undefined;
}

/** Pairs up the conditional directives, and finds the branch that each other directive is in. */
export function findBranches(
  source: Source,
  directives: readonly Directive[],
): { branches: Branch[]; branchOf: Map<Directive, Branch> } {
  const branches: Branch[] = [];
  const branchOf = new Map<Directive, Branch>();
  const open: Branch[] = [];
  for (const directive of directives) {
    const current = open.at(-1);
    if (!isConditional(directive)) {
      if (current) branchOf.set(directive, current);
      continue;
    }
    let conditional: Conditional = { branches: [], parent: current };
    if (directive.kind !== "if") {
      if (!current) return source.fail(directive, `this \`#${directive.word}\` has no \`#if\``);
      current.end = directive.start;
      conditional = current.conditional;
      open.pop();
    }
    if (directive.kind === "endif") {
      conditional.closing = directive;
      continue;
    }
    const certain = certainty(directive, conditional);
    const branch = { number: branches.length, opening: directive, conditional, start: directive.end, end: 0, certain };
    conditional.branches.push(branch);
    branches.push(branch);
    if (open.push(branch) > MAX_NESTING)
      source.fail(directive, `\`#if\` nests deeper than the limit of ${MAX_NESTING}`);
  }
  const unclosed = open.at(-1)?.conditional.branches[0]?.opening;
  if (unclosed) source.fail(unclosed, `this \`#${unclosed.word}\` has no \`#endif\``);
  return { branches, branchOf };
}

/** The live branches, if they are known without asking the preprocessor. */
export function certainBranches(branches: readonly Branch[]): LiveBranches | undefined {
  if (branches.some((branch) => branch.certain === undefined)) return undefined;
  return new Set(branches.filter((branch) => branch.certain).map((branch) => branch.number));
}

/** A guess for when no preprocessor is available: each conditional takes its first possible branch. */
export function firstBranches(branches: readonly Branch[]): LiveBranches {
  const live = new Set<number>();
  for (const branch of branches) {
    const { parent, branches: own } = branch.conditional;
    if ((!parent || live.has(parent.number)) && branch === own.find((each) => each.certain !== false))
      live.add(branch.number);
  }
  return live;
}

/** The outermost branches that are not taken, in source order. */
export function deadBranches(branches: readonly Branch[], live: LiveBranches): Branch[] {
  return branches.filter(
    ({ number, conditional: { parent } }) => !live.has(number) && (!parent || live.has(parent.number)),
  );
}

/** The items that lie in none of the extents. Both lists are in source order. */
export function outside<T extends Extent>(items: readonly T[], extents: readonly Extent[]): readonly T[] {
  if (extents.length === 0) return items;
  let next = 0;
  return items.filter((item) => {
    while ((extents[next]?.end ?? Number.POSITIVE_INFINITY) <= item.start) next++;
    return item.start < (extents[next]?.start ?? Number.POSITIVE_INFINITY);
  });
}

function conditionOf({ branches }: Conditional): string {
  return branches.map((branch) => spellDirective(branch.opening)).join("\n");
}

/**
 * The live branches if the first of `wanted` is taken, along with as many of the others as possible. Conditionals with
 * the same text take the same branch.
 */
export function liveWith(wanted: readonly Branch[], branches: readonly Branch[], live: LiveBranches): LiveBranches {
  const choices = new Map<Conditional, number>();
  for (const each of wanted) {
    let branch: Branch | undefined = each;
    for (; branch && !choices.has(branch.conditional); branch = branch.conditional.parent)
      choices.set(branch.conditional, branch.conditional.branches.indexOf(branch));
  }
  const alike = new Map([...choices].reverse().map(([conditional, choice]) => [conditionOf(conditional), choice]));
  const result = new Set<number>();
  for (const { conditional } of branches.filter((branch) => branch === branch.conditional.branches[0])) {
    const { parent } = conditional;
    if (parent && !result.has(parent.number)) continue;
    const choice = choices.get(conditional) ?? alike.get(conditionOf(conditional));
    const wasReached = !parent || live.has(parent.number);
    const isChosen = (branch: Branch, index: number): boolean =>
      choice !== undefined ? index === choice : wasReached ? live.has(branch.number) : branch.certain !== false;
    const chosen = conditional.branches.find(isChosen);
    if (chosen) result.add(chosen.number);
  }
  return result;
}

export function innermostBranch(branches: readonly Branch[], offset: number): Branch | undefined {
  let branch = branches[firstNotBefore(branches, (each) => each.start <= offset) - 1];
  while (branch && branch.end <= offset) branch = branch.conditional.parent;
  return branch;
}
