// Makes the interface of an ordinary library: its headers, and library.json, which says how to compile with them.
import { readFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { isHeaderFile, isSourceFile, listFiles } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { present } from "../../support/diagnostic.ts";
import { isFile, isInside } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";
import { findHeader } from "../../toolchain/header-search.ts";
import type { Files } from "../archives/archive.ts";
import { isDocument } from "../archives/contents.ts";
import { LIBRARY_FILE, LIBRARY_FORMAT, type LibraryDescription } from "../registries/format.ts";
import { directivesIn, includedFile } from "./headers.ts";

/** In an archive, the library's own folder becomes `headers`, and each folder that its build made `generated/N`. */
const OWN_FOLDER = "headers";
export const GENERATED_FOLDER = "generated";

/** Folders that an include folder may hold, but that are no part of what a library offers. */
const UNRELATED_FOLDER = /^(tests?|examples?|samples?|contrib|docs?|bench(marks?)?|fuzz\w*|tools|build|target)\//i;

export interface LibraryInterface {
  files: Files;
  /** The include folders that belong neither to the library nor to its build, but to something that is installed. */
  installedFolders: string[];
}

/** Whether users might include the file. Some libraries have headers with no extension, or offer a `.c` file as one. */
function isOffered(path: string, file: string, hasOnlyHeaders: boolean): boolean {
  if (isHeaderFile(path) || (hasOnlyHeaders && isSourceFile(path))) return true;
  const name = basename(path);
  if (name.includes(".") || isDocument(name)) return false;
  // Scripts and makefiles have no extension either.
  const text = readFileSync(file, "latin1");
  return /^\s*(\/[/*]|#(if|pragma|include|define))/.test(text) && /^\s*#\s*(include\b|pragma once|ifndef)/m.test(text);
}

export function libraryInterface({ root, library, files: sources }: Package): LibraryInterface {
  const { includeDirs, compileFlags, linkFlags } = present(library, "library");
  const outside = includeDirs.filter((folder) => !isInside(root, folder));
  const generated = outside.filter((folder) => isInside(cacheFolder(), folder));
  const places = [[root, OWN_FOLDER], ...generated.map((folder, index) => [folder, `${GENERATED_FOLDER}/${index}`])];
  const placeOf = (path: string): string | undefined => {
    const [folder, place] = places.find(([each = ""]) => isInside(each, path)) ?? [];
    return folder && place && join(place, relative(folder, path));
  };
  const folders = includeDirs.filter(placeOf);
  const hasOnlyHeaders = sources.length === 0 && !linkFlags.some((flag) => flag.endsWith(".a"));
  const paths = new Set(
    folders.flatMap((folder) =>
      listFiles(folder)
        .filter(
          (path) =>
            !((folder === root || isFile(join(folder, "CMakeLists.txt"))) && UNRELATED_FOLDER.test(path)) &&
            !path.includes("CMakeFiles/"),
        )
        .filter((path) => isOffered(path, join(folder, path), hasOnlyHeaders))
        .map((path) => join(folder, path)),
    ),
  );
  const files = new Map<string, Buffer>();
  for (const path of paths) {
    const content = readFileSync(path);
    files.set(present(placeOf(path), path), content);
    for (const directive of directivesIn(path, content)) {
      const header = includedFile(directive);
      const found = header && findHeader(header, dirname(path), folders);
      if (found && placeOf(found)) paths.add(found);
    }
  }
  const description: LibraryDescription = {
    format: LIBRARY_FORMAT,
    includeDirs: folders
      .flatMap((folder) => placeOf(folder) ?? [])
      .filter((place) => [...files.keys()].some((path) => isInside(place, path))),
    compileFlags,
  };
  files.set(LIBRARY_FILE, Buffer.from(`${JSON.stringify(description)}\n`));
  return { files, installedFolders: outside.filter((folder) => !generated.includes(folder)) };
}
