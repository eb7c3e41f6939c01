// Keeps the results of actions in the user's cache and the remote one, and finds them there by key.
import { readFileSync } from "node:fs";
import { warning } from "../../support/diagnostic.ts";
import { errorCode, writeAtomically } from "../../support/files.ts";
import { type ActionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import type { Reporter } from "../../support/reporter.ts";
import { noteGrowth } from "../cache/eviction.ts";
import * as local from "../cache/local.ts";
import type { RemoteCache } from "../cache/remote.ts";
import { type ActionIdentity, type ActionRecord, outputsOf } from "./action.ts";
import type { FileHashes } from "./file-hashes.ts";

/** A key does not cover the inputs, so one key can have several results: one for each version of a header, say. */
interface Variant<T> {
  record: ActionRecord<T>;
  inputs: readonly string[];
}

type OutputFile = [hash: ContentHash, path: string];

const MAX_VARIANTS = 6;

export class ResultCache {
  private readonly uploads: Promise<void>[] = [];
  private growth = 0;

  constructor(
    private readonly hashes: FileHashes,
    private readonly reporter: Reporter,
    private readonly remote?: RemoteCache,
  ) {}

  private filesOf<T>(action: ActionIdentity<T>, { record }: Variant<T>): OutputFile[] {
    return record.outputs.flatMap((hash, index): OutputFile[] =>
      hash === null || action.hasLargeOutputs ? [] : [[hash, outputsOf(action)[index] ?? ""]],
    );
  }

  private choose<T>(action: ActionIdentity<T>, variants: readonly Variant<T>[] = []): Variant<T> | undefined {
    const usable = variants.filter(
      ({ record, inputs }) => !record.inputs || this.hashes.matches(inputs, record.inputs),
    );
    return usable.find(({ record }) => action.prefers?.(record.value)) ?? usable[0];
  }

  /** A cache that cannot be written only costs time. */
  private tolerantly(write: () => void): void {
    try {
      write();
    } catch (thrown) {
      if (errorCode(thrown) === undefined) throw thrown;
      this.reporter.reportIncident(
        warning(`the cache cannot be written (${errorCode(thrown)}), so the build goes on without it`),
      );
    }
  }

  private storeLocally<T>(variant: Variant<T>, files: readonly OutputFile[]): Variant<T>[] {
    const { key, inputs, value } = variant.record;
    const differs = ({ record }: Variant<T>): boolean =>
      record.inputs !== inputs || !Bun.deepEquals(record.value, value);
    const variants = [variant, ...(local.readEntry<Variant<T>[]>(key)?.filter(differs) ?? [])].slice(0, MAX_VARIANTS);
    this.tolerantly(() => {
      for (const [hash, path] of files) {
        local.storeObject(hash, this.hashes.absolute(path));
        this.growth += Bun.file(this.hashes.absolute(path)).size;
      }
      local.writeEntry(key, variants);
    });
    return variants;
  }

  private async remoteEntry<T>(key: ActionKey): Promise<T | undefined> {
    const sealed = await this.remote?.get(local.entryName(key));
    return sealed && local.openEntry<T>(key, sealed.toString());
  }

  private async download<T>(action: ActionIdentity<T>, key: ActionKey): Promise<Variant<T> | undefined> {
    const variant = action.scope === "remote" && this.choose(action, await this.remoteEntry<Variant<T>[]>(key));
    if (!variant) return undefined;
    const files = this.filesOf(action, variant);
    for (const [hash, path] of files) {
      const content = await this.remote?.get(local.objectName(hash));
      if (!content || hashContent(content) !== hash) return undefined;
      writeAtomically(this.hashes.absolute(path), content);
    }
    this.storeLocally(variant, files);
    return variant;
  }

  /** Puts an action's outputs in place and returns their record, if a cache has one for the inputs as they are now. */
  async restore<T>(action: ActionIdentity<T>, key: ActionKey): Promise<ActionRecord<T> | undefined> {
    const { hashes } = this;
    const stored = this.choose(action, local.readEntry<Variant<T>[]>(key));
    const isTaken =
      stored && this.filesOf(action, stored).every(([hash, path]) => local.takeObject(hash, hashes.absolute(path)));
    const found = isTaken ? stored : await this.download(action, key);
    if (!found) return undefined;
    if (found.record.inputs) hashes.storeList(found.record.inputs, found.inputs);
    for (const [hash, path] of this.filesOf(action, found)) hashes.noteOutput(path, hash);
    return found.record;
  }

  store<T>(action: ActionIdentity<T>, record: ActionRecord<T>): void {
    const { hashes, remote } = this;
    const variant = { record, inputs: hashes.pathsOf(record.inputs) };
    const files = this.filesOf(action, variant);
    const variants = this.storeLocally(variant, files);
    // A hard link into the cache changes a file's status.
    for (const [hash, path] of files) hashes.noteOutput(path, hash);
    if (action.scope !== "remote" || !remote?.isWritable) return;
    // The files go first, so that no entry names one that is not there yet.
    const upload = Promise.all(
      files.map(([hash, path]) => remote.put(local.objectName(hash), readFileSync(hashes.absolute(path)))),
    );
    this.uploads.push(
      upload.then(() => remote.put(local.entryName(record.key), local.sealEntry(record.key, variants))),
    );
  }

  /** Reads a cached value that is not an action's result, such as the batch assignments. */
  async findValue<T>(key: ActionKey, asksRemote: boolean): Promise<T | undefined> {
    return local.readEntry<T>(key) ?? (asksRemote ? await this.remoteEntry<T>(key) : undefined);
  }

  storeValue(key: ActionKey, value: unknown): void {
    this.tolerantly(() => local.writeEntry(key, value));
    if (this.remote?.isWritable) this.uploads.push(this.remote.put(local.entryName(key), local.sealEntry(key, value)));
  }

  /** Waits for the uploads, and keeps the user's cache within its size. */
  async finish(): Promise<void> {
    await Promise.all(this.uploads.splice(0));
    if (this.growth > 0) this.tolerantly(() => noteGrowth(this.growth));
    this.growth = 0;
  }
}
