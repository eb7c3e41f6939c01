import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { type ActionKey, actionKey, type ContentHash, hashContent } from "../support/hash.ts";
import type { State } from "./state.ts";

export interface FileStatus {
  /** Size, times and inode. The change time is in it because no editor or tool can set that back. */
  signature: string;
  changedAt: number;
}

export interface Disk {
  status(path: string): FileStatus | undefined;
  read(path: string): Uint8Array;
  now(): number;
}

const REAL_DISK: Disk = {
  status(path) {
    try {
      const stat = statSync(path, { throwIfNoEntry: false });
      return stat?.isFile()
        ? { signature: `${stat.size} ${stat.mtimeMs} ${stat.ctimeMs} ${stat.ino}`, changedAt: stat.ctimeMs }
        : undefined;
    } catch {
      return undefined;
    }
  },
  read: (path) => readFileSync(path),
  now: () => Date.now(),
};

/** File times come from a coarse clock, so two changes this close together may look like one. */
function tick({ changedAt }: FileStatus): number {
  return changedAt % 1000 === 0 ? 2000 : 12;
}

/** Matches no list of files, so that what it is recorded for is made again. */
export const UNSETTLED = "unsettled" as ActionKey;

/** Hashes files by content. Their status only saves hashing them again. */
export class FileHashes {
  private readonly checked = new Map<ActionKey, boolean>();
  private readonly known = new Map<string, ContentHash | undefined>();
  private pathIndexes: Map<string, number> | undefined;

  constructor(
    private readonly state: Pick<State, "files" | "inputs" | "paths">,
    private readonly root: string,
    private readonly disk: Disk = REAL_DISK,
  ) {}

  /** The file's hash right now, or nothing if it is missing or changed after `since`. */
  current(path: string, since = Number.POSITIVE_INFINITY): ContentHash | undefined {
    const absolute = path.startsWith("/") ? path : `${this.root}/${path}`;
    const now = this.disk.now();
    const status = this.disk.status(absolute);
    const [signature, stored] = this.state.files[path] ?? [];
    if (status && status.changedAt + tick(status) > since) return undefined;
    if (status && signature === status.signature) return stored;
    delete this.state.files[path];
    if (!status) return undefined;
    const hash = hashContent(this.disk.read(absolute));
    if (status.changedAt + tick(status) <= now) this.state.files[path] = [status.signature, hash];
    return hash;
  }

  /** The hash of an input, which is looked at once in a build. */
  input(path: string): ContentHash | undefined {
    if (!this.known.has(path)) this.known.set(path, this.current(path));
    return this.known.get(path);
  }

  /** The key of what an action that started at `since` has read. A file saved meanwhile makes it unsettled. */
  keyOf(paths: readonly string[], since: number): ActionKey {
    const hashes = paths.map((path) => this.current(path, since));
    return hashes.includes(undefined) ? UNSETTLED : actionKey(paths, hashes);
  }

  /** Like `keyOf`, and remembers the files for `isFresh`. */
  record(paths: readonly string[], since: number): ActionKey {
    const key = this.keyOf(paths, since);
    if (key === UNSETTLED) return key;
    this.pathIndexes ??= new Map(this.state.paths.map((path, index) => [path, index]));
    const indexes = this.pathIndexes;
    this.state.inputs[key] = paths.map((path) => {
      const index = indexes.get(path) ?? this.state.paths.push(path) - 1;
      indexes.set(path, index);
      return index;
    });
    this.checked.set(key, true);
    return key;
  }

  /** Whether the files recorded under this key still have the contents that they had. */
  isFresh(key: ActionKey): boolean {
    let isFresh = this.checked.get(key);
    if (isFresh === undefined) {
      const paths = this.state.inputs[key]?.map((index) => this.state.paths[index] ?? "");
      isFresh = paths !== undefined && this.matches(paths, key);
      this.checked.set(key, isFresh);
    }
    return isFresh;
  }

  matches(paths: readonly string[], key: ActionKey): boolean {
    return (
      actionKey(
        paths,
        paths.map((path) => this.input(path)),
      ) === key
    );
  }

  absolute(path: string): string {
    return resolve(this.root, path);
  }
}
