import { constants, copyFileSync, renameSync } from "node:fs";
import type { ActionKey, ContentHash } from "../../support/hash.ts";
import type { NameCheck } from "../by-name/check.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import type { PlanInputs } from "../planning/plan-inputs.ts";
import type { Session } from "../session.ts";

/** The results of the earlier stages, which the steps that make objects share. */
export interface CompileContext {
  session: Session;
  graph: UnitGraph;
  declarations: Declarations;
  inputs: PlanInputs;
  names: NameCheck;
}

export interface ObjectFile {
  path: string;
  /** Changes with its content. For an edited copy it is the key of the edit. */
  hash: ContentHash | ActionKey | null | undefined;
}

/** The path of a job's object, or of a file that goes with it. */
export function objectPath(session: Session, name: string, suffix = ".o"): string {
  return session.workPath("obj", name + suffix);
}

/** A compiled object never changes, since the cache shares it. This edits a copy, which is kept if `edit` returns true. */
export function editCopy(session: Session, from: string, to: string, edit: (copy: string) => boolean): void {
  const copy = session.hashes.absolute(session.scratchPath("o"));
  copyFileSync(session.hashes.absolute(from), copy, constants.COPYFILE_FICLONE);
  if (edit(copy)) renameSync(copy, session.hashes.absolute(to));
}
