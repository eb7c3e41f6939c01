const MIN_BYTES_TO_COLLECT = 200 * 1024 * 1024;

/** Between the stages of a large build. The collector would otherwise let each stage's garbage add to the next one's. */
export function releaseGarbage(): void {
  if (process.memoryUsage.rss() > MIN_BYTES_TO_COLLECT) Bun.gc(true);
}
