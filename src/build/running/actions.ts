import { type Diagnostic, fail, type Span } from "../../support/diagnostic.ts";
import type { ActionKey } from "../../support/hash.ts";
import type { Session } from "../session.ts";

export interface Outcome {
  inputs: readonly string[];
  startedAt: number;
  diagnostics: Diagnostic[];
}

/** Whether the file at `output` is what an action with this key made, from inputs that are still the same. */
export function isUpToDate({ state, hashes }: Session, output: string, key: ActionKey): boolean {
  const record = state.actions[output];
  return record?.key === key && hashes.isFresh(record.inputs) && hashes.current(output) === record.output;
}

function spansOf({ spans, notes }: Diagnostic): Span[] {
  return [...spans, ...notes.flatMap((note) => note.span ?? [])];
}

export function recordAction(
  { state, hashes }: Session,
  output: string,
  key: ActionKey,
  { inputs, startedAt, diagnostics }: Outcome,
): void {
  state.actions[output] = {
    key,
    inputs: hashes.record(inputs, startedAt),
    output:
      hashes.current(output) ??
      fail("the compiler reported success and wrote no output", { hint: "check CXX and CXXFLAGS" }),
    warnings: diagnostics,
    mentioned: Object.fromEntries(diagnostics.flatMap(spansOf).map(({ file }) => [file, hashes.input(file)])),
  };
}

/**
 * The warnings that an action gave. An imported unit can change without its importers being compiled again, and then
 * their places in it no longer hold; `own` are the files whose places always do.
 */
export function storedWarnings({ state, hashes }: Session, output: string, own: readonly string[]): Diagnostic[] {
  const record = state.actions[output];
  const holds = (span: Span | undefined): boolean =>
    !span || own.includes(span.file) || record?.mentioned[span.file] === hashes.input(span.file);
  return (record?.warnings ?? [])
    .filter((warning) => warning.spans.every(holds))
    .map((warning) => ({ ...warning, notes: warning.notes.filter((note) => holds(note.span)) }));
}
