// Records every file that a command's result depends on. The stamp stores this list, so that the next run can tell with
// `stat` alone that nothing has changed. Any code that reads the disk for a build must call `observe` first.
import { statSync } from "node:fs";
import { toolEnvironment } from "./tool-environment.ts";

export interface FileStatus {
  kind: "file" | "folder" | "other";
  /** Size, times and inode. The change time is in it because no editor or tool can set that back. */
  signature: string;
  changedAt: number;
}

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

export function statusOf(path: string): FileStatus | undefined {
  try {
    const stat = statSync(path, { throwIfNoEntry: false });
    if (!stat) return undefined;
    const kind = stat.isFile() ? "file" : stat.isDirectory() ? "folder" : "other";
    return { kind, signature: `${stat.size} ${stat.mtimeMs} ${stat.ctimeMs} ${stat.ino}`, changedAt: stat.ctimeMs };
  } catch {
    return undefined;
  }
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

export function allObservations(): [path: string, seen: string][] | undefined {
  return isComplete ? [...observations] : undefined;
}

export function isFileUnchanged(path: string, seen: string): boolean {
  const status = statusOf(path);
  return status ? seen === status.signature || seen === status.kind : seen === "";
}
