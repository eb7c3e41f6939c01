// `lev watch` starts the process for its next command before anything has changed. That process loads lev's code and keeps
// the build state in memory, parsed, until it is told to go on. Each command still has a process of its own, so nothing
// that one build has learnt about the sources can be out of date in the next.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { Subprocess } from "bun";
import { preloadState } from "../build/actions/state.ts";
import { restartClock } from "../support/clock.ts";
import { ignoringErrors, remove } from "../support/files.ts";
import { startInGroup } from "../support/process.ts";

const FILE_PREFIX = "lev-watch-";
const POLL_MILLISECONDS = 250;

/** The process waits for as long as a file exists, which lists the build states to load. A signal only wakes it early. */
export class Standby {
  private readonly path = join(tmpdir(), FILE_PREFIX + crypto.randomUUID());
  private readonly removeFile = (): void => remove(this.path);
  private readonly child: Subprocess | undefined;

  constructor(
    private readonly command: string[],
    private readonly cwd: string,
    states: readonly string[],
  ) {
    process.once("exit", this.removeFile);
    this.child = ignoringErrors("all", () => {
      writeFileSync(this.path, JSON.stringify(states), { flag: "wx" });
      return startInGroup(command, cwd, { LEV_STANDBY: `${process.pid} ${this.path}` });
    });
  }

  /** Returns the process that now runs the command. */
  go(): Subprocess {
    process.off("exit", this.removeFile);
    this.removeFile();
    if (!this.child || this.child.exitCode !== null || this.child.signalCode)
      return startInGroup(this.command, this.cwd);
    this.child.kill("SIGCONT");
    return this.child;
  }
}

/** Runs in the waiting process. It exits if `lev watch` has ended. */
export async function standBy(setting: string): Promise<void> {
  const [, parent, path = ""] = /^(\d+) (.*)$/s.exec(setting) ?? [];
  // A program that the command runs may inherit the variable, and start another lev.
  if (process.ppid !== Number(parent) && !existsSync(path)) return;
  const states = ignoringErrors("all", () => JSON.parse(readFileSync(path, "utf8")) as string[]) ?? [];
  await import("../packages/operations/build.ts");
  let wake = (): void => {};
  const listener = (): void => wake();
  process.on("SIGCONT", listener);
  while (process.ppid === Number(parent) && existsSync(path)) {
    for (const state of states) preloadState(state);
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, POLL_MILLISECONDS);
    wake = resolve;
    await promise;
    clearTimeout(timer);
  }
  process.off("SIGCONT", listener);
  if (process.ppid !== Number(parent)) {
    if (basename(path).startsWith(FILE_PREFIX)) remove(path);
    process.exit(1);
  }
  restartClock();
}
