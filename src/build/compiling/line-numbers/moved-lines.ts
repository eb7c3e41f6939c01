// Decides what becomes of an object when text that it was compiled from has moved to other lines or columns.
//
// | The moved position is in                               | The object is  |
// | ------------------------------------------------------ | -------------- |
// | nothing that the object holds                          | used as it is  |
// | DWARF that lev knows                                   | adjusted       |
// | code that is instrumented, or whose line was split     | compiled again |
// | data, a type's name, a `.dwo` file or any other format | compiled again |
import { basename } from "node:path";
import type { Position, PositionMap } from "../../../language/emit/position-map.ts";
import type { CompilerOutput } from "../../../toolchain/compiler-output.ts";
import { adjustDebugInfo, type SectionChanges } from "../../../toolchain/dwarf/adjust.ts";
import { Unadjustable } from "../../../toolchain/dwarf/encoding.ts";
import type { PositionMapper } from "../../../toolchain/dwarf/line-table.ts";

/** A unit whose positions the object may hold, and which has moved or left dead code in it. */
export interface ChangedUnit {
  name: string;
  path: string;
  /** Absent if nothing that the object has of this unit is still in use. */
  map?: PositionMap;
  /** The object is a patched batch, with dead code for what has changed in this unit. */
  hasDeadCode: boolean;
  /** The unit has left the batch, so that all of it but its declaration is dead code. */
  isOverridden?: boolean;
  /** Whether code on this old line may have a line number as a constant, which is wrong once it is on the new line. */
  hasOutdatedConstant?(line: number, newLine: number): boolean;
}

/** `moved` names the units that are the cause. It is empty if only dead code is adjusted. */
export type Verdict =
  | { kind: "current" }
  | { kind: "adjust"; moved: string[]; changes: SectionChanges }
  /** In a patchable batch, `members` may narrow down who has to leave it. Otherwise all that reach those units do. */
  | { kind: "compile"; moved: string[]; members?: string[] };

export interface AdjustingRules {
  /** Which positions may be adjusted: all, only those of declarations and not of code, or none. */
  scope: "all" | "declarations" | "nothing";
  /** The project's source files, by their paths in debug info. */
  sources: ReadonlyMap<string, string>;
}

/** In DWARF, line 0 means that code belongs to no line. So no breakpoint resolves to dead code. */
const NOWHERE: Position = { line: 0, column: 0 };

function isSame(one: Position, other: Position | undefined): boolean {
  return one.line === other?.line && one.column === other.column;
}

/**
 * Throws if a line of code was split or joined. DWARF's `is_stmt` flags and discriminators are per line, and would then
 * be wrong.
 */
function lineChecker(): (from: number, to: number) => void {
  const [forward, backward] = [new Map<number, number>(), new Map<number, number>()];
  return (from, to) => {
    if ((forward.get(from) ?? to) !== to || (backward.get(to) ?? from) !== from) throw new Unadjustable();
    forward.set(from, to);
    backward.set(to, from);
  };
}

/** It adds the unit to `moved` as soon as it meets a position that is no longer right. */
function mapperOf(
  { name, map, hasDeadCode, isOverridden, hasOutdatedConstant }: ChangedUnit,
  mayMoveCode: boolean,
  moved: Set<string>,
): PositionMapper {
  const checkLine = lineChecker();
  return (position, use) => {
    const [place, ...others] = map?.follow(position, use === "namespace") ?? [];
    // A class's description lists all its methods, also those that the object does not use and that have since changed.
    if (!place && (hasDeadCode || (map?.hasLost && use !== "code"))) return NOWHERE;
    const hasMoved = others.length > 0 || !isSame(position, place);
    const isOutdated = use === "code" && place !== undefined && hasOutdatedConstant?.(position.line, place.line);
    if (hasMoved || isOutdated) moved.add(name);
    if (isOutdated) throw new Unadjustable();
    if (!place || others.length > 0 || (hasMoved && use === "code" && !mayMoveCode)) throw new Unadjustable();
    // Skip the check for an edited member, whose edit may have split a line. Only in GCC's `-O0` batches do the others
    // use its code, and there a split changes only line numbers.
    if (use === "code" && !isOverridden) checkLine(position.line, place.line);
    return place;
  };
}

/** Whether the object has a moved position of the unit, or may have one, other than as numbers in DWARF. */
function holdsOutsideDwarf(output: CompilerOutput, { path, map }: ChangedUnit): boolean {
  if (!map?.hasMoved || !output.mayHoldPositionsOf(path)) return false;
  if (!output.namesItsFiles || !output.isNative || (output.isInstrumented && output.isNamedOutsideDebugInfo(path)))
    return true;
  return output.positionsInStrings(path).some((each) => !map.follow(each, false).every((to) => isSame(each, to)));
}

export function judge(output: CompilerOutput, units: readonly ChangedUnit[], rules: AdjustingRules): Verdict {
  const namesOf = (some: readonly ChangedUnit[]): string[] => some.map(({ name }) => name);
  const outside = units.filter((unit) => holdsOutsideDwarf(output, unit));
  if (outside.length > 0) return { kind: "compile", moved: namesOf(outside) };
  if (!output.isNative || !output.hasLineTable) return { kind: "current" };
  const suspects = units.filter(({ path, map }) => map?.hasMoved && output.mayHoldPositionsOf(path));
  const moved = new Set<string>();
  const mayMoveCode = rules.scope === "all" && !output.isInstrumented;
  const mappers = new Map(units.map((unit) => [unit.path, mapperOf(unit, mayMoveCode, moved)]));
  const mapperFor = (path: string): PositionMapper | undefined => {
    const source = rules.sources.get(path);
    if (source !== undefined) return mappers.get(source);
    // The path is not a known source, but has the file name of a unit that moved. A prefix map may have changed its
    // folder.
    if (suspects.some((unit) => basename(unit.path) === basename(path))) throw new Unadjustable();
    return undefined;
  };
  try {
    const changes = adjustDebugInfo(output.object, output.splitFile, mapperFor);
    if (changes.size === 0) return { kind: "current" };
    return rules.scope !== "nothing"
      ? { kind: "adjust", moved: [...moved], changes }
      : { kind: "compile", moved: [...moved] };
  } catch (thrown) {
    if (!(thrown instanceof Unadjustable)) throw thrown;
    // The lines of dead code are not worth a compile.
    if (suspects.length === 0) return { kind: "current" };
    return { kind: "compile", moved: moved.size > 0 ? [...moved] : namesOf(suspects) };
  }
}
