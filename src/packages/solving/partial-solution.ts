import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import type { Incompatibility, PackageNode, Term } from "./problem.ts";

export interface Assignment {
  node: PackageNode;
  /** The versions that are still allowed after this assignment. */
  allowed: Term;
  /** How many decisions had been made, this one included. */
  level: number;
  position: number;
  /** Absent for a decision. */
  cause?: Incompatibility;
}

/** The decisions so far, and all that was derived from them, in order. */
export class PartialSolution {
  private readonly trail: Assignment[] = [];
  private readonly byNode = new Map<PackageNode, Assignment[]>();
  private level = 0;

  allowed(node: PackageNode): Term {
    return this.byNode.get(node)?.at(-1)?.allowed ?? node.any;
  }

  /** The last assignment of each package that has one. */
  current(): Assignment[] {
    return [...this.byNode.values()].flatMap((own) => own.at(-1) ?? []);
  }

  assign(node: PackageNode, term: Term, cause?: Incompatibility): void {
    if (!cause) this.level++;
    const allowed = this.allowed(node) & term;
    const assignment = { node, allowed, level: this.level, position: this.trail.length, cause };
    this.trail.push(assignment);
    getOrCreate(this.byNode, node, () => []).push(assignment);
  }

  /** The earliest assignment after which the term holds. */
  satisfier(node: PackageNode, term: Term): Assignment {
    const found = this.byNode.get(node)?.find(({ allowed }) => (allowed & term) === allowed);
    return present(found, "satisfier");
  }

  backtrack(level: number): void {
    for (let last = this.trail.at(-1); last && last.level > level; last = this.trail.at(-1)) {
      this.trail.pop();
      this.byNode.get(last.node)?.pop();
    }
    this.level = level;
  }
}
