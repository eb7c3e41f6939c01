// The unit PCHs of one build folder. Each is valid while its key is the same and no file has been touched since the
// compile that ordered it. So a header that is saved while the compiler reads it makes the result invalid too.
import { mkdirSync, renameSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { ignoringErrors, namesInFolder, readCachedJson, remove, writeFile } from "../../../support/files.ts";
import { statusOf } from "../../../support/observed.ts";
import { bytesToBuffer } from "../../../support/text.ts";
import { precompiledSuffix } from "../../../toolchain/flags.ts";
import type { Session } from "../../session.ts";
import { COMPILED_FILE, ORDER_FILE, type Order, RESULT_FILE, type Result } from "./folder.ts";

export const HEADER_SUFFIX = ".pch.h";

/** Each takes 20 to 200 MB. */
const MAX_KEPT = 4;
const SILENT_MILLISECONDS = 60_000;

/** "absent" also stands for one that is outdated, or whose process has died. */
export type Stored = { name: string } & (Result | { kind: "pending" | "absent" });

export class UnitPchStore {
  readonly folder: string;

  constructor(private readonly session: Session) {
    this.folder = session.hashes.absolute(session.workPath("pch"));
  }

  /** Each name is a key and a random part, so that a cancelled process cannot write into its successor's folder. */
  names(): string[] {
    return namesInFolder(this.folder);
  }

  /** It lies among the generated files, so that it finds every header by the same path as they do. */
  headerOf(name: string): string {
    return `${this.session.generated}/${name}${HEADER_SUFFIX}`;
  }

  private linkOf(name: string): string {
    return this.session.hashes.absolute(this.headerOf(name) + precompiledSuffix(this.session.toolchain.compiler));
  }

  private isCurrent(name: string): boolean {
    const { hashes } = this.session;
    const files = readCachedJson<Order>(join(this.folder, name, ORDER_FILE))?.files;
    return (
      files?.every(([path, signature]) => (statusOf(hashes.located(path))?.signature ?? "") === signature) ?? false
    );
  }

  find(key: string): Stored {
    const name = this.names().find((each) => each.startsWith(key));
    if (name === undefined) return { kind: "absent", name: `${key}-${crypto.randomUUID().slice(0, 8)}` };
    const result = readCachedJson<Result>(join(this.folder, name, RESULT_FILE));
    const isIntact = result
      ? result.kind === "declined" || statusOf(this.linkOf(name))?.signature === result.signature
      : Date.now() - this.usedAt(name) < SILENT_MILLISECONDS;
    if (isIntact && this.isCurrent(name)) return { ...(result ?? { kind: "pending" }), name };
    this.remove(name);
    return this.find(key);
  }

  private usedAt(name: string): number {
    return statusOf(join(this.folder, name))?.changedAt ?? 0;
  }

  markUsed(name: string): void {
    ignoringErrors("all", () => utimesSync(join(this.folder, name), new Date(), new Date()));
  }

  decline(name: string, reason: string): void {
    remove(join(this.folder, name, COMPILED_FILE));
    writeFile(join(this.folder, name, RESULT_FILE), JSON.stringify({ kind: "declined", reason } satisfies Result));
  }

  private remove(name: string): void {
    const { hashes } = this.session;
    for (const suffix of ["", ".gch", ".pch"]) remove(hashes.absolute(this.headerOf(name) + suffix));
    // After the move, a process that is still at work can add no file to it.
    const moved = hashes.absolute(this.session.scratchPath("pch"));
    renameSync(join(this.folder, name), moved);
    remove(moved);
  }

  /** Returns the new folder. Unfinished ones go, so that at most one process is at work, and so do the least recently used. */
  add(name: string, lines: readonly string[], order: Order): string {
    const newestFirst = this.names().sort((one, other) => this.usedAt(other) - this.usedAt(one));
    const finished = newestFirst.filter((each) => statusOf(join(this.folder, each, RESULT_FILE)));
    const kept = finished.slice(0, MAX_KEPT - 1);
    for (const each of newestFirst) if (!kept.includes(each)) this.remove(each);
    const folder = join(this.folder, name);
    mkdirSync(folder, { recursive: true });
    writeFile(this.session.hashes.absolute(order.header), bytesToBuffer(`${lines.join("\n")}\n`));
    // GCC looks for a precompiled header only beside the header.
    symlinkSync(`../pch/${name}/${COMPILED_FILE}`, this.linkOf(name));
    writeFile(join(folder, ORDER_FILE), JSON.stringify(order));
    return folder;
  }
}
