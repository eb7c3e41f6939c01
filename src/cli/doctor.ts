import { printResult } from "../support/reporter.ts";
import { paintResult } from "../support/terminal.ts";
import { terminalSafe } from "../support/text.ts";
import type { LevCommand } from "./common.ts";

const COLOURS = { ok: "green", missing: "yellow", broken: "red" } as const;

export function doctorCommand(program: LevCommand): void {
  program
    .define("doctor", "show which tools lev finds, and how to get the others", "lev doctor")
    .option("--offline", "do not contact any registry")
    .onRun<{ offline?: boolean }>(async ({ offline }) => {
      const findings = await (await import("../tools/doctor.ts")).doctor(offline === true);
      const width = Math.max(...findings.map(({ subject }) => subject.length));
      for (const { subject, state, text, hint } of findings) {
        printResult(
          `${paintResult(COLOURS[state], state.padStart(7))}  ${subject.padEnd(width)}  ${terminalSafe(text)}\n`,
        );
        if (hint) printResult(`${"".padEnd(width + 11)}${terminalSafe(hint)}\n`);
      }
      if (findings.some(({ state }) => state === "broken")) process.exitCode = 1;
    });
}
