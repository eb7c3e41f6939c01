// Records every file that a command's result depends on. The stamp stores this list, so that the next run can tell with
// `stat` alone that nothing has changed. Any code that reads the disk for a build must call `observe` first.
import { type Stats, statSync } from "node:fs";
import { toolEnvironment } from "./tool-environment.ts";

export interface FileStatus {
  kind: "file" | "folder" | "other";
  /** Size, times and inode. The change time is in it because no editor or tool can set that back. */
  signature: string;
  changedAt: number;
}

/** A file with the parts of its signature, or with only its kind, which is empty if it is missing. */
export type ObservedFile =
  [path: string, size: number, modifiedAt: number, changedAt: number, inode: number] | [path: string, kind: string];

/** A command whose output cannot be predicted from any file's status, with a hash of what it printed. */
export type ObservedOutput = [command: string[], cwd: string, hash: string];

interface Printed {
  stdout: Buffer;
  stderr: string;
}

/** By absolute path: the file's signature, or only its kind if the result depends on nothing more. */
const observations = new Map<string, string>();
const outputs = new Map<string, ObservedOutput>();
let isComplete = true;

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function kindOf(stat: Stats): FileStatus["kind"] {
  return stat.isFile() ? "file" : stat.isDirectory() ? "folder" : "other";
}

export function statusOf(path: string): FileStatus | undefined {
  const stat = statOf(path);
  if (!stat) return undefined;
  const { size, mtimeMs, ctimeMs, ino } = stat;
  return { kind: kindOf(stat), signature: `${size} ${mtimeMs} ${ctimeMs} ${ino}`, changedAt: ctimeMs };
}

/** File times come from a coarse clock. Until the returned time, a second change could leave the same status. */
export function racyUntil({ changedAt }: FileStatus): number {
  return changedAt + (changedAt % 1000 === 0 ? 2000 : 12);
}

/** Records that the result depends on something other than files, so that no stamp is written. */
export function observeUntracked(): void {
  isComplete = false;
  observations.clear();
}

/** Whether a stamp can still be written. Work that only serves the stamp is skipped otherwise. */
export function isObserving(): boolean {
  return isComplete;
}

/** Records a dependency on a file's content or a folder's list of names. `isOwn` is for a file that only lev writes. */
export function observe(path: string, isOwn = false): FileStatus | undefined {
  const status = statusOf(path);
  if (status && !isOwn && racyUntil(status) > Date.now()) observeUntracked();
  if (!isComplete) return status;
  const earlier = observations.get(path);
  if (isOwn || earlier === undefined || earlier === status?.kind) observations.set(path, status?.signature ?? "");
  return status;
}

export function observeKind(path: string): FileStatus["kind"] | undefined {
  const kind = statusOf(path)?.kind;
  if (isComplete && !observations.has(path)) observations.set(path, kind ?? "");
  return kind;
}

function hashOf({ stdout, stderr }: Printed): string {
  return Bun.hash(stderr, Bun.hash(stdout)).toString();
}

/** Records a dependency on what a tool printed. The next run has to run the tool again and compare. */
export function observeOutput(command: string[], cwd: string, printed: Printed): void {
  const output: ObservedOutput = [command, cwd, hashOf(printed)];
  // If the tool printed two different outputs, both are kept, so that the next run's check fails.
  if (isComplete) outputs.set(JSON.stringify(output), output);
}

export function observedOutputs(): ObservedOutput[] {
  return [...outputs.values()];
}

export function isOutputUnchanged([command, cwd, hash]: ObservedOutput): boolean {
  const { stdout, stderr } = Bun.spawnSync(command, { cwd, env: toolEnvironment(cwd) });
  return hashOf({ stdout, stderr: stderr.toString() }) === hash;
}

export function observedFiles(): ObservedFile[] | undefined {
  if (!isComplete) return undefined;
  return [...observations].map(([path, seen]) =>
    seen.includes(" ") ? ([path, ...seen.split(" ").map(Number)] as ObservedFile) : [path, seen],
  );
}

/** Runs for thousands of files before the JIT compiler has started, so it compares numbers and builds no signature. */
export function isFileUnchanged(file: ObservedFile): boolean {
  const stat = statOf(file[0]);
  if (file.length === 2) return file[1] === (stat ? kindOf(stat) : "");
  return stat?.size === file[1] && stat.mtimeMs === file[2] && stat.ctimeMs === file[3] && stat.ino === file[4];
}
