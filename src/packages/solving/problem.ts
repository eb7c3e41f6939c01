// The solver's types, named as in PubGrub. A package has a known, finite list of versions, so a set of versions is a
// bit mask, and node-semver's rules for pre-releases hold exactly.
import type { Span } from "../../support/diagnostic.ts";

export interface Requirement {
  /** Identifies the package, since several registries may have the same name. */
  key: string;
  name: string;
  range: string;
}

/** A requirement from a manifest, which applies whichever versions are chosen. */
export interface RootRequirement extends Requirement {
  wantedBy: string;
  span?: Span;
}

export interface Candidate {
  version: string;
  /** Why it must not be chosen, such as "yanked". */
  excluded?: string;
  requirements(): Requirement[];
}

export interface Problem<C extends Candidate> {
  requirements: readonly RootRequirement[];
  /** Called once for each key, often before the answer is needed. */
  candidatesOf(key: string): Promise<readonly C[]>;
  /** The versions to try first, by name. These, and then the others, are tried newest first. */
  preferred: ReadonlyMap<string, readonly string[]>;
  /** The names that get their newest version even if that moves a preferred one. */
  first?: ReadonlySet<string>;
}

export interface PackageNode<C extends Candidate = Candidate> {
  key: string;
  name: string;
  /** Newest first. */
  candidates: readonly C[];
  /** The term that always holds. */
  any: Term;
}

/** A set of outcomes for one package. Bit 0 means that it is left out, and bit N + 1 that candidate N is chosen. */
export type Term = bigint;

export const LEFT_OUT: Term = 1n;

export function termOf(index: number): Term {
  return 2n << BigInt(index);
}

export function candidatesIn<C extends Candidate>(node: PackageNode<C>, term: Term): C[] {
  const bits = term.toString(2);
  return node.candidates.filter((_, index) => bits[bits.length - 2 - index] === "1");
}

/** A requirement as the cause of an incompatibility. It comes from a manifest, or from some versions of a package. */
export interface Fact {
  target: PackageNode;
  range: string;
  from: RootRequirement | { node: PackageNode; versions: Term };
}

/** Terms that cannot all hold, because of a fact or as the consequence of two other incompatibilities. */
export interface Incompatibility {
  terms: Map<PackageNode, Term>;
  cause: Fact | [Incompatibility, Incompatibility];
}
