// A published package holds its generators' outputs in place of its generators. Generated sources go into `src/`, and
// all other outputs into an include folder of their own.
import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isSourceFile } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { fail } from "../../support/diagnostic.ts";
import { isFile, isInside } from "../../support/files.ts";
import type { Files } from "../archives/archive.ts";
import { directivesIn, includedFile } from "./headers.ts";

export const OUTPUTS_FOLDER = "generated";

/** Whether this path, which is relative to the package, is a generator's output. */
export function isGenerated({ root, generated }: Package, path: string): boolean {
  return generated !== undefined && isInside(generated, resolve(root, path));
}

/** bison makes an include guard from the path of its output, which would differ between two checkouts. */
function withoutPathInGuards(content: Buffer, generated: string): Buffer {
  const buildFolder = dirname(dirname(generated));
  const inGuard = `${buildFolder.toUpperCase().replace(/[^A-Z0-9]+/g, "_")}_`;
  if (!content.includes(inGuard)) return content;
  const guard = new RegExp(`(?<=\\bYY\\w*)${inGuard}`, "g");
  return Buffer.from(content.toString("latin1").replace(guard, "_"), "latin1");
}

/** Moves the generated files among `files`, whose paths are relative to the package, to their places in an archive. */
export function withOutputsInPlace(files: Files, own: Package): Files {
  const { root, generated } = own;
  if (generated === undefined) return files;
  const placed = new Map([...files].filter(([path]) => !isGenerated(own, path)));
  const add = (path: string, content: Buffer): void => {
    if (isFile(join(root, path)))
      fail(`a generator's output would be published as ${path}, and the package has a file of that name`, {
        hint: "rename one of them",
      });
    placed.set(path, content);
  };
  for (const [path, content] of [...files].filter(([each]) => isGenerated(own, each))) {
    const name = relative(generated, resolve(root, path));
    const portable = withoutPathInGuards(content, generated);
    if (isSourceFile(name)) add(`src/${name}`, portable);
    // A source that is excluded here may be compiled for another target, or be included like a header.
    if (!own.files.some((file) => file.path === join(generated, name))) add(`${OUTPUTS_FOLDER}/${name}`, portable);
  }
  // A quoted name is first looked up in the source's own folder, which is no longer that of the other outputs.
  for (const [path, content] of [...placed]) {
    const name = relative("src", path);
    if (!isSourceFile(path) || !isFile(join(generated, name))) continue;
    for (const directive of directivesIn(path, content)) {
      const header = includedFile(directive);
      const neighbour = header && join(dirname(name), header.name);
      if (!neighbour || isSourceFile(neighbour) || !placed.has(`${OUTPUTS_FOLDER}/${neighbour}`)) continue;
      const target = relative(dirname(`src/${neighbour}`), `${OUTPUTS_FOLDER}/${neighbour}`);
      const isEmbedded = directive.kind !== "include";
      add(
        `src/${neighbour}`,
        isEmbedded ? readFileSync(join(generated, neighbour)) : Buffer.from(`#include "${target}"\n`),
      );
    }
  }
  return placed;
}
