// What one build leaves for the next. None of it is trusted blindly: each record holds the key of what it was made
// from and the hash of what it made, so a lost or stale state file costs time and never gives a wrong result.
import type { Summary } from "../language/lower.ts";
import type { Skeleton } from "../language/preprocess/skeleton.ts";
import type { Preface } from "../language/scan.ts";
import type { Answers } from "../language/split/questions.ts";
import type { Diagnostic } from "../support/diagnostic.ts";
import { readIfExists, writeIfPossible } from "../support/files.ts";
import type { ActionKey, ContentHash } from "../support/hash.ts";
import { observe } from "../support/observed.ts";
import { LEV_IDENTITY } from "../support/version.ts";

export interface ScanRecord {
  hash: ContentHash;
  bytes: number;
  skeleton: Skeleton;
  /** Absent if it depends on an `#if`. */
  preface?: Preface;
  /** The names in its `#include "..."` lines and `__has_include("...")` tests. */
  quotedHeaders: string[];
  /** A `.cpp` file that the compiler takes as it is. */
  isDirect: boolean;
  mentionsMain: boolean;
}

export interface ProbeRecord {
  inputs: ActionKey;
  result: ContentHash;
  configuresLibrary: boolean;
  hasStaticState: boolean;
  observesPositions: boolean;
}

export interface UnitRecord {
  key: ActionKey;
  /** Set if the split depended on what the imports declare. */
  importsKey?: ActionKey;
  /** The compiler's answers, by the key of the text that asked. */
  answers: Record<ActionKey, Answers>;
  declaration?: ContentHash;
  definition?: ContentHash;
  summary: Summary;
}

/** A compile or a link. */
export interface ActionRecord {
  key: ActionKey;
  inputs: ActionKey;
  output: ContentHash;
  seconds: number;
  warnings: Diagnostic[];
  /** The files that the warnings point into, as they were. */
  mentioned: Record<string, ContentHash | undefined>;
}

export interface Placing {
  /** Units with the same label stay in one batch. */
  label: string;
  /** Of the unit's generated files when it was last planned. */
  text: ActionKey;
  /** This text compiles only when nothing speeds it up. */
  isPlain?: boolean;
  /** Its batch turned out to be one that cannot be patched. */
  isFixed?: boolean;
}

/** A batch as it was compiled, which goes on serving the members that have not changed. */
export interface Base {
  name: string;
  key: ActionKey;
  /** By unit name: the key of each member, and of each declaration that they reach. */
  members: Record<string, ActionKey>;
  reached: Record<string, ActionKey>;
}

export interface Layout {
  units: Record<string, Placing>;
  bases: Base[];
}

export interface State {
  identity: string;
  files: Record<string, [signature: string, hash: ContentHash]>;
  /** The lists of files that actions read, as indexes into `paths`, by the key of their names and contents. */
  inputs: Record<ActionKey, number[]>;
  paths: string[];
  scans: Record<string, ScanRecord>;
  probes: Record<ActionKey, ProbeRecord>;
  units: Record<string, UnitRecord>;
  actions: Record<string, ActionRecord>;
  layout: Layout;
  /** Of all the units when that layout was last built. */
  sourcesKey?: ActionKey;
  /** For `--explain`: what each unit's key was made of when it was last built. */
  keyParts: Record<string, { key: ActionKey; parts: Record<string, string> }>;
  preamble?: string[];
}

function emptyState(): State {
  return {
    identity: LEV_IDENTITY,
    files: {},
    inputs: {},
    paths: [],
    scans: {},
    probes: {},
    units: {},
    actions: {},
    layout: { units: {}, bases: [] },
    keyParts: {},
  };
}

function checksum(text: string): string {
  return Bun.hash(text).toString(16).padStart(16, "0");
}

/** The file is a checksum and then JSON, so that damage which still parses is noticed. */
export class StateFile {
  readonly state: State;
  private saved = "";

  constructor(private readonly path: string) {
    const content = readIfExists(path, false)?.toString() ?? "";
    const text = content.slice(16);
    const stored = content.startsWith(checksum(text)) ? (JSON.parse(text) as State) : undefined;
    this.state = stored?.identity === LEV_IDENTITY ? stored : emptyState();
    if (this.state === stored) this.saved = text;
  }

  save(): void {
    const { inputs, probes, actions } = this.state;
    const used = new Set([...Object.values(probes), ...Object.values(actions)].map((record) => record.inputs));
    for (const key of Object.keys(inputs) as ActionKey[]) if (!used.has(key)) delete inputs[key];
    const text = JSON.stringify(this.state);
    if (text !== this.saved) writeIfPossible(this.path, checksum(text) + text);
    this.saved = text;
    observe(this.path, true);
  }
}
