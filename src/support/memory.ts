const MIN_BYTES_TO_COLLECT = 200 * 1024 * 1024;

/** Called between the stages of a large build, so that one stage's garbage does not add to the next one's memory. */
export function releaseGarbage(): void {
  if (process.memoryUsage.rss() > MIN_BYTES_TO_COLLECT) Bun.gc(true);
}
