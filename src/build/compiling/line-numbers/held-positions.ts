// An object's key covers the tokens of the declarations that it reads, and not their positions. So each compile notes the
// declarations whose positions went into its object, and keeps a copy of their headers to compare later ones with.
import { readFileSync } from "node:fs";
import { assertKey, type Fingerprint, UNKNOWN_ASSERT } from "../../../language/emit/fingerprint.ts";
import type { Unit } from "../../../project/graph.ts";
import { isFile, writeAtomically } from "../../../support/files.ts";
import { type ActionKey, actionKey } from "../../../support/hash.ts";
import { mayOptimize } from "../../../toolchain/assumptions.ts";
import { CompilerOutput } from "../../../toolchain/compiler-output.ts";
import { hasDebugInfo } from "../../../toolchain/flags.ts";
import { instrumentationOf } from "../../../toolchain/instrumentation.ts";
import { type Job, unitsOf } from "../../planning/plan.ts";
import type { Session } from "../../session.ts";
import { type CompileContext, objectPath } from "../context.ts";

/** The declarations whose positions may be in an object. */
export interface HeldPositions {
  units: string[];
  /** A hash of their headers as they were compiled. */
  key: ActionKey;
}

/** The file beside an object that has a copy of each of those headers. */
export const COPIES_SUFFIX = ".o.headers";

/** A unit's header as a compile read it. */
export interface HeaderCopy {
  name: string;
  /** The path of the unit's source. */
  path: string;
  text: string;
  /** The parts of its fingerprint that went into the object's code, and so cannot be adjusted. */
  compiledIn: Partial<Pick<Fingerprint, "positions" | "assertLines">>;
  /** The first and last line of each `assert` that comes from a macro, if the line table shows which the object holds. */
  macroAsserts?: number[];
}

export function readOutput({ hashes, toolchain, flags, hasAuxiliaryFiles }: Session, path: string): CompilerOutput {
  const all = [...toolchain.compiler.command.filter((word) => /^[-@]/.test(word)), ...flags];
  return new CompilerOutput(hashes.absolute(path), {
    instrumentation: instrumentationOf(all),
    wantsDebugInfo: hasDebugInfo(all) || hasDebugInfo(toolchain.linkFlags),
    hasAuxiliaryFiles,
  });
}

export function headerText({ session, declarations }: CompileContext, unit: Unit): string {
  return readFileSync(session.hashes.absolute(declarations.declarationPath(unit)), "latin1");
}

/** Changes with any byte of these units' headers. */
export function headersKey({ inputs, declarations }: CompileContext, names: readonly string[]): ActionKey {
  const units = names.map((name) => inputs.byName.get(name)?.unit);
  return actionKey(units.map((unit) => unit && declarations.of(unit)?.declaration));
}

/**
 * A template can call a function that reads its caller's position, though the template's own unit has never seen it:
 *
 *   A: template <class T> void run(T t) { t.log(); }
 *   B: struct Logger { void log(std::source_location at = std::source_location::current()); };
 */
function observesTemplates({ declarations }: CompileContext, units: readonly Unit[]): boolean {
  return units.some(
    (unit) =>
      [unit, ...unit.bodyImports].some((each) => declarations.of(each)?.observesPositions) ||
      declarations.of(unit)?.summary.readsPositions,
  );
}

/** The unit's `assert`s that the object may hold, if there are any. */
function heldAsserts(
  output: CompilerOutput,
  path: string,
  { assertLines, areAssertsOff }: Fingerprint,
): Fingerprint["assertLines"] {
  if (!assertLines || !output.isNative) return areAssertsOff ? undefined : assertLines;
  if (!output.isNamedOutsideDebugInfo(path)) return undefined;
  const strings = output.strings().map(assertKey);
  const held = Object.entries(assertLines).filter(([condition]) => strings.some((each) => each.endsWith(condition)));
  return held.length > 0 ? Object.fromEntries(held) : undefined;
}

/** Call it when the job's object has just been compiled. */
export function recordHeldPositions(context: CompileContext, job: Job): HeldPositions | undefined {
  const { session, inputs, graph, declarations } = context;
  const [units, output] = [unitsOf(job), objectPath(session, job.name)];
  const read = inputs.pruning.includedBy(units, job.isStandalone);
  // Normally an edit to a member changes the key. A patchable batch is reused after such an edit, so its members'
  // headers are copied too.
  const mayBePatched = units.length > 1 && job.members.every((member) => member.isPatchable);
  const candidates = read.filter((unit) => declarations.of(unit) && (mayBePatched || !units.includes(unit)));
  if (candidates.length === 0 || !isFile(session.hashes.absolute(output), false)) return undefined;
  const [compiled, isObserver] = [readOutput(session, output), observesTemplates(context, units)];
  const isOptimized = mayOptimize([...session.toolchain.compiler.driverFlags, ...session.flags]);
  // In a patchable batch, the names that each member uses tell more.
  const showsEveryLine = compiled.isNative && compiled.hasLineTable && !isOptimized && !mayBePatched;
  const copies = candidates.flatMap((unit): HeaderCopy[] => {
    const { path } = graph.sourceOf(unit);
    const fingerprint = declarations.of(unit)?.summary.fingerprint;
    const positions = isObserver && fingerprint?.mayHaveTemplates ? fingerprint.positions : undefined;
    const assertLines = fingerprint && heldAsserts(compiled, path, fingerprint);
    if (!positions && !assertLines && !compiled.mayHoldPositionsOf(path)) return [];
    const { [UNKNOWN_ASSERT]: macroAsserts, ...written } = assertLines ?? {};
    const copy = { name: unit.name, path, text: headerText(context, unit) };
    return macroAsserts && showsEveryLine
      ? [{ ...copy, compiledIn: { positions, assertLines: written }, macroAsserts }]
      : [{ ...copy, compiledIn: { positions, assertLines } }];
  });
  if (copies.length === 0) return undefined;
  const names = copies.map(({ name }) => name);
  writeAtomically(session.hashes.absolute(objectPath(session, job.name, COPIES_SUFFIX)), JSON.stringify(copies));
  return { units: names, key: headersKey(context, names) };
}
