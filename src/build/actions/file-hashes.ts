import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { getOrCreate } from "../../support/concurrency.ts";
import { remove, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { type FileStatus, observe, observeUntracked, racyUntil, statusOf } from "../../support/observed.ts";
import { INPUTS_TABLE, type State } from "./state.ts";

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

type FileRow = [signature: string, hash: ContentHash];

const FILES_TABLE = "file";

/** Recorded for an action during which an input was saved. It matches no list of files, so the action runs again. */
export const RACY_INPUTS = "racy" as ActionKey;

/** Stands for a file whose name lev cannot find out. An action that has it among its inputs is never up to date. */
export const UNKNOWN_INPUT = "<unknown>";

/** Hashes files by content. A file whose size, times and inode are as recorded is not read again. */
export class FileHashes {
  /** Each input as it was when this build first looked at it. */
  private readonly known = new Map<string, ContentHash | undefined>();
  private readonly rows = new Map<string, FileRow | undefined>();
  private readonly changed = new Set<string>();
  /** Each input list that has been checked, by its hash. The value is undefined if one of its files has changed. */
  private readonly freshLists = new Map<ActionKey, readonly string[] | undefined>();

  constructor(
    private readonly state: State,
    private readonly root: string,
    private readonly disk: Disk = REAL_DISK,
  ) {
    state.prefetch(FILES_TABLE);
  }

  private setRow(path: string, row: FileRow | undefined): void {
    this.rows.set(path, row);
    if (row) this.state.set(FILES_TABLE, path, row);
    else this.state.delete(FILES_TABLE, path);
  }

  private status(path: string, isInput: boolean): FileStatus | undefined {
    const status = this.disk.status(this.located(path), isInput);
    return status?.kind === "file" ? status : undefined;
  }

  /** A status is racy if the file can still change within the same tick of the clock, and then it is not recorded. */
  private hash(
    path: string,
    status: FileStatus | undefined,
    isRacy = false,
    read = this.disk.read,
  ): ContentHash | undefined {
    const [signature, stored] = getOrCreate(this.rows, path, () => this.state.get(FILES_TABLE, path)) ?? [];
    if (status && signature === status.signature) return stored;
    const hash = status && hashContent(read(this.located(path)));
    if (hash !== stored) this.changed.add(path);
    if (status && hash && !isRacy) this.setRow(path, [status.signature, hash]);
    else if (stored) this.setRow(path, undefined);
    return hash;
  }

  /** An input's hash, or undefined if it is missing. A caller that also needs the content passes its own `read`. */
  input(path: string, read?: Disk["read"]): ContentHash | undefined {
    return getOrCreate(this.known, path, () => {
      const now = this.disk.now();
      const status = this.status(path, true);
      return this.hash(path, status, status !== undefined && racyUntil(status) > now, read);
    });
  }

  /** The hash of a file that lev makes. Nothing else writes to it, so its status can be trusted at once. */
  output(path: string): ContentHash | undefined {
    return this.hash(path, this.status(path, false));
  }

  /** Saves reading an output whose hash is known. */
  noteOutput(path: string, hash: ContentHash): void {
    const status = this.status(path, false);
    if (status) this.setRow(path, [status.signature, hash]);
  }

  /** Writes an output, unless it has this content already. */
  write(path: string, content: string | Uint8Array): ContentHash {
    const hash = hashContent(content);
    if (this.output(path) === hash) return hash;
    writeFile(this.absolute(path), content);
    this.noteOutput(path, hash);
    return hash;
  }

  remove(path: string): void {
    this.setRow(path, undefined);
    remove(this.absolute(path));
  }

  /**
   * Whether an action that started at `since` saw the file as this build first saw it. A file may be missing now only if
   * it was missing at that first look, since otherwise the action may have read it.
   */
  private isUnchangedSince(path: string, since: number): boolean {
    const status = this.status(path, true);
    if (path === UNKNOWN_INPUT || (status && racyUntil(status) > since)) return false;
    const hash = this.hash(path, status);
    if (hash !== undefined && !this.known.has(path)) this.known.set(path, hash);
    return this.known.has(path) && this.known.get(path) === hash;
  }

  private hashOfList(paths: readonly string[]): ActionKey {
    return actionKey(
      paths,
      paths.map((path) => this.input(path)),
    );
  }

  /** Stores the list of files that an action has read since `since`, with those of other lists, and returns its hash. */
  recordInputs(
    own: readonly string[],
    since: number,
    inherited: readonly (ActionKey | undefined)[] = [],
  ): ActionKey | undefined {
    const lists = inherited.filter((key) => key !== undefined);
    const isRacy = !own.every((path) => this.isUnchangedSince(path, since)) || !lists.every((key) => this.isFresh(key));
    const paths = [...new Set([...own, ...lists.flatMap((key) => this.pathsOf(key))])].sort();
    if (isRacy) {
      observeUntracked();
      // `lev watch` must still learn of these files.
      const earlier = this.state.get<string[]>(INPUTS_TABLE, RACY_INPUTS) ?? [];
      this.state.set(INPUTS_TABLE, RACY_INPUTS, [...new Set([...earlier, ...paths])]);
      return RACY_INPUTS;
    }
    if (paths.length === 0) return undefined;
    const key = this.hashOfList(paths);
    this.storeList(key, paths);
    return key;
  }

  /** Stores a list of inputs. The caller has checked that `key` is the hash of these files as they are now. */
  storeList(key: ActionKey, paths: readonly string[]): void {
    if (this.freshLists.get(key)) return;
    this.state.set(INPUTS_TABLE, key, paths);
    this.freshLists.set(key, paths);
  }

  /** The files of a list that is fresh. */
  pathsOf(key: ActionKey | undefined): readonly string[] {
    return (key && this.freshLists.get(key)) ?? [];
  }

  matches(paths: readonly string[], key: ActionKey): boolean {
    return this.hashOfList(paths) === key;
  }

  /** Whether the files of a stored list still have the contents that they had. */
  isFresh(key: ActionKey): boolean {
    const list = getOrCreate(this.freshLists, key, () => {
      const paths = this.state.get<string[]>(INPUTS_TABLE, key);
      return paths && this.matches(paths, key) ? paths : undefined;
    });
    return list !== undefined;
  }

  /** A file of a stored list that has changed since the last build. */
  changedAmong(key: ActionKey): string | undefined {
    return this.state.get<string[]>(INPUTS_TABLE, key)?.find((path) => this.changed.has(path));
  }

  /** Unlike `absolute`, this does not collapse `..`: if `a` is a symbolic link, `a/../b` is not `b`. */
  located(path: string): string {
    return path.startsWith("/") ? path : `${this.root}/${path}`;
  }

  absolute(path: string): string {
    return resolve(this.root, path);
  }
}
