// Replaces lev's process with the user's program, so that signals, streams and the exit code need no forwarding.
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { fail } from "./diagnostic.ts";
import { displayPath } from "./files.ts";
import { runForeground, STOP_SIGNALS } from "./process.ts";
import { StartState } from "./start-state.ts";
import { toBytes } from "./text.ts";

/** lev's arguments or environment as byte strings. Bun's own copies have U+FFFD for each byte that is not UTF-8. */
function startedWith(name: "cmdline" | "environ"): string[] {
  return readFileSync(`/proc/self/${name}`, "latin1").split("\0").slice(0, -1);
}

/** The original bytes of `args`, a subsequence of `process.argv`. That list and the kernel's line up at their ends. */
function bytesOf(args: readonly string[]): string[] {
  const all = startedWith("cmdline");
  let end = process.argv.length;
  return args
    .toReversed()
    .map((arg) => {
      end = process.argv.lastIndexOf(arg, end - 1);
      return all.at(end - process.argv.length) ?? "";
    })
    .reverse();
}

/** `args` come from lev's command line, and follow `command`. */
export async function replaceProcess(command: readonly string[], args: readonly string[]): Promise<void> {
  const state = StartState.open();
  if (!state) {
    process.exitCode = (await runForeground([...command, ...args])).code;
    return;
  }
  // A signal that lev has caught and not yet acted on would be lost, so the event loop gets one more turn.
  for (const signal of STOP_SIGNALS) state.restoreSignal(constants.signals[signal]);
  await new Promise(setImmediate);
  const reason = state.execute(
    [...command.map(toBytes), ...bytesOf(args)],
    startedWith("environ").filter((each) => !each.startsWith("LEV_STANDBY=")),
  );
  fail(`${displayPath(command[0] ?? "")} could not be started: ${reason}`, {
    hint: "if it is built for another machine, set LEV_RUNNER to a command that runs it",
  });
}
