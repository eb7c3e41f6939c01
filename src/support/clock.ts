let commandStart = 0;

/** The milliseconds since the command started. */
export function elapsed(): number {
  return performance.now() - commandStart;
}

/** For a process that was started ahead of its command. */
export function restartClock(): void {
  commandStart = performance.now();
}
