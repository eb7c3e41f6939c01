import type { TestResult } from "./run-tests.ts";

/** XML 1.0 has no way to write most control characters. */
function escaped(text: string): string {
  return Bun.escapeHTML(
    Bun.stripANSI(text)
      .toWellFormed()
      .replace(/[^\P{Cc}\t\n\r]|[\ufffe\uffff]/gu, "?"),
  );
}

/** The results as JUnit XML, with a test case for each program. */
export function junitReport(suite: string, results: readonly TestResult[]): string {
  const cases = results.map(({ name, seconds, output, failure }) => {
    const inner = failure
      ? `<failure message="${escaped(failure)}">${escaped(output)}</failure>`
      : `<system-out>${escaped(output)}</system-out>`;
    return `    <testcase classname="${escaped(suite)}" name="${escaped(name)}" time="${seconds.toFixed(3)}">${inner}</testcase>\n`;
  });
  const total = results.reduce((sum, { seconds }) => sum + seconds, 0);
  const counts = `tests="${results.length}" failures="${results.filter(({ failure }) => failure).length}" errors="0" time="${total.toFixed(3)}"`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${counts}>\n  <testsuite name="${escaped(suite)}" ${counts}>\n${cases.join("")}  </testsuite>\n</testsuites>\n`;
}
