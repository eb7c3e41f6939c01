// What one build leaves for the next. None of it is trusted blindly: each record holds the key of what it was made
// from and the hash of what it made, so a lost or stale state file costs time and never gives a wrong result.

import { appendFileSync, renameSync, writeFileSync } from "node:fs";
import type { Diagnostic } from "../support/diagnostic.ts";
import { errorCode, readIfExists, remove } from "../support/files.ts";
import type { ActionKey, ContentHash } from "../support/hash.ts";
import { observe } from "../support/observed.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import type { ProbeRecord, ScanRecord, UnitRecord } from "./lowering/records.ts";

/** The declarations whose positions may be in an object. */
export interface HeldPositions {
  units: string[];
  /** Of their headers as they were compiled. */
  key: ActionKey;
  /** Of the file beside the object that has a copy of each of those. */
  copies: ContentHash;
  /** Of the latest change to them that turned out to leave the object as it is. */
  unaffected?: ActionKey;
}

export function headerCopiesPath(object: string): string {
  return `${object}.headers`;
}

/** No unit's name has a hyphen. */
const MENDED_SUFFIX = ".mended-lines.o";

export function mendedPath(object: string): string {
  return object.replace(/\.o$/, MENDED_SUFFIX);
}

/** The object as the compiler wrote it, after which its side files are named. */
export function unmendedPath(object: string): string {
  return object.endsWith(MENDED_SUFFIX) ? `${object.slice(0, -MENDED_SUFFIX.length)}.o` : object;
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
  held?: HeldPositions;
}

export interface Placing {
  /** Units with the same label stay in one batch. */
  label: string;
  /** Of the unit's generated files when it was last planned. */
  text: ActionKey;
  /** The batch that its footprints were last found to fit, and where in it. That holds while `sight` is the same. */
  company?: { batch: ActionKey; place: number; sight: ActionKey };
  /** It compiled only when nothing sped it up, so that is not tried again at every edit. */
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
  /** Of what compile_commands.json was last written from. */
  commandsKey?: ActionKey;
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

const CHECKSUM_BYTES = 16;
const RECORDS_PER_LINE = 500;

function checksum(content: string | Uint8Array, seed: bigint): bigint {
  return Bun.hash.wyhash(content, seed);
}

function checksumText(sum: bigint): string {
  return sum.toString(16).padStart(CHECKSUM_BYTES, "0");
}

/** The state in pieces, since one string for all of a large project would double lev's memory. */
function* linesOf({ scans, units, keyParts, ...rest }: State): Generator<string> {
  yield `${JSON.stringify(rest)}\n`;
  for (const [part, table] of Object.entries({ scans, units, keyParts })) {
    const records = Object.entries(table);
    for (let start = 0; start < records.length; start += RECORDS_PER_LINE) {
      yield `${JSON.stringify([part, records.slice(start, start + RECORDS_PER_LINE)])}\n`;
    }
  }
}

function parseState(content: Buffer): State | undefined {
  const lines: Buffer[] = [];
  for (let start = 0, end = content.indexOf("\n"); end >= 0; start = end + 1, end = content.indexOf("\n", start))
    lines.push(content.subarray(start, end + 1));
  if (
    checksumText(lines.reduce((sum, line) => checksum(line, sum), 0n)) !== content.subarray(-CHECKSUM_BYTES).toString()
  )
    return undefined;
  const state: State = { ...emptyState(), ...JSON.parse(lines.shift()?.toString() ?? '{ "identity": "" }') };
  if (state.identity !== LEV_IDENTITY) return undefined;
  for (const line of lines) {
    const [part, records] = JSON.parse(line.toString()) as ["scans" | "units" | "keyParts", [string, never][]];
    for (const [name, record] of records) state[part][name] = record;
  }
  return state;
}

/** The file is lines of JSON and then a checksum, so that damage which still parses is noticed. */
export function loadState(path: string): State {
  return parseState(readIfExists(path, false) ?? Buffer.alloc(0)) ?? emptyState();
}

/** A state that cannot be written, as on a full disk, only costs the next build time. */
export function saveState(path: string, state: State): void {
  const { inputs, probes, actions } = state;
  const used = new Set([...Object.values(probes), ...Object.values(actions)].map((record) => record.inputs));
  for (const key of Object.keys(inputs) as ActionKey[]) if (!used.has(key)) delete inputs[key];
  const draft = `${path}.draft`;
  try {
    writeFileSync(draft, "");
    let sum = 0n;
    for (const line of linesOf(state)) {
      sum = checksum(line, sum);
      appendFileSync(draft, line);
    }
    appendFileSync(draft, checksumText(sum));
    renameSync(draft, path);
  } catch (thrown) {
    if (errorCode(thrown) === undefined) throw thrown;
    remove(draft);
  }
  observe(path, true);
}
