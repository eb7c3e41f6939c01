// Loading the argument parser takes longer than a build with nothing to do, so the stamp is checked first.
import { findValidStamp } from "../build/stamp.ts";
import { finishedText, paint, statusLine, withColour, write } from "../support/terminal.ts";

const stamp = findValidStamp();
if (!stamp) void import("./program.ts").then(({ main }) => main());
else {
  const warnings = paint === withColour ? stamp.warnings.coloured : stamp.warnings.plain;
  write(2, stamp.isQuiet ? warnings : `${warnings}${statusLine("Finished", finishedText(stamp.profile))}\n`);
}
