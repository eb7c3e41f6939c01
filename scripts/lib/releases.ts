// Releases made without a compiler, for the tests and benchmarks of what handles them.
import { gzipSync } from "node:zlib";
import { Header, type HeaderData } from "tar";
import { packArchive } from "../../src/packages/archives/archive.ts";
import { archivePath, CONFIG_TEXT, indexPath, type Release } from "../../src/packages/registries/format.ts";
import { hashContent } from "../../src/support/hash.ts";

type Contents = Record<string, string | Buffer>;

export interface Made {
  release: Release;
  archives: Buffer[];
}

export function archiveOf(files: Contents): Buffer {
  return packArchive(new Map(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)])));
}

/** An archive with entries that lev itself would never write. */
export function rawArchive(entries: HeaderData[]): Buffer {
  const blocks = entries.map((entry) => {
    const block = Buffer.alloc(512);
    new Header({ type: "File", size: 0, mode: 0o644, mtime: new Date(0), ...entry }).encode(block);
    return block;
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

/** A release with source and no objects, whose one unit has `int value()`. `manifest` is added to its manifest. */
export function sourceRelease(
  name: string,
  version = "1.0.0",
  more: Partial<Release> & { files?: Contents; manifest?: string } = {},
): Made {
  const { dependencies = {}, files, manifest = "", ...rest } = more;
  const lines = Object.entries(dependencies).map(([other, range]) => `"${other}" = "${range}"\n`);
  const head = `[package]\nname = "${name}"\nversion = "${version}"\n[dependencies]\n${lines.join("")}`;
  const archiveWith = (unit: string): Buffer =>
    archiveOf({ "levitation.toml": head + manifest, [`src/${name.replaceAll("::", "/")}.cppl`]: unit, ...files });
  const [declarations, source] = [archiveWith("int value();\n"), archiveWith("int value() { return 7; }\n")];
  const hashes = { interface: hashContent(declarations), source: hashContent(source), origin: hashContent(source) };
  const archives = hashes.interface === hashes.source ? [source] : [declarations, source];
  return { release: { format: 1, name, version, dependencies, ...hashes, builds: [], ...rest }, archives };
}

/** The public files of a registry with these releases, by path. */
export function publicFiles(releases: readonly Made[]): Contents {
  const files: Contents = { "config.json": CONFIG_TEXT };
  for (const { release, archives } of releases) {
    files[indexPath(release.name)] = `${files[indexPath(release.name)] ?? ""}${JSON.stringify(release)}\n`;
    for (const archive of archives) files[archivePath(hashContent(archive))] = archive;
  }
  return files;
}

/** The body of an upload, as docs/registry-api.md describes it. */
export function uploadOf({ release, archives }: Made): Buffer {
  const listed = archives.map((archive) => ({ hash: hashContent(archive), size: archive.length }));
  return Buffer.concat([Buffer.from(`${JSON.stringify({ release, archives: listed })}\n`), ...archives]);
}

export function upload(url: string, token: string, made: Made, body = uploadOf(made)): Promise<Response> {
  const { name, version } = made.release;
  return fetch(`${url}/api/v1/packages/${name}/${version}`, {
    method: "PUT",
    headers: { authorization: `Bearer ${token}` },
    body,
  });
}

/** A program that exits with the `value()` of `a::B`. */
export const APP = {
  "levitation.toml": '[package]\nname = "app"\n',
  "src/main.cppl": "#import a::B\nnamespace :: { int main() { return a::B::value(); } }\n",
};
