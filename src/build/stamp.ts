// The fast path for a build with nothing to do. A build that succeeds leaves a stamp: its warnings, and the status of
// every file and folder that it looked at. If the same command runs in the same folder and none of those has changed,
// it shows the warnings again and is done. This file loads before the rest of lev, so it imports little.
import { readFileSync } from "node:fs";
import { cacheFolder } from "../support/home.ts";
import {
  allObservations,
  isFileUnchanged,
  isOutputUnchanged,
  type ObservedOutput,
  observedOutputs,
} from "../support/observed.ts";
import { LEV_IDENTITY } from "../support/version.ts";

const RELEVANT_VARIABLES =
  /^(LEV_|CXX|CC$|CCC_|CFLAGS|C_INCLUDE|LD|CPATH|CPLUS_|OBJC_INCLUDE|DESTDIR$|LIBRARY_|COMPILER_|GCC_|SOURCE_DATE_|SDKROOT|MACOSX_|PKG_|CMAKE_|\w+_(ROOT|DIR)$|XDG_|HOME$|PATH$)/;

export interface Stamp {
  isQuiet: boolean;
  profile: string;
  /** As they were printed. The next run may have a terminal where this one had a pipe, so both forms are kept. */
  warnings: { plain: string; coloured: string };
}

type StoredStamp = [invocation: string, stamp: Stamp, pathsAndSignatures: string[], outputs: ObservedOutput[]];

const variables = Object.entries(process.env).filter(([name]) => RELEVANT_VARIABLES.test(name));
const invocation = JSON.stringify([LEV_IDENTITY, process.cwd(), process.argv.slice(2), variables.sort()]);

/** Fixed at the start, before `-C` changes the folder. */
export const STAMP_PATH = `${cacheFolder()}/stamps/${Bun.hash(invocation).toString(16)}`;

export function stampText(stamp: Stamp): string | undefined {
  const observed = allObservations()?.flat();
  return observed && JSON.stringify([invocation, stamp, observed, observedOutputs()]);
}

export function findValidStamp(): Stamp | undefined {
  try {
    const [stamped, stamp, observed, outputs] = JSON.parse(readFileSync(STAMP_PATH, "utf8")) as StoredStamp;
    for (let index = 0; index < observed.length; index += 2)
      if (!isFileUnchanged(observed[index] ?? "", observed[index + 1] ?? "")) return undefined;
    return stamped === invocation && outputs.every(isOutputUnchanged) ? stamp : undefined;
  } catch {
    return undefined;
  }
}
