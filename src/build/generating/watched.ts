// What `lev watch` and the language server poll, to learn that a generator must run again.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Package } from "../../project/package.ts";
import { attempt } from "../../support/diagnostic.ts";
import { ignoringErrors } from "../../support/files.ts";
import { actionKey, hashContent } from "../../support/hash.ts";
import { statusOf } from "../../support/observed.ts";
import { INPUTS_TABLE, recordedInputs, type State } from "../actions/state.ts";
import type { BuildRequest } from "../request.ts";
import { matchesOf } from "./globs.ts";
import { generatorStatePath, runsFolder } from "./places.ts";
import { entriesOf, findTool, runsOf } from "./runs.ts";

/** Stores the inputs that only a run can tell, such as those of a depfile, where `recordedInputs` finds them. */
export function recordWatched(state: State, paths: readonly string[]): void {
  const key = actionKey(paths);
  if (state.get("watched", "") === key) return;
  state.set(INPUTS_TABLE, key, paths);
  state.set("watched", "", key, key);
}

export class GeneratorInputs {
  private readonly hashes = new Map<string, { signature: string; hash: string | undefined }>();
  private readonly lists = new Map<string, { signature: string | undefined; paths: string[] }>();

  /** The absolute paths of the tools, and of the files that the manifests name or match now. */
  listed(request: BuildRequest): string[] {
    return request.packages.flatMap((owner) => {
      const runs = entriesOf(owner).flatMap((entry) => attempt(() => runsOf(entry, runsFolder(owner, request))) ?? []);
      const matches = runs.flatMap(({ patterns }) => patterns).flatMap((pattern) => matchesOf(owner.root, pattern));
      return [...runs.flatMap((run) => findTool(run) ?? []), ...matches.map((path) => resolve(owner.root, path))];
    });
  }

  /** The absolute paths of all the files that the latest runs read. */
  recorded(request: BuildRequest): string[] {
    return request.packages.flatMap((owner) => (owner.generators?.length ? this.recordedFor(owner, request) : []));
  }

  private recordedFor(owner: Package, request: BuildRequest): string[] {
    const state = generatorStatePath(owner, request);
    const signature = statusOf(state)?.signature;
    const names = this.lists.get(state)?.signature === signature ? undefined : recordedInputs(state);
    if (names) this.lists.set(state, { signature, paths: [...names].map((name) => resolve(owner.root, name)) });
    return this.lists.get(state)?.paths ?? [];
  }

  /** Inputs are compared by content, since a generator that touches one would otherwise start itself again. */
  contentOf(path: string): string | undefined {
    const status = statusOf(path);
    if (status?.kind !== "file") return undefined;
    if (this.hashes.get(path)?.signature !== status.signature) {
      const hash = ignoringErrors("all", () => hashContent(readFileSync(path)));
      this.hashes.set(path, { signature: status.signature, hash });
    }
    return this.hashes.get(path)?.hash;
  }
}
