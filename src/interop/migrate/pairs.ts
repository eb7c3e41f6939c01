import { basename, dirname } from "node:path";
import { isHeaderFile } from "../../project/discover.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { OldFile } from "./old-file.ts";
import type { Trial } from "./trial.ts";

export function stemOf({ path }: OldFile): string {
  return basename(path).replace(/\.[^.]*$/, "");
}

/** How surely a source implements a header that it reads; 0 if it does not. */
function likeness(source: OldFile, header: OldFile): number {
  const [own = "", other = ""] = [source, header].map((file) => stemOf(file).toLowerCase().replace(/[-_.]/g, ""));
  const isDirect = source.included.includes(header);
  const [isBeside, isFirst] = [dirname(source.path) === dirname(header.path), source.included[0] === header];
  if (own === other) return 2 + Number(isDirect) + Number(isBeside) + Number(isFirst) / 2;
  if (!isDirect || /^test/i.test(own)) return 0;
  // The source's name may have a prefix, as json_reader.cpp has for reader.h.
  return Number(new RegExp(`^[a-z]+[-_]${RegExp.escape(stemOf(header))}$`, "i").test(stemOf(source)));
}

/** The source of each header that has one. A source with `main` is a program, and C stays C. */
export function findPairs({ built }: Trial): Map<OldFile, OldFile> {
  const sources = [...built].filter(([file, { defines }]) => !defines.has("main") && !isCFile(file.path));
  const options = sources.flatMap(([source, { reads }]) =>
    [...reads.keys()]
      .filter(({ path }) => isHeaderFile(path))
      .map((header) => ({ source, header, score: likeness(source, header) })),
  );
  const pairs = new Map<OldFile, OldFile>();
  const taken = new Set<OldFile>();
  for (const { source, header } of options
    .filter(({ score }) => score > 0)
    .sort((left, right) => right.score - left.score)) {
    if (pairs.has(header) || taken.has(source)) continue;
    pairs.set(header, source);
    taken.add(source);
  }
  return pairs;
}
