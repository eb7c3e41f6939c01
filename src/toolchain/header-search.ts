import { join } from "node:path";
import type { HeaderName } from "../language/lex/directives.ts";
import { isFile } from "../support/files.ts";

/**
 * Looks for a header as the preprocessor does: a quoted name first in the folder of the file that includes it, and then
 * any name in the include folders. The name is always taken as relative to those folders.
 */
export function findHeader(
  { name, quoted }: HeaderName,
  includerFolder: string | undefined,
  includeFolders: readonly string[],
  exists: (path: string) => boolean = isFile,
): string | undefined {
  const folders = quoted && includerFolder !== undefined ? [includerFolder, ...includeFolders] : includeFolders;
  return folders.map((folder) => join(folder, name)).find((path) => exists(path));
}
