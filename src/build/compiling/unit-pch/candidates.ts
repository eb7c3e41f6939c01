// Tells whether a job can have a unit PCH, and which prefixes that can hold.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { isAssertHeader } from "../../../language/lex/standard-headers.ts";
import { present } from "../../../support/diagnostic.ts";
import { isFile } from "../../../support/files.ts";
import { actionKey } from "../../../support/hash.ts";
import { fromBytes, toBytes } from "../../../support/text.ts";
import { hasDebugInfo } from "../../../toolchain/flags.ts";
import { jobSource } from "../../planning/job-source.ts";
import type { Job } from "../../planning/plan.ts";
import type { Session } from "../../session.ts";
import type { CompileContext } from "../context.ts";
import { prefixOf } from "./prefix.ts";

export interface Candidate {
  key: string;
  lines: string[];
  hasOwnHeader: boolean;
}

function hasFlag({ flags, toolchain }: Session, { members }: Job, pattern: RegExp): boolean {
  return [...toolchain.compiler.command, ...flags, ...(members[0]?.flags ?? [])].some((flag) => pattern.test(flag));
}

/** Whether flags can turn the absolute paths in a precompiled header of Clang's back into the paths that it read. */
function canRestorePaths(session: Session, job: Job): boolean {
  const hasRootInDebugInfo = hasDebugInfo(session.flags) && !session.usesRootPlaceholder;
  return !hasRootInDebugInfo && !/[=\\"]/.test(session.root) && !hasFlag(session, job, /^-fsanitize|-prefix-map=/);
}

export function canHaveUnitPch({ session, graph }: CompileContext, job: Job): boolean {
  const { request, toolchain } = session;
  const [member, other] = job.members;
  if (!member || other || member.cCompilerKey || !member.unit.package.isLocal || graph.modules) return false;
  if (process.env.LEV_UNIT_PCH === "0" || request.isStrict || request.exportsObjects || toolchain.launcher)
    return false;
  // A macro that only the headers use would seem unused, and `-g3` would list the prefix's macros twice.
  const isUnfit = hasFlag(
    session,
    job,
    /^(--?include|--?imacros|-x|-g(gdb)?3$|-W(error=)?(unused-macros|everything)$)/,
  );
  return (
    !isUnfit && !session.hasAuxiliaryFiles && (toolchain.compiler.family === "gcc" || canRestorePaths(session, job))
  );
}

export function warnsOfPrivateFields(session: Session, job: Job): boolean {
  const { family, isWrapped } = session.toolchain.compiler;
  const isOn = isWrapped || hasFlag(session, job, /^(-W(error=)?(all|most|unused|unused-private-field)$|--config)/);
  return family === "clang" && isOn;
}

/**
 * A header that is included after some code cannot be in the prefix. The shared precompiled header would have had the
 * standard headers that it includes, so the prefix has them instead.
 */
function sharedLines({ session }: CompileContext, { members, isStandalone }: Job, lines: readonly string[]): string[] {
  const { split, includeContext } = present(members[0], "unit");
  const { declaration, whole } = split?.summary.traits ?? {};
  const isLate = (line: string): boolean => !declaration?.legacyIncludes.includes(line) && !lines.includes(line);
  if (isStandalone || !whole?.legacyIncludes.some(isLate)) return [];
  return (session.state.get<string[]>("plan", "standard headers") ?? [])
    .filter((name) => includeContext?.definition.indirectHeaders.has(name) && !isAssertHeader(name))
    .map((name) => `#include <${name}>`);
}

/**
 * The longer prefix comes first. It has the unit's own header and the includes after that. The shorter one ends before
 * the first declaration in that header, and outlasts an edit that moves the header's lines.
 */
export function candidatesFor(context: CompileContext, job: Job, flags: readonly string[]): Candidate[] {
  const { session, declarations, inputs } = context;
  const { unit, split } = present(job.members[0], "unit");
  const textOf = (path: string): string => readFileSync(session.hashes.located(path), "latin1");
  const [source, header] = [declarations.definitionPath(unit), declarations.declarationPath(unit)];
  const definition = textOf(source);
  const text = job.isStandalone ? definition : jobSource(job, inputs);
  // This is how each compiler spells the path of a header beside the source, which `__FILE__` shows.
  const folder =
    source.slice(0, source.lastIndexOf("/") + 1) || (session.toolchain.compiler.family === "clang" ? "./" : "");
  const relocate = (name: string): string => {
    const beside = folder + fromBytes(name);
    return isFile(session.hashes.located(beside)) ? toBytes(session.fromGenerated(beside)) : name;
  };
  const candidate = (ownHeader?: string): Candidate => {
    const parts = new Map([[basename(source), { text: definition, isHeader: false }]]);
    if (ownHeader !== undefined) parts.set(basename(header), { text: ownHeader, isHeader: true });
    const prefix = prefixOf({
      text,
      partOf: (name) => (session.isGenerated(source) ? parts.get(fromBytes(name)) : undefined),
      relocate: session.isGenerated(source) ? undefined : relocate,
    });
    const lines = [...sharedLines(context, job, ownHeader === undefined ? prefix : []), ...prefix];
    const key = actionKey(session.flagsPart, session.headersPart, session.root, job.name, flags, lines);
    return { key, lines, hasOwnHeader: ownHeader === undefined };
  };
  const hasHeader = split && definition.startsWith(`#include "${toBytes(basename(header))}"`);
  const ownHeader = hasHeader ? textOf(header) : undefined;
  // GCC forgets a precompiled `#pragma GCC diagnostic`, and a warning in the unit's own file is taken on trust.
  const mayHoldHeader =
    ownHeader === undefined || !(/\bdiagnostic\b/.test(ownHeader) || warnsOfPrivateFields(session, job));
  const candidates = [...(mayHoldHeader ? [candidate()] : []), ...(hasHeader ? [candidate(ownHeader)] : [])];
  return candidates.filter(({ lines }) => lines.length > 0);
}
