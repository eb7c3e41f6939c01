import { formatBytes } from "../support/bytes.ts";
import { cacheFolder } from "../support/home.ts";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

export function cacheCommand(program: LevCommand): void {
  const cache = program.defineGroup("cache", "look at or empty the cache that all projects share", "lev cache info");
  cache.define("info", "show where the cache is and what it holds", "lev cache info").onRun(async () => {
    const { cacheCap, cacheUsage } = await import("../build/cache/eviction.ts");
    const usage = cacheUsage();
    const rows = usage.map(({ part, items, bytes }) => `${part.padEnd(10)} ${items}, ${formatBytes(bytes)}\n`);
    const total = usage.reduce((sum, { bytes }) => sum + bytes, 0);
    printResult(
      `folder     ${cacheFolder()}\n${rows.join("")}total      ${formatBytes(total)} of at most ${formatBytes(cacheCap())}\n`,
    );
  });
  cache
    .define("clean", "empty the cache", "lev cache clean")
    .option("--keep-downloads", "keep fetched packages, git repositories and index files")
    .onRun<{ keepDownloads?: boolean }>(async ({ keepDownloads = false }, reporter) => {
      const { emptyCache } = await import("../build/cache/eviction.ts");
      const { removed, inUse } = emptyCache(keepDownloads);
      reporter.status("Removed", formatBytes(removed));
      if (inUse > 0) reporter.status("Kept", `${formatBytes(inUse)} that a running lev uses`);
    });
}
