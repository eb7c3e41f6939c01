// Loading the argument parser takes longer than a build with nothing to do, so the stamp is checked first.
import { findValidStamp } from "../build/stamp.ts";
import { finishedText, paint, statusLine, withColour, write } from "../support/terminal.ts";

function start(): void {
  const stamp = findValidStamp();
  if (!stamp) return void import("./program.ts").then(({ main }) => main());
  const warnings = paint === withColour ? stamp.warnings.coloured : stamp.warnings.plain;
  write(2, stamp.isQuiet ? warnings : `${warnings}${statusLine("Finished", finishedText(stamp.profile))}\n`);
}

// Only `lev watch` sets this.
const standby = process.env.LEV_STANDBY;
if (standby === undefined) start();
else {
  delete process.env.LEV_STANDBY;
  void Promise.all([import("../tools/standby.ts"), import("./program.ts")])
    .then(([{ standBy }]) => standBy(standby))
    .then(start);
}
