import { type Diagnostic, fail, type Span } from "../../support/diagnostic.ts";
import type { ActionKey } from "../../support/hash.ts";
import type { Session } from "../session.ts";
import type { HeldPositions } from "../state.ts";

export interface Outcome {
  inputs: readonly string[];
  startedAt: number;
  diagnostics: Diagnostic[];
  held?: HeldPositions;
}

/** The reason for an action whose key is another. Its caller knows what the key is made of, and can say more. */
export const KEY_CHANGED = "what it is made from has changed";

/** Why the file at `output` is not what an action with this key would make now. Nothing if it is. */
export function whyStale({ state, hashes }: Session, output: string, key: ActionKey): string | undefined {
  const record = state.actions[output];
  if (record?.key !== key) return KEY_CHANGED;
  if (!hashes.isFresh(record.inputs))
    return `${hashes.changedAmong(record.inputs) ?? "a file that it reads"} has changed`;
  return hashes.output(output) === record.output ? undefined : "its output is missing or damaged";
}

function spansOf({ spans, notes }: Diagnostic): Span[] {
  return [...spans, ...notes.flatMap((note) => note.span ?? [])];
}

export function recordAction(
  { state, hashes }: Session,
  output: string,
  key: ActionKey,
  { inputs, startedAt, diagnostics, held }: Outcome,
): void {
  state.actions[output] = {
    key,
    inputs: hashes.record(inputs, startedAt),
    output:
      hashes.output(output) ??
      fail("the compiler reported success and wrote no output", { hint: "check CXX and CXXFLAGS" }),
    seconds: (Date.now() - startedAt) / 1000,
    warnings: diagnostics,
    mentioned: Object.fromEntries(diagnostics.flatMap(spansOf).map(({ file }) => [file, hashes.input(file)])),
    held,
  };
}

/**
 * The warnings that an action gave. A unit can change without that action being run again, and then its places in the
 * unit no longer hold; `own` are the files whose places always do.
 */
export function storedWarnings({ state, hashes }: Session, output: string, own: readonly string[]): Diagnostic[] {
  const record = state.actions[output];
  const holds = (span: Span | undefined): boolean =>
    !span || own.includes(span.file) || record?.mentioned[span.file] === hashes.input(span.file);
  return (record?.warnings ?? [])
    .filter((warning) => warning.spans.every(holds))
    .map((warning) => ({ ...warning, notes: warning.notes.filter((note) => holds(note.span)) }));
}
