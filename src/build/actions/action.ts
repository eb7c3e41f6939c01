// Every step of a build whose result is kept is an action. The action says what its result depends on, and the runner
// decides whether it has to run. A result is up to date if three things are as they were when it was recorded:
//
// - The key: all that is known before the step runs, such as the flags and the text of the source.
// - The inputs: the files that the step turned out to read, such as the headers in a depfile.
// - The outputs: the files that it wrote.
//
//   #import geo::Point     // the tokens of Point's declaration are a part of this unit's compile key
//   #include "config.h"    // only the compiler knows which files this reads, so they are inputs
//   int area() { ... }     // the unit's own text is another part of the key
//
// Anything that can change a result must be in the key or among the inputs, or a stale result will be reused.
import type { Diagnostic } from "../../support/diagnostic.ts";
import type { ActionKey, ContentHash } from "../../support/hash.ts";

export interface ActionKind {
  /** A noun, for the build state and the timings. */
  name: string;
  /** The first word of the status line, such as "Compiling". */
  verb: string;
  /** Whether that line is shown only under `--explain`. */
  isQuiet?: boolean;
}

/** JSON values. `--explain` says "NAME has changed", so each name is a singular noun phrase. */
export type KeyParts = Record<string, unknown>;

/** The name of the key part for the text that an action works on. */
export const OWN_TEXT = "its own text";

/** One unit or header of an action, with its share of the key. */
export interface Subject {
  id: string;
  title: string;
  key: KeyParts;
}

/** What a run returns. */
export interface Outcome<T> {
  /** Any JSON value. It is stored with the record, and comes back when the action is up to date. */
  value: T;
  /** The files that it read or looked for in vain. */
  inputs?: readonly string[];
  /** The input lists of results that this run used, such as a precompiled header's. They become its inputs too. */
  inheritedInputs?: readonly (ActionKey | undefined)[];
  warnings?: Diagnostic[];
  /** The names of the key parts that this run made no use of. A change to those leaves the result up to date. */
  unusedParts?: string[];
  /** Keeps the result out of the caches, as for code that uses `__DATE__`. */
  isUncacheable?: boolean;
}

/** What the build state and the caches keep of a run. */
export interface ActionRecord<T> extends Pick<Outcome<T>, "value" | "warnings" | "unusedParts"> {
  key: ActionKey;
  /** A hash of the names and contents of its inputs, if it has any. */
  inputs?: ActionKey;
  /** One for each of the action's outputs, and then for each optional one; null where that was not written. */
  outputs: (ContentHash | null)[];
  seconds: number;
  /** The hash of each file that a warning points into, at the time of the run. */
  mentioned?: Record<string, ContentHash | undefined>;
}

/** The part of an action that is needed to look for its result. */
export interface ActionIdentity<T> {
  kind: ActionKind;
  /** Tells the actions of one kind apart. The build state holds the latest result for each. */
  id: string;
  title: string;
  key: KeyParts;
  /** Relative to the project's root, or absolute. */
  outputs?: readonly string[];
  optionalOutputs?: readonly string[];
  /** Has the outputs checked by size, times and inode rather than by hash, and never copied into a cache. */
  hasLargeOutputs?: boolean;
  /** Where results are kept: in the project's build state (the default), also in the user's cache, or also remotely. */
  scope?: "project" | "user" | "remote";
  /** Chooses among several cached results that are all up to date. */
  prefers?(value: T): boolean;
  /** A further check of an up-to-date result. It returns the reason if the action must run all the same. */
  verify?(record: ActionRecord<T>): Promise<string | undefined> | string | undefined;
  /**
   * Is asked about the last result if only its key has changed. It returns the value to record under the new key if the
   * outputs are still right, or else the reason to run if it knows one.
   */
  carryOver?(record: ActionRecord<T>): { value: T } | { reason: string } | undefined;
  /**
   * `--explain` compares a key with that of the last run for the same `id`. An action whose `id` changes between
   * builds, as a batch's does with its members, lists what to compare instead.
   */
  subjects?(): Subject[];
  /** What `--explain` says if no subject has changed. */
  fallbackReason?: string;
}

export function outputsOf({ outputs = [], optionalOutputs = [] }: ActionIdentity<unknown>): string[] {
  return [...outputs, ...optionalOutputs];
}

export interface Action<T> extends ActionIdentity<T> {
  /** Throws a `Failure` if the step fails, and then nothing is recorded. */
  run(): Promise<Outcome<T>> | Outcome<T>;
  /** The files whose lines are in the key. A stored warning about any other file is dropped once that file changes. */
  sources?: readonly string[];
  /** Takes the warnings, new or stored, in place of the terminal. */
  onWarning?(warning: Diagnostic): void;
}
