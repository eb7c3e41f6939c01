// Loading the argument parser takes longer than a build with nothing to do, so the stamp is checked first.
import { findValidStamp } from "../build/stamp.ts";
import { finishedText, statusLine, write } from "../support/terminal.ts";

const stamp = findValidStamp();
if (!stamp) void import("./program.ts").then(({ main }) => main());
else if (!stamp.isQuiet) write(2, `${statusLine("Finished", finishedText(stamp.profile))}\n`);
