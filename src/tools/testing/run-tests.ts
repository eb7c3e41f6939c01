// Runs test programs side by side. What one prints is kept, and shown only if it fails.

import { runLogged } from "../../support/process.ts";
import { mapWithProgress } from "../../support/progress.ts";
import type { Reporter } from "../../support/reporter.ts";

export interface Test {
  /** In a workspace, with its package's name before it. */
  name: string;
  command: string[];
  cwd: string;
  /** The file that its output goes to. */
  log: string;
}

export interface TestResult {
  name: string;
  seconds: number;
  /** Both streams, in the order in which they were written. */
  output: string;
  /** Such as "exit code 1". Absent if it passed. */
  failure?: string;
}

export interface RunSettings {
  jobs: number;
  /** In seconds; 0 is no limit. */
  timeout: number;
  showOutput?: boolean;
}

const MAX_OUTPUT_BYTES = 256 * 1024;

async function tailOf(path: string): Promise<string> {
  const file = Bun.file(path);
  const skipped = Math.max(0, file.size - MAX_OUTPUT_BYTES);
  return (skipped > 0 ? `[the first ${skipped} bytes are in ${path}]\n` : "") + (await file.slice(skipped).text());
}

async function runTest({ name, command, cwd, log }: Test, { timeout }: RunSettings): Promise<TestResult> {
  const start = performance.now();
  const { code, signal, timedOut } = await runLogged(command, cwd, log, timeout * 1000);
  const failure = timedOut ? `no end after ${timeout} s` : code === 0 ? undefined : (signal ?? `exit code ${code}`);
  return { name, seconds: (performance.now() - start) / 1000, output: await tailOf(log), failure };
}

export function runTests(tests: readonly Test[], settings: RunSettings, reporter: Reporter): Promise<TestResult[]> {
  return mapWithProgress(tests, { verb: "Testing", jobs: settings.jobs, reporter }, async (test) => {
    const result = await runTest(test, settings);
    const { name, seconds, output, failure } = result;
    if (failure) reporter.alarm("Failed", `${name} in ${seconds.toFixed(2)}s: ${failure}`);
    else reporter.status("Ok", `${name} in ${seconds.toFixed(2)}s`);
    if (output && (failure || settings.showOutput)) reporter.result(output.endsWith("\n") ? output : `${output}\n`);
    return result;
  });
}
