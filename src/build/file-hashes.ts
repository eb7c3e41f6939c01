import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { type ActionKey, actionKey, type ContentHash, hashContent } from "../support/hash.ts";
import { type FileStatus, observe, observeUntracked, racyUntil, statusOf } from "../support/observed.ts";
import type { State } from "./state.ts";

export interface Disk {
  /** `isInput` is false for a file that lev itself makes. */
  status(path: string, isInput: boolean): FileStatus | undefined;
  read(path: string): Uint8Array;
  now(): number;
}

const REAL_DISK: Disk = {
  status: (path, isInput) => (isInput ? observe(path) : statusOf(path)),
  read: (path) => readFileSync(path),
  now: () => Date.now(),
};

/** Matches no list of files, so that what it is recorded for is made again. */
export const RACY_INPUTS = "unsettled" as ActionKey;

/** Stands for a file whose name lev cannot find out. An action that has it among its inputs is never up to date. */
export const UNKNOWN_INPUT = "<unknown>";

/** Hashes files by content. Their status only saves hashing them again. */
export class FileHashes {
  private readonly checked = new Map<ActionKey, boolean>();
  private readonly known = new Map<string, ContentHash | undefined>();
  private readonly changed = new Set<string>();
  private pathIndexes: Map<string, number> | undefined;

  constructor(
    private readonly state: Pick<State, "files" | "inputs" | "paths">,
    private readonly root: string,
    private readonly disk: Disk = REAL_DISK,
  ) {}

  private status(path: string, isInput: boolean): FileStatus | undefined {
    const status = this.disk.status(this.located(path), isInput);
    return status?.kind === "file" ? status : undefined;
  }

  private hash(path: string, status: FileStatus | undefined, isSettled: boolean): ContentHash | undefined {
    const [signature, stored] = this.state.files[path] ?? [];
    if (status && signature === status.signature) return stored;
    const hash = status && hashContent(this.disk.read(this.located(path)));
    if (hash !== stored) this.changed.add(path);
    if (status && hash && isSettled) this.state.files[path] = [status.signature, hash];
    else delete this.state.files[path];
    return hash;
  }

  /** An input's hash right now, or nothing if it is missing. */
  private current(path: string): ContentHash | undefined {
    const now = this.disk.now();
    const status = this.status(path, true);
    return this.hash(path, status, status !== undefined && racyUntil(status) <= now);
  }

  /** The hash of an input, which is looked at once in a build. */
  input(path: string): ContentHash | undefined {
    if (!this.known.has(path)) this.known.set(path, this.current(path));
    return this.known.get(path);
  }

  /** The hash of a file that lev makes. Nothing else writes to it, so its status can be trusted at once. */
  output(path: string): ContentHash | undefined {
    return this.hash(path, this.status(path, false), true);
  }

  /**
   * Saves hashing an output that was just written. Where nothing needs its content's hash, the key of its action stands
   * in for that: any change to the file then shows as another hash.
   */
  noteOutput(path: string, hash: ContentHash | ActionKey): void {
    const status = this.status(path, false);
    if (status) this.state.files[path] = [status.signature, hash as ContentHash];
  }

  /**
   * A file that was saved after this build first looked at it is no better than one that was saved during the action. A
   * file may be missing only if it was at that first look, so not one that the action read.
   */
  private isUnchangedSince(path: string, since: number): boolean {
    const status = this.status(path, true);
    if (path === UNKNOWN_INPUT || (status && racyUntil(status) > since)) return false;
    const hash = this.hash(path, status, true);
    if (hash !== undefined && !this.known.has(path)) this.known.set(path, hash);
    return this.known.has(path) && this.known.get(path) === hash;
  }

  /** The key of what an action that started at `since` has read. A file saved meanwhile makes it unsettled. */
  keyOf(paths: readonly string[], since: number): ActionKey {
    if (paths.every((path) => this.isUnchangedSince(path, since))) return this.keyNow(paths);
    observeUntracked();
    return RACY_INPUTS;
  }

  /** Like `keyOf`, and remembers the files for `isFresh`. */
  record(paths: readonly string[], since: number): ActionKey {
    const key = this.keyOf(paths, since);
    if (key !== RACY_INPUTS) this.remember(paths, key);
    return key;
  }

  remember(paths: readonly string[], key: ActionKey): void {
    this.pathIndexes ??= new Map(this.state.paths.map((path, index) => [path, index]));
    const indexes = this.pathIndexes;
    this.state.inputs[key] = paths.map((path) => {
      const index = indexes.get(path) ?? this.state.paths.push(path) - 1;
      indexes.set(path, index);
      return index;
    });
    this.checked.set(key, true);
  }

  pathsOf(key: ActionKey): string[] | undefined {
    return this.state.inputs[key]?.map((index) => this.state.paths[index] ?? "");
  }

  /** Whether the files recorded under this key still have the contents that they had. */
  isFresh(key: ActionKey): boolean {
    let isFresh = this.checked.get(key);
    if (isFresh === undefined) {
      const paths = this.pathsOf(key);
      isFresh = paths !== undefined && this.matches(paths, key);
      this.checked.set(key, isFresh);
    }
    return isFresh;
  }

  /** Records all the files of these keys, for what is made from those actions' results alone. */
  recordAll(keys: readonly ActionKey[]): ActionKey {
    if (!keys.every((key) => this.isFresh(key))) return RACY_INPUTS;
    const paths = [...new Set(keys.flatMap((key) => this.pathsOf(key) ?? []))];
    const key = this.keyNow(paths);
    this.remember(paths, key);
    return key;
  }

  /** One of the files recorded under this key that has changed since the last build. */
  changedAmong(key: ActionKey): string | undefined {
    return this.pathsOf(key)?.find((path) => this.changed.has(path));
  }

  private keyNow(paths: readonly string[]): ActionKey {
    return actionKey(
      paths,
      paths.map((path) => this.input(path)),
    );
  }

  matches(paths: readonly string[], key: ActionKey): boolean {
    return this.keyNow(paths) === key;
  }

  /** Unlike `absolute`, this leaves each `..` to the file system, which follows a link before it. */
  located(path: string): string {
    return path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  absolute(path: string): string {
    return resolve(this.root, path);
  }
}
