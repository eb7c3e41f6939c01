import { closeSync, openSync } from "node:fs";
import { constants } from "node:os";
import type { Subprocess } from "bun";
import { toolEnvironment } from "./tool-environment.ts";

export interface ToolResult {
  ok: boolean;
  /** Set if a signal ended the program. */
  signal?: string;
  stdout: Buffer;
  stderr: string;
}

export interface ToolOptions {
  cwd?: string;
  input?: Uint8Array;
  env?: Record<string, string | undefined>;
}

export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;
type StopSignal = (typeof STOP_SIGNALS)[number];

const tools = new Set<Subprocess>();
let foreground: Subprocess | undefined;
let handlingSignals = false;

function exitCodeOf(signal: NodeJS.Signals | number): number {
  return 128 + (typeof signal === "number" ? signal : constants.signals[signal]);
}

/** Signals a program that was started in its own process group, and all of its children. */
export function signalGroup({ pid }: Subprocess, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal);
  } catch {
    // It has just ended by itself.
  }
}

function stop(signal: StopSignal): void {
  if (foreground) {
    foreground.kill(signal);
    return;
  }
  // The compiler driver does not pass signals on to the compiler proper, so its whole group is ended.
  for (const tool of tools) signalGroup(tool, "SIGTERM");
  process.exit(exitCodeOf(signal));
}

function handleSignals(): void {
  if (handlingSignals) return;
  handlingSignals = true;
  for (const signal of STOP_SIGNALS) {
    process.on(signal, async () => {
      // A signal that the caller ignores, as nohup does SIGHUP, does not end lev.
      if ((await import("./start-state.ts")).StartState.open()?.wasIgnored(constants.signals[signal])) return;
      // A terminal sends Ctrl-C to the user's program itself, which must not get it twice.
      if (!(foreground && signal === "SIGINT" && process.stdin.isTTY)) stop(signal);
    });
  }
}

/** Runs a compiler or another tool and collects what it prints. */
export async function runTool(command: string[], options: ToolOptions = {}): Promise<ToolResult> {
  handleSignals();
  const child = Bun.spawn(command, {
    cwd: options.cwd,
    env: { ...toolEnvironment(options.cwd), ...options.env },
    stdin: options.input ?? "ignore",
    stdout: "pipe",
    stderr: "pipe",
    detached: true,
  });
  tools.add(child);
  try {
    const [stdout, stderr, code] = await Promise.all([
      new Response(child.stdout).arrayBuffer(),
      new Response(child.stderr).text(),
      child.exited,
    ]);
    return { ok: code === 0, signal: child.signalCode?.toString(), stdout: Buffer.from(stdout), stderr };
  } finally {
    tools.delete(child);
  }
}

export interface Exit {
  code: number;
  signal?: string;
}

export async function exitOf(child: Subprocess): Promise<Exit> {
  const code = await child.exited;
  const signal = child.signalCode;
  return signal ? { code: exitCodeOf(signal), signal: String(signal) } : { code };
}

/** Runs the user's program on lev's own terminal, on a system where it cannot replace lev's process. */
export async function runForeground(command: string[]): Promise<Exit> {
  handleSignals();
  const child = Bun.spawn(command, { stdio: ["inherit", "inherit", "inherit"] });
  foreground = child;
  const exit = await exitOf(child);
  foreground = undefined;
  return exit;
}

/**
 * Runs the user's program with stdout and stderr going to the file `log`. It is killed after `timeout` milliseconds,
 * unless that is 0. Any processes that it started are killed when it ends.
 */
export async function runLogged(
  command: string[],
  cwd: string,
  log: string,
  timeout: number,
): Promise<Exit & { timedOut: boolean }> {
  handleSignals();
  const descriptor = openSync(log, "w");
  const child = Bun.spawn(command, { cwd, stdio: ["ignore", descriptor, descriptor], detached: true });
  closeSync(descriptor);
  tools.add(child);
  let timedOut = false;
  const onTimeout = (): void => {
    timedOut = true;
    signalGroup(child, "SIGKILL");
  };
  const timer = timeout > 0 ? setTimeout(onTimeout, Math.min(timeout, 2 ** 31 - 1)) : undefined;
  const exit = await exitOf(child);
  clearTimeout(timer);
  signalGroup(child, "SIGKILL");
  tools.delete(child);
  return { ...exit, timedOut };
}

/** Starts a program on lev's own streams, in a process group that is terminated when a signal stops lev. */
export function startInGroup(command: string[], cwd: string, variables?: Record<string, string>): Subprocess {
  handleSignals();
  const child = Bun.spawn(command, {
    cwd,
    env: variables && { ...process.env, ...variables },
    stdio: ["inherit", "inherit", "inherit"],
    detached: true,
  });
  tools.add(child);
  void child.exited.then(() => tools.delete(child));
  return child;
}
