// What the pages show of a release's interface archive.
import { type Files, scanArchive } from "../../src/packages/archives/archive.ts";
import { isDocument, MAX_README_BYTES, readmeAmong } from "../../src/packages/archives/contents.ts";
import { type Interface, readInterface } from "../../src/packages/publishing/semver.ts";
import { LIBRARY_FILE } from "../../src/packages/registries/format.ts";
import { Failure } from "../../src/support/diagnostic.ts";
import { decodeText, fromBytes } from "../../src/support/text.ts";
import { type Html, html } from "./html.ts";
import { renderReadme } from "./markdown.ts";

export interface Documents {
  readme?: Html;
  /** A string says why the declarations cannot be shown. */
  declarations: Interface | string;
}

/** Parsing the declarations blocks the server, so their size is limited. */
const MAX_CODE_BYTES = 4 * 1024 ** 2;

function orProblem<T>(read: () => T): T | string {
  try {
    return read();
  } catch (thrown) {
    if (thrown instanceof Failure) return thrown.message;
    throw thrown;
  }
}

function readmeOf(files: Files): Html | undefined {
  const name = readmeAmong(files.keys());
  const content = name && files.get(name);
  if (!content) return undefined;
  const bytes = orProblem(() => decodeText(content, name));
  // Text that is not UTF-8 is most likely Latin-1, and a byte string already reads as that.
  const text = fromBytes(bytes).slice(0, -4).includes("\ufffd") ? bytes : fromBytes(bytes);
  return /\.(md|markdown)$/i.test(name) ? renderReadme(text) : html`<pre tabindex="0">${text}</pre>`;
}

export function documentsOf(files: Files): Documents {
  // Parsing all the headers of such a library would block the server for seconds.
  if (files.has(LIBRARY_FILE))
    return { readme: readmeOf(files), declarations: "it is an ordinary library, which has its own documentation" };
  return { readme: readmeOf(files), declarations: orProblem(() => readInterface(files)) };
}

/** Holds no more of the archive in memory than is shown. */
export async function readDocuments(archive: string): Promise<Documents> {
  let [code, documents] = [0, 0];
  const files = await scanArchive(archive, "the interface", (path, size) => {
    if (isDocument(path)) return ++documents <= 8 ? MAX_README_BYTES : 0;
    code += size;
    return code <= MAX_CODE_BYTES ? size : 0;
  });
  if (code <= MAX_CODE_BYTES) return documentsOf(files);
  return {
    readme: readmeOf(files),
    declarations: "the declarations are too large to show; `lev doc` writes the reference",
  };
}
