// Reads an upload as it arrives: a line of JSON that lists the archives, and then the archives, straight onto the disk.
import { closeSync, fsync, openSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import * as v from "valibot";
import { HashSchema } from "../src/packages/registries/format.ts";
import { Refusal } from "../src/packages/registries/registry.ts";
import type { RegistryStorage, Staged } from "../src/packages/registries/storage.ts";
import { remove } from "../src/support/files.ts";
import type { ContentHash } from "../src/support/hash.ts";
import { checkSize } from "./limits.ts";

const MAX_HEAD_BYTES = 1024 ** 2;
const MAX_ARCHIVES = 64;

const ArchivesSchema = v.object({
  archives: v.pipe(
    v.array(v.object({ hash: HashSchema, size: v.pipe(v.number(), v.safeInteger(), v.minValue(1)) })),
    v.maxLength(MAX_ARCHIVES),
  ),
});

function refuse(problem: string): never {
  throw new Refusal(400, `the upload is refused: ${problem}`);
}

export class Upload {
  private readonly reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  private pending: Uint8Array = new Uint8Array();
  private archives: { hash: ContentHash; size: number }[] = [];
  private readonly staged = new Map<ContentHash, string>();

  constructor(
    request: Request,
    private readonly storage: RegistryStorage,
    private readonly maxBytes: number,
  ) {
    checkSize(Number(request.headers.get("content-length")), maxBytes);
    this.reader = request.body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
  }

  /** Removes the staged archives that the registry has not moved into place. */
  [Symbol.dispose](): void {
    this.reader?.cancel().catch(() => {});
    for (const path of this.staged.values()) remove(path);
  }

  /** Reads more of the body if `pending` is empty. It stays empty at the end of the body. */
  private async fill(): Promise<Uint8Array> {
    while (this.pending.length === 0) {
      const next = await this.reader?.read().catch(() => refuse("it broke off"));
      if (!next?.value) break;
      this.pending = next.value;
    }
    return this.pending;
  }

  private take(limit: number): Uint8Array {
    const taken = this.pending.subarray(0, limit);
    this.pending = this.pending.subarray(taken.length);
    return taken;
  }

  async readHead<Schema extends v.GenericSchema>(schema: Schema): Promise<v.InferOutput<Schema>> {
    const pieces: Uint8Array[] = [];
    let bytes = 0;
    while (pieces.at(-1)?.at(-1) !== 10) {
      const next = await this.fill();
      if (next.length === 0) refuse("it does not start with a line of JSON");
      const piece = this.take(next.indexOf(10) + 1 || next.length);
      pieces.push(piece);
      bytes += piece.length;
      if (bytes > MAX_HEAD_BYTES) throw new Refusal(413, "the upload's first line is longer than the limit of 1 MiB");
    }
    const checked = <S extends v.GenericSchema>(part: S): v.InferOutput<S> => {
      const result = v.safeParse(v.pipe(v.string(), v.parseJson(), part), Buffer.concat(pieces).toString());
      return result.success
        ? result.output
        : refuse(`\`${v.getDotPath(result.issues[0]) ?? "its first line"}\` is not valid`);
    };
    this.archives = checked(ArchivesSchema).archives;
    const total = this.archives.reduce((sum, { size }) => sum + size, bytes);
    checkSize(total, this.maxBytes);
    return checked(schema);
  }

  private async readArchive(hash: ContentHash, size: number): Promise<void> {
    const path = this.storage.stagingPath();
    this.staged.set(hash, path);
    const hasher = new Bun.CryptoHasher("sha256");
    const descriptor = openSync(path, "wx");
    try {
      for (let left = size; left > 0; ) {
        if ((await this.fill()).length === 0) refuse("it ends before its last archive does");
        const piece = this.take(left);
        hasher.update(piece);
        writeFileSync(descriptor, piece);
        left -= piece.length;
      }
      await promisify(fsync)(descriptor);
    } finally {
      closeSync(descriptor);
    }
    if (hasher.digest("hex") !== hash) refuse(`an archive does not have the SHA-256 ${hash}`);
  }

  /** Fails unless the upload holds exactly these archives. */
  async readArchives(wanted: readonly ContentHash[]): Promise<Staged> {
    const listed = this.archives.map(({ hash }) => hash).sort();
    if (listed.join() !== wanted.toSorted().join()) refuse("its archives are not those that it names");
    for (const { hash, size } of this.archives) await this.readArchive(hash, size);
    if ((await this.fill()).length > 0) refuse("it goes on after its last archive");
    return this.staged;
  }
}
