import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { observe, observeKind, statusOf } from "./observed.ts";

export function errorCode(thrown: unknown): string | undefined {
  const code = (thrown as NodeJS.ErrnoException | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

const MISSING = ["ENOENT", "ENOTDIR"];

/** The result of `work`, or undefined if it throws a system error with one of these codes. */
export function ignoringErrors<T>(codes: readonly string[] | "all", work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    const code = errorCode(thrown);
    if (code !== undefined && (codes === "all" || codes.includes(code))) return undefined;
    throw thrown;
  }
}

export function readIfExists(path: string, isInput = true): Buffer | undefined {
  if (isInput) observe(resolve(path));
  return ignoringErrors(MISSING, () => readFileSync(path));
}

/** Lists a folder without recording it as an input of the build. Another process may remove it at any time. */
export function namesInFolder(folder: string): string[] {
  return ignoringErrors(MISSING, () => readdirSync(folder)) ?? [];
}

/** Reads a file that lev can make again, so a missing or damaged one counts as absent. */
export function readCachedJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as T;
  } catch {
    return undefined;
  }
}

/** `isInput` is false for a file that lev itself makes. */
export function isFile(path: string, isInput = true): boolean {
  return (isInput ? observeKind(resolve(path)) : statusOf(path)?.kind) === "file";
}

export function isFolder(path: string): boolean {
  return observeKind(resolve(path)) === "folder";
}

/** A hidden, unused name beside `path`, on the same file system so that a rename is atomic. */
export function temporaryPath(path: string): string {
  return join(dirname(path), `.${basename(path).slice(0, 100)}.${crypto.randomUUID().slice(0, 8)}`);
}

export function writeFile(path: string, content: string | Uint8Array): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** Readers see the old content or the new, never a part. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  options: { flush?: boolean; mode?: number } = {},
): void {
  const draft = temporaryPath(path);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, content, options);
    renameSync(draft, path);
  } catch (thrown) {
    rmSync(draft, { force: true });
    throw thrown;
  }
}

/** For a file that only saves time, such as a cache entry. An error from the file system is ignored. */
export function writeIfPossible(path: string, content: string | Uint8Array): void {
  ignoringErrors("all", () => writeAtomically(path, content));
}

export function withOpenFile<T>(path: string, mode: "r" | "r+", use: (descriptor: number) => T): T {
  const descriptor = openSync(path, mode);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Waits until a file's content, or a folder's list of names, is on the disk. */
export function flush(path: string): void {
  withOpenFile(path, "r", fsyncSync);
}

/** Creates a folder and its missing parents so that they survive a power failure. */
export function makeFolderDurably(folder: string): void {
  const first = mkdirSync(folder, { recursive: true });
  for (let made = folder; first !== undefined && isInside(first, made); made = dirname(made)) flush(dirname(made));
}

/** For data that cannot be recreated. The new content is flushed to the disk before it replaces the old. */
export function writeDurably(path: string, content: string | Uint8Array, mode?: number): void {
  makeFolderDurably(dirname(path));
  writeAtomically(path, content, { flush: true, mode });
  flush(dirname(path));
}

/** Rewrites one of the user's own files, keeping its mode and any link to it. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  writeAtomically(realpathSync(path), content, { flush: true, mode: statSync(path).mode });
}

export function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

export function removeIfEmpty(folder: string): void {
  ignoringErrors([...MISSING, "ENOTEMPTY"], () => rmdirSync(folder));
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith("../") && !isAbsolute(way);
}

/** A path as the user would type it: relative where it lies under the current folder. */
export function displayPath(path: string): string {
  return isInside(process.cwd(), path) ? relative(process.cwd(), path) || "." : path;
}
