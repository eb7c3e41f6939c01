// The texts of files, as the editor holds them or else as they are on disk.
import { realpathSync } from "node:fs";
import { attempt } from "../support/diagnostic.ts";
import { ignoringErrors, readIfExists } from "../support/files.ts";
import { decodeText, toBytes } from "../support/text.ts";

export class Documents {
  /** By real path. Texts are byte strings with plain line ends. */
  readonly open = new Map<string, { uri: string; version: number; text: string }>();

  /** The real path of a `file:` URI, since the editor may have opened the file through a symbolic link. */
  pathOf(uri: string): string | undefined {
    if (!uri.startsWith("file:")) return undefined;
    const path = Bun.fileURLToPath(uri);
    return ignoringErrors("all", () => realpathSync(path)) ?? path;
  }

  uriOf(path: string): string {
    return this.open.get(path)?.uri ?? Bun.pathToFileURL(path).href;
  }

  set(path: string, uri: string, version: number, content: string): void {
    const text = toBytes(content.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n"));
    this.open.set(path, { uri, version, text: text === "" || text.endsWith("\n") ? text : `${text}\n` });
  }

  textOf(path: string): string {
    const read = (): string => decodeText(readIfExists(path, false) ?? Buffer.alloc(0), path);
    return this.open.get(path)?.text ?? ignoringErrors("all", () => attempt(read)) ?? "";
  }
}
