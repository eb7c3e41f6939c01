import { withPathsFrom } from "../../project/file-patterns.ts";
import type { Dependency } from "../../project/manifest.ts";
import type { Span } from "../../support/diagnostic.ts";
import { readUserFlags } from "../../toolchain/user-flags.ts";
import type { BuildRequest } from "../request.ts";

/** A C or C++ library that has no manifest of its own, with the entry that describes it. */
export interface OrdinaryLibrary {
  name: string;
  /** Absolute. */
  folder: string;
  entry: Dependency;
  /** Where the entry is written. */
  at?: Span;
  /** Set if the folder was fetched, and so never changes. The hash covers all its files. */
  checkout?: { hash: string; folder?: string };
  /** Whether its CMake build may run. */
  mayRunCode: boolean;
}

export interface LibrarySettings extends Pick<BuildRequest, "toolchain" | "jobs" | "reporter" | "isOffline"> {
  /** The folder that the compiler runs in, from which the relative paths in the toolchain's flags start. */
  root: string;
}

/** The defines and flags that the entry gives to the library's own sources. */
export function ownFlags({ folder, entry }: Pick<OrdinaryLibrary, "folder" | "entry">): string[] {
  const flags = readUserFlags(withPathsFrom(folder, entry.flags ?? []), folder);
  return [...(entry.defines ?? []).map((define) => `-D${define}`), ...flags];
}

/** A library with both C and C++ files may name a standard for each. Clang refuses that of the other language. */
export function flagsForLanguage(flags: readonly string[], isC: boolean): string[] {
  return flags.filter((flag) => !/^--?std=/.test(flag) || flag.includes("++") !== isC);
}
