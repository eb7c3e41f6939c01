const WORTH_COLLECTING_BYTES = 200 * 1024 * 1024;

/** Between the stages of a large build. The collector would otherwise let each stage's garbage add to the next one's. */
export function releaseGarbage(): void {
  if (process.memoryUsage.rss() > WORTH_COLLECTING_BYTES) Bun.gc(true);
}
