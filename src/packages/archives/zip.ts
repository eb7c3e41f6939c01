// Lists the entries of a zip file from its central directory, as PKWARE's APPNOTE.TXT lays it out.
import { inflateRawSync } from "node:zlib";

export interface ZipEntry {
  path: string;
  isLink: boolean;
  size: number;
  /** Decompresses it, to no more than `size` bytes. */
  read(): Buffer;
}

const END_RECORD = Buffer.from("PK\x05\x06", "latin1");
const DIRECTORY_RECORD = 0x02014b50;
const [STORED, DEFLATED] = [0, 8];
const [FILE_TYPE, SYMBOLIC_LINK] = [0o170000, 0o120000];

/** Throws an `Error` that says what is wrong with the file. */
export function zipEntries(zip: Buffer): ZipEntry[] {
  const end = zip.lastIndexOf(END_RECORD);
  if (end < 0) throw new Error("the zip file is cut off");
  const [count, start] = [zip.readUInt16LE(end + 10), zip.readUInt32LE(end + 16)];
  if (count === 0xffff || start === 0xffffffff) throw new Error("it is a Zip64 file, which lev cannot read");
  let at = start;
  return Array.from({ length: count }, () => {
    const record = zip.subarray(at);
    if (record.readUInt32LE(0) !== DIRECTORY_RECORD) throw new Error("the zip file's directory is damaged");
    const [flags, method, nameLength] = [record.readUInt16LE(8), record.readUInt16LE(10), record.readUInt16LE(28)];
    const [packedSize, size, header] = [record.readUInt32LE(20), record.readUInt32LE(24), record.readUInt32LE(42)];
    const path = record.toString("utf8", 46, 46 + nameLength);
    at += 46 + nameLength + record.readUInt16LE(30) + record.readUInt16LE(32);
    if (flags & 1) throw new Error(`\`${path}\` is encrypted`);
    if (method !== STORED && method !== DEFLATED) throw new Error(`\`${path}\` is not compressed with deflate`);
    const read = (): Buffer => {
      const data = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
      const packed = zip.subarray(data, data + packedSize);
      const content = method === STORED ? packed : inflateRawSync(packed, { maxOutputLength: Math.max(1, size) });
      if (content.length !== size) throw new Error(`\`${path}\` is damaged`);
      return content;
    };
    return { path, isLink: (record.readUInt16LE(40) & FILE_TYPE) === SYMBOLIC_LINK, size, read };
  });
}
