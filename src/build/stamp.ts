// The fast path for a build with nothing to do. A build that succeeds leaves a stamp: its warnings, and the status of
// every file and folder that it looked at. If the same command runs in the same folder and none of those has changed,
// it shows the warnings again and is done. This file loads before the rest of lev, so it imports little.
import { readFileSync } from "node:fs";
import { cacheFolder } from "../support/home.ts";
import {
  isFileUnchanged,
  isOutputUnchanged,
  type ObservedFile,
  type ObservedOutput,
  observedFiles,
  observedOutputs,
} from "../support/observed.ts";
import { LEV_IDENTITY } from "../support/version.ts";

const RELEVANT_VARIABLES =
  /^(LEV_(?!STANDBY)|CXX|CC$|CCC_|CFLAGS|C_INCLUDE|LD|CPATH|CPLUS_|OBJC_INCLUDE|DESTDIR$|LIBRARY_|COMPILER_|GCC_|SOURCE_DATE_|SDKROOT|MACOSX_|PKG_|CMAKE_|\w+_(ROOT|DIR)$|XDG_|HOME$|PATH$)/;

export interface Stamp {
  isQuiet: boolean;
  profile: string;
  /** As they were printed. The next run may have a terminal where this one had a pipe, so both forms are kept. */
  warnings: { plain: string; coloured: string };
}

type StoredStamp = [invocation: string, stamp: Stamp, files: ObservedFile[], outputs: ObservedOutput[]];

const variables = Object.keys(process.env)
  .filter((name) => RELEVANT_VARIABLES.test(name))
  .map((name) => `${name}=${process.env[name]}`);
const invocation = JSON.stringify([LEV_IDENTITY, process.cwd(), process.argv.slice(2), variables.sort()]);

/** Fixed at the start, before `-C` changes the folder. */
export const STAMP_PATH = `${cacheFolder()}/stamps/${Bun.hash(invocation).toString(16)}`;

export function stampText(stamp: Stamp): string | undefined {
  const files = observedFiles();
  return files && JSON.stringify([invocation, stamp, files, observedOutputs()]);
}

export function findValidStamp(): Stamp | undefined {
  try {
    const [stamped, stamp, files, outputs] = JSON.parse(readFileSync(STAMP_PATH, "utf8")) as StoredStamp;
    return stamped === invocation && files.every(isFileUnchanged) && outputs.every(isOutputUnchanged)
      ? stamp
      : undefined;
  } catch {
    return undefined;
  }
}
