import { basename, dirname } from "node:path";
import { isHeaderFile } from "../../project/discover.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { OldFile } from "./old-file.ts";
import type { TrialBuild } from "./trial-build.ts";

export function stemOf({ path }: OldFile): string {
  return basename(path).replace(/\.[^.]*$/, "");
}

/** A score for how likely it is that a source implements a header that it includes. 0 means that it does not. */
function pairScore(source: OldFile, header: OldFile): number {
  const [own = "", other = ""] = [source, header].map((file) => stemOf(file).toLowerCase().replace(/[-_.]/g, ""));
  const isDirect = source.included.includes(header);
  const [isBeside, isFirst] = [dirname(source.path) === dirname(header.path), source.included[0] === header];
  if (own === other) return 2 + Number(isDirect) + Number(isBeside) + Number(isFirst) / 2;
  if (!isDirect || /^test/i.test(own)) return 0;
  // The source's name may have a prefix, as json_reader.cpp has for reader.h.
  return Number(new RegExp(`^[a-z]+[-_]${RegExp.escape(stemOf(header))}$`, "i").test(stemOf(source)));
}

/** Pairs headers with the sources that implement them. C files and sources with `main` are never paired. */
export function findPairs({ built }: TrialBuild): Map<OldFile, OldFile> {
  const sources = [...built].filter(([file, { strongSymbols }]) => !strongSymbols.has("main") && !isCFile(file.path));
  const options = sources.flatMap(([source, { reads }]) =>
    [...reads.keys()]
      .filter(({ path }) => isHeaderFile(path))
      .map((header) => ({ source, header, score: pairScore(source, header) })),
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
