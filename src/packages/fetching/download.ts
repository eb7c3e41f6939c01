// Fetches an ordinary library's archive from a URL. The store and the vendor folder keep it as it was downloaded, under
// the checksum that the manifest gives, so every copy is checked against the manifest itself.
import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Failure, fail } from "../../support/diagnostic.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import { checkArchiveSize, type Files, packTar, readArchive, unpackArchive } from "../archives/archive.ts";
import { sourceEntries } from "../archives/source-archive.ts";
import type { OnProgress } from "../registries/registry.ts";
import type { Fetcher, RemoteArchive } from "./fetcher.ts";
import { redactUrl } from "./git.ts";
import { filesOf } from "./git-files.ts";
import type { Unpacked } from "./store.ts";

/** An archive from a URL, unpacked in the store. Its `hash` is the manifest's `sha256`. */
export interface Download extends RemoteArchive, Unpacked {
  url: string;
}

async function request(url: string, { options, reporter }: Fetcher, onProgress?: OnProgress): Promise<Buffer> {
  const shown = redactUrl(url);
  const isFile = url.startsWith("file:");
  if (options.offline && !isFile)
    fail(`${shown} has not been downloaded yet, and \`--offline\` forbids it`, {
      hint: "run once without `--offline`",
    });
  try {
    if (isFile) return readArchive(fileURLToPath(url), false) ?? fail(`there is no file ${shown}`);
    const { requestWithRetries } = await import("../../support/retry.ts");
    const { status, content } = await requestWithRetries(url, {
      onProgress,
      onRetry: (problem, seconds) => reporter.status("Retrying", `${shown} in ${seconds.toFixed(1)}s: ${problem}`),
    });
    if (status !== 200) throw new Error(`the server answered with status ${status}`);
    return content;
  } catch (thrown) {
    if (thrown instanceof Failure) throw thrown;
    return fail(`could not download ${shown}: ${redactUrl((thrown as Error).message)}`, {
      hint: isFile
        ? "write the file's whole path, as in file:///srv/lib.tar.gz"
        : "check the URL and the proxy variables",
    });
  }
}

/** Links are treated as in a git commit. Packing the result again subjects it to the checks on lev's own archives. */
function unpack(archive: Buffer, what: string): Files {
  const { files } = filesOf(sourceEntries(archive, what));
  checkArchiveSize(what, new Map([...files].map(([path, content]) => [path, content.length])));
  return unpackArchive(packTar(files), what);
}

/** Unpacks the archive with this checksum, and downloads it unless the store or the vendor folder has it. */
export async function installFrom(
  url: string,
  hash: ContentHash,
  fetcher: Fetcher,
  content?: Buffer,
): Promise<Download> {
  const what = redactUrl(url);
  const archive: RemoteArchive = {
    hash,
    what,
    download: async (onProgress) => content ?? (await request(url, fetcher, onProgress)),
    unpack: (bytes) => unpack(bytes, what),
  };
  const { folder, paths } = await fetcher.install(archive);
  return { ...archive, url, folder: realpathSync(folder), paths };
}

/** Downloads what the URL has now, whatever the store holds. Fails if that does not have the `expected` checksum. */
export async function downloadAfresh(url: string, expected: string | undefined, fetcher: Fetcher): Promise<Download> {
  fetcher.reporter.status("Downloading", redactUrl(url));
  const content = await request(url, fetcher);
  const hash = hashContent(content);
  if (expected !== undefined && hash !== expected)
    fail(`the SHA-256 of ${redactUrl(url)} is ${hash}, not ${expected}`, {
      hint: "nothing of it was used; if you changed the URL and trust the new archive, change `sha256` too",
    });
  return await installFrom(url, hash, fetcher, content);
}
