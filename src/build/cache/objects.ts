// Finds and keeps the results of compiles, in the local cache and the remote one.
import { readFileSync } from "node:fs";
import { warning } from "../../support/diagnostic.ts";
import { errorCode, writeAtomically } from "../../support/files.ts";
import { type ActionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { RACY_INPUTS } from "../file-hashes.ts";
import type { Session } from "../session.ts";
import { type ActionRecord, type HeldPositions, headerCopiesPath, type Layout } from "../state.ts";
import { noteGrowth } from "./eviction.ts";
import {
  entryName,
  objectName,
  openEntry,
  readEntry,
  sealEntry,
  storeObject,
  takeObject,
  writeEntry,
} from "./local.ts";
import type { RemoteCache } from "./remote.ts";

/** An action's key leaves out the headers that it read and the positions that it holds, so it can have several results. */
interface Variant extends ActionRecord {
  paths: string[];
}

const MAX_VARIANTS = 6;

/** Tells whether an object's positions need no mending. */
type IsCurrent = (held: HeldPositions) => boolean;

/** The files that make up a result, each with its hash. The object is at `path`. */
function filesOf({ output, held }: ActionRecord, path: string): [ContentHash, string][] {
  const copies: [ContentHash, string][] = held ? [[held.copies, headerCopiesPath(path)]] : [];
  return [...copies, [output, path]];
}

export class ObjectCache {
  private readonly uploads: Promise<void>[] = [];
  private growth = 0;

  private constructor(
    private readonly session: Session,
    private readonly remote: RemoteCache | undefined,
  ) {}

  static async open(session: Session): Promise<ObjectCache> {
    const url = session.request.isOffline ? undefined : process.env.LEV_REMOTE_CACHE;
    return new ObjectCache(
      session,
      url ? new (await import("./remote.ts")).RemoteCache(url, session.reporter) : undefined,
    );
  }

  private async remoteEntry<T>(key: ActionKey): Promise<T | undefined> {
    const sealed = await this.remote?.get(entryName(key));
    return sealed && openEntry<T>(key, sealed.toString());
  }

  private matching(variants: readonly Variant[] | undefined, isCurrent: IsCurrent): Variant | undefined {
    const usable = variants?.filter(({ paths, inputs }) => this.session.hashes.matches(paths, inputs));
    return usable?.find(({ held }) => !held || isCurrent(held)) ?? usable?.[0];
  }

  /** A cache that cannot be written only costs time. */
  private tolerantly(write: () => void): void {
    try {
      write();
    } catch (thrown) {
      if (errorCode(thrown) === undefined) throw thrown;
      this.session.reporter.report(
        warning(`the cache cannot be written (${errorCode(thrown)}), so the build goes on without it`),
      );
    }
  }

  private keepLocally(variant: Variant, path: string): Variant[] {
    const differs = ({ inputs, held }: Variant): boolean =>
      inputs !== variant.inputs || held?.key !== variant.held?.key;
    const others = readEntry<Variant[]>(variant.key)?.filter(differs) ?? [];
    const variants = [variant, ...others].slice(0, MAX_VARIANTS);
    this.tolerantly(() => {
      for (const [hash, file] of filesOf(variant, path)) {
        storeObject(hash, file);
        this.growth += Bun.file(file).size;
      }
      writeEntry(variant.key, variants);
    });
    return variants;
  }

  private async download(key: ActionKey, path: string, isCurrent: IsCurrent): Promise<Variant | undefined> {
    const variant = this.matching(await this.remoteEntry<Variant[]>(key), isCurrent);
    if (!variant) return undefined;
    for (const [hash, file] of filesOf(variant, path)) {
      const content = await this.remote?.get(objectName(hash));
      if (!content || hashContent(content) !== hash) return undefined;
      writeAtomically(file, content);
    }
    this.keepLocally(variant, path);
    return variant;
  }

  /** Puts the result of an action in place and records it, if a cache has one for the headers as they are now. */
  async restore(output: string, key: ActionKey, isCurrent: IsCurrent): Promise<boolean> {
    const { hashes, state } = this.session;
    const path = hashes.absolute(output);
    const local = this.matching(readEntry<Variant[]>(key), isCurrent);
    const isTaken = local && filesOf(local, path).every(([hash, file]) => takeObject(hash, file));
    const found = isTaken ? local : await this.download(key, path, isCurrent);
    if (!found) return false;
    const { paths, ...record } = found;
    hashes.remember(paths, record.inputs);
    hashes.noteOutput(output, record.output);
    state.actions[output] = record;
    return true;
  }

  /** Keeps what an action has just made, unless a file that it read was saved meanwhile. */
  store(output: string, paths: string[]): void {
    const { hashes, state } = this.session;
    const record = state.actions[output];
    if (!record || record.inputs === RACY_INPUTS) return;
    const variants = this.keepLocally({ ...record, paths }, hashes.absolute(output));
    hashes.noteOutput(output, record.output);
    const { remote } = this;
    if (!remote?.isWritable) return;
    // The files go first, so that no entry names one that is not there yet.
    const upload = Promise.all(
      filesOf(record, hashes.absolute(output)).map(([hash, file]) => remote.put(objectName(hash), readFileSync(file))),
    );
    this.uploads.push(upload.then(() => remote.put(entryName(record.key), sealEntry(record.key, variants))));
  }

  /** The cache holds batches, so it serves only a build that packs its units the same way. */
  async findLayout(key: ActionKey, asksRemote: boolean): Promise<Layout | undefined> {
    return readEntry<Layout>(key) ?? (asksRemote ? await this.remoteEntry<Layout>(key) : undefined);
  }

  storeLayout(key: ActionKey, layout: Layout): void {
    this.tolerantly(() => writeEntry(key, layout));
    this.growth += 100 * Object.keys(layout.units).length;
    if (this.remote) this.uploads.push(this.remote.put(entryName(key), sealEntry(key, layout)));
  }

  async finish(): Promise<void> {
    await Promise.all(this.uploads.splice(0));
    if (this.growth > 0) this.tolerantly(() => noteGrowth(this.growth));
    this.growth = 0;
  }
}
