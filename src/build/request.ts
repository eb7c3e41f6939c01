import { join } from "node:path";
import type { Package } from "../project/package.ts";
import type { Diagnostic } from "../support/diagnostic.ts";
import type { Reporter } from "../support/reporter.ts";
import type { Toolchain } from "./toolchain.ts";

/** With fewer units than this, unity batches gain too little to be worth it. */
export const MIN_UNITS_TO_BATCH = 8;

export interface BuildRequest {
  /** The project first, then its dependencies. */
  packages: readonly Package[];
  toolchain: Toolchain;
  /** Where the programs go. lev's own files are in a hidden folder inside it. */
  folder: string;
  /** Set where several projects share the folder, and keeps their files apart. */
  member?: string;
  isStrict: boolean;
  /** Builds the project as a dependency would be built, so that its defines reach only its own units. */
  isDependency?: boolean;
  /** Whether the objects are for someone else to link. */
  exportsObjects?: boolean;
  isOffline?: boolean;
  /** The absolute path of a header that is included before every unit and precompiled, as by `cppl -preamble`. */
  preamble?: string;
  /** For every compile, and not for the link. */
  compileFlags?: string[];
  /** An editor's unsaved text by absolute path, one character for each byte. It takes the place of the file. */
  unsaved?: ReadonlyMap<string, string>;
  /** Whether to find all the errors rather than the first. */
  keepsGoing?: boolean;
  /** Is called with the source whose compile had these errors. */
  onError?(path: string, diagnostics: Diagnostic[]): void;
  jobs: number;
  reporter: Reporter;
}

export function workFolder({ folder, member, isStrict }: BuildRequest): string {
  return join(folder, ".lev", member === undefined ? "" : `members/${member}`, isStrict ? "strict" : "fast");
}

export function statePath(request: BuildRequest): string {
  return join(workFolder(request), "state");
}
