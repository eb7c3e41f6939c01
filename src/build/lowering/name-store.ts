// Keeps, in the build state, the names that each unit uses and the declarations of its latest few headers. A build reads
// them only after a declaration has changed. Where one is missing, importers are simply compiled again.
import type { Analysis } from "../../language/analysis.ts";
import type { Fingerprint } from "../../language/emit/fingerprint.ts";
import type { Header } from "../../language/emit/generate.ts";
import { declarationsOf, type HeaderDeclarations } from "../../language/usage/declarations.ts";
import { type Definitions, definitionsOf } from "../../language/usage/definitions.ts";
import { type UsedNames, usedNamesOf } from "../../language/usage/words.ts";
import type { ActionKey, ContentHash } from "../../support/hash.ts";
import type { State } from "../actions/state.ts";

const [USED, DEFINED, DECLARED, VERSIONS] = ["used names", "definitions", "declarations", "versions of declarations"];
/** A test's object is compared with the declarations of its last build, which may be several edits ago. */
const MAX_VERSIONS = 12;
const HASH_LENGTH = 16;

export class NameStore {
  constructor(private readonly state: State) {}

  /** `text` is the hash of the unit's generated files. */
  store(id: string, text: ActionKey, analysis: Analysis, header?: Header, fingerprint?: Fingerprint): void {
    this.state.set(USED, id, [text, usedNamesOf(analysis)]);
    if (header && fingerprint)
      this.storeDeclared(id, fingerprint.tokens, () => declarationsOf(analysis, header, fingerprint));
  }

  /** Only global code needs this. */
  storeDefinitions(id: string, text: ActionKey, analysis: Analysis): void {
    this.state.set(DEFINED, id, [text, definitionsOf(analysis)]);
  }

  private current<T>(table: string, id: string, text: ActionKey): T | undefined {
    const [stored, value] = this.state.get<[ActionKey, T]>(table, id) ?? [];
    return stored === text ? value : undefined;
  }

  definitions(id: string, text: ActionKey): Definitions | undefined {
    return this.current(DEFINED, id, text);
  }

  used(id: string, text: ActionKey): UsedNames | undefined {
    return this.current(USED, id, text);
  }

  /** `make` is called unless this version is the latest one already. */
  private storeDeclared(id: string, tokens: ContentHash, make: () => HeaderDeclarations): void {
    const [version, earlier] = [tokens.slice(0, HASH_LENGTH), this.state.get<string[]>(VERSIONS, id) ?? []];
    if (earlier[0] === version && this.state.get(DECLARED, `${id} ${version}`)) return;
    const versions = [...new Set([version, ...earlier])];
    for (const old of versions.splice(MAX_VERSIONS)) this.state.delete(DECLARED, `${id} ${old}`);
    this.state.set(DECLARED, `${id} ${version}`, make());
    this.state.set(VERSIONS, id, versions);
  }

  declared(id: string, version: string): HeaderDeclarations | undefined {
    return this.state.get(DECLARED, `${id} ${version.slice(0, HASH_LENGTH)}`);
  }
}

/** Identifies one version of a unit's header. `rest` is a hash of all but its tokens that can affect importers. */
export function versionOf(tokens: string, rest: ActionKey): ActionKey {
  return (tokens.slice(0, HASH_LENGTH) + rest.slice(0, HASH_LENGTH)) as ActionKey;
}

/** Whether two versions differ at most in their tokens. */
export function areComparable(one: string, other: string): boolean {
  return one.slice(HASH_LENGTH) === other.slice(HASH_LENGTH);
}
