// The PubGrub algorithm: decide on a version, derive the consequences, and on a conflict learn its root cause and
// backtrack. It finds a solution whenever one exists. Ties are broken by name and version, never by manifest order.
import { meets, newestFirst } from "../../project/versions.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import { type Assignment, PartialSolution } from "./partial-solution.ts";
import {
  type Candidate,
  candidatesIn,
  type Fact,
  type Incompatibility,
  LEFT_OUT,
  type PackageNode,
  type Problem,
  type Requirement,
  type Term,
  termOf,
} from "./problem.ts";

/** The chosen candidates by key, or an incompatibility with no terms, whose causes are the explanation. */
export type Solution<C> = { chosen: Map<string, C> } | { conflict: Incompatibility };

function sorted<R extends Requirement>(requirements: readonly R[]): R[] {
  return requirements.toSorted(
    (left, right) =>
      compareText(left.name, right.name) || compareText(left.key, right.key) || compareText(left.range, right.range),
  );
}

function termWhere(node: PackageNode, test: (candidate: Candidate) => boolean): Term {
  return node.candidates.reduce((term, each, index) => (test(each) ? term | termOf(index) : term), 0n);
}

function incompatibility(terms: Iterable<[PackageNode, Term]>, cause: Incompatibility["cause"]): Incompatibility {
  const merged = new Map<PackageNode, Term>();
  for (const [node, term] of terms) if (term !== node.any) merged.set(node, term & (merged.get(node) ?? term));
  return { terms: merged, cause };
}

/** PubGrub's resolution step: derives a new incompatibility from two that both have a term for `pivot`. */
function combine(left: Incompatibility, right: Incompatibility, pivot: PackageNode): Incompatibility {
  const others = [...left.terms, ...right.terms].filter(([node]) => node !== pivot);
  const either = (left.terms.get(pivot) ?? 0n) | (right.terms.get(pivot) ?? 0n);
  return incompatibility([...others, [pivot, either]], [left, right]);
}

class Solver<C extends Candidate> {
  private readonly nodes = new Map<string, Promise<PackageNode<C>>>();
  private readonly incompatibilities = new Map<PackageNode, Incompatibility[]>();
  private readonly solution = new PartialSolution();
  private readonly explored = new Set<Candidate>();
  private readonly knownFacts = new Set<string>();
  private readonly choices = new WeakMap<Assignment, { candidate: Candidate; count: number }>();

  constructor(private readonly problem: Problem<C>) {}

  private firstChoice(name: string, candidates: readonly Candidate[]): Candidate | undefined {
    const preferred = this.problem.preferred.get(name);
    return candidates.find(({ version }) => preferred?.includes(version)) ?? candidates[0];
  }

  /** Loads a package's versions. Also prefetches the dependencies of its first choice, so that downloads overlap. */
  private load({ key, name, range }: Requirement): Promise<PackageNode<C>> {
    const known = this.nodes.get(key);
    if (known) return known;
    const loading = this.problem.candidatesOf(key).then((found) => {
      const candidates = newestFirst(found);
      const fitting = candidates.filter((each) => !each.excluded && meets(each.version, range));
      for (const next of this.firstChoice(name, fitting)?.requirements() ?? []) this.load(next);
      return { key, name, candidates, any: termOf(candidates.length) - 1n };
    });
    // A failed prefetch is reported only if the package turns out to be needed.
    loading.catch(() => {});
    this.nodes.set(key, loading);
    return loading;
  }

  private learn(learned: Incompatibility): void {
    for (const node of learned.terms.keys()) getOrCreate(this.incompatibilities, node, () => []).push(learned);
  }

  private async addFact(requirement: Requirement, from: Fact["from"]): Promise<Incompatibility> {
    const { range } = requirement;
    const target = await this.load(requirement);
    const unfit = target.any ^ termWhere(target, (each) => !each.excluded && meets(each.version, range));
    const own: [PackageNode, Term][] = "node" in from ? [[from.node, from.versions]] : [];
    const added = incompatibility([...own, [target, unfit]], { target, range, from });
    this.learn(added);
    return added;
  }

  /**
   * Adds a candidate's requirements. Versions with the same one share a fact, which shortens search and explanation.
   */
  private async explore(node: PackageNode, candidate: Candidate): Promise<void> {
    this.explored.add(candidate);
    const requirements = sorted(candidate.requirements());
    for (const each of requirements) this.load(each);
    for (const requirement of requirements) {
      const { key, range } = requirement;
      const identity = `${node.key}\0${key}\0${range}`;
      if (this.knownFacts.has(identity)) continue;
      this.knownFacts.add(identity);
      const versions = termWhere(node, (each) =>
        each.requirements().some((other) => other.range === range && other.key === key),
      );
      await this.addFact(requirement, { node, versions });
    }
  }

  /** "violated" if all terms hold. If all but one hold and that one is undecided, its package. Otherwise undefined. */
  private openTerm({ terms }: Incompatibility): PackageNode | "violated" | undefined {
    let open: PackageNode | undefined;
    for (const [node, term] of terms) {
      const allowed = this.solution.allowed(node);
      const common = allowed & term;
      if (common === allowed) continue;
      if (common === 0n || open) return undefined;
      open = node;
    }
    return open ?? "violated";
  }

  /** Finds the root cause of a conflict, and backtracks to the level at which that cause allows a new derivation. */
  private resolveConflict(violated: Incompatibility): Incompatibility {
    for (let current = violated; ; ) {
      const [last, previous] = [...current.terms]
        .map(([node, term]) => this.solution.satisfier(node, term))
        .sort((left, right) => right.position - left.position);
      if (!last) return current;
      const level = previous?.level ?? 0;
      if (level < last.level) {
        if (current !== violated) this.learn(current);
        this.solution.backtrack(level);
        return current;
      }
      current = combine(current, present(last.cause, "cause"), last.node);
    }
  }

  /** Unit propagation after a change to one package. Returns the conflict if there is no solution. */
  private propagate(start: PackageNode): Incompatibility | undefined {
    const changed = new Set([start]);
    const derive = (cause: Incompatibility, node: PackageNode): void => {
      this.solution.assign(node, node.any ^ present(cause.terms.get(node), "term"), cause);
      changed.add(node);
    };
    for (const node of changed) {
      changed.delete(node);
      for (const each of this.incompatibilities.get(node)?.toReversed() ?? []) {
        const open = this.openTerm(each);
        if (open !== "violated") {
          if (open) derive(each, open);
          continue;
        }
        const learned = this.resolveConflict(each);
        const asserted = this.openTerm(learned);
        if (asserted === "violated") return learned;
        changed.clear();
        derive(learned, present(asserted, "open term"));
        break;
      }
    }
    return undefined;
  }

  private choiceFor(assignment: Assignment): { candidate: Candidate; count: number } {
    let choice = this.choices.get(assignment);
    if (!choice) {
      const left = candidatesIn(assignment.node, assignment.allowed);
      choice = { candidate: present(this.firstChoice(assignment.node.name, left), "candidate"), count: left.length };
      this.choices.set(assignment, choice);
    }
    return choice;
  }

  /** The next package to decide. Locked ones come before new ones, so that a new package adapts to them. */
  private next(): Assignment | undefined {
    const { first, preferred } = this.problem;
    const rank = ({ node }: Assignment): number => (first?.has(node.name) ? 0 : preferred.has(node.name) ? 1 : 2);
    const compare = (left: Assignment, right: Assignment): number =>
      rank(left) - rank(right) ||
      this.choiceFor(left).count - this.choiceFor(right).count ||
      compareText(left.node.name, right.node.name);
    let best: Assignment | undefined;
    for (const each of this.solution.current())
      if (each.cause && (each.allowed & LEFT_OUT) === 0n && (!best || compare(each, best) < 0)) best = each;
    return best;
  }

  async solve(): Promise<Solution<C>> {
    const requirements = sorted(this.problem.requirements);
    for (const each of requirements) this.load(each);
    for (const requirement of requirements) {
      const added = await this.addFact(requirement, requirement);
      const conflict = added.terms.size === 0 ? added : this.propagate(await this.load(requirement));
      if (conflict) return { conflict };
    }
    for (let next = this.next(); next; next = this.next()) {
      const { node } = next;
      const { candidate } = this.choiceFor(next);
      if (this.explored.has(candidate)) this.solution.assign(node, termOf(node.candidates.indexOf(candidate)));
      else await this.explore(node, candidate);
      const conflict = this.propagate(node);
      if (conflict) return { conflict };
    }
    const decided = this.solution.current().filter((each) => !each.cause);
    return { chosen: new Map(decided.map((each) => [each.node.key, this.choiceFor(each).candidate as C])) };
  }
}

export function solve<C extends Candidate>(problem: Problem<C>): Promise<Solution<C>> {
  return new Solver(problem).solve();
}
