import type { Command } from "commander";
import { formatBytes } from "../support/bytes.ts";
import { cacheFolder } from "../support/home.ts";
import { printResult } from "../support/reporter.ts";
import { defineCommand, defineGroup, onRun } from "./common.ts";

export function cacheCommand(program: Command): void {
  const cache = defineGroup(
    program,
    "cache",
    "look at or empty the build cache that all projects share",
    "lev cache info",
  );
  onRun(defineCommand(cache, "info", "show where the cache is and what it holds", "lev cache info"), async () => {
    const { cacheCap, cacheUsage } = await import("../build/cache/eviction.ts");
    const usage = cacheUsage();
    const rows = usage.map(({ part, items, bytes }) => `${part.padEnd(10)} ${items}, ${formatBytes(bytes)}\n`);
    const total = usage.reduce((sum, { bytes }) => sum + bytes, 0);
    printResult(
      `folder     ${cacheFolder()}\n${rows.join("")}total      ${formatBytes(total)} of at most ${formatBytes(cacheCap())}\n`,
    );
  });
  onRun(
    defineCommand(cache, "clean", "empty the cache; fetched packages stay", "lev cache clean"),
    async (_, reporter) => {
      const { evict } = await import("../build/cache/eviction.ts");
      reporter.status("Removed", formatBytes(evict(0)));
    },
  );
}
