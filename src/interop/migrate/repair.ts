// Some problems show only when the new project is built. For each error, the unit that most likely caused it becomes a
// header again, or its source becomes a separate file again.
import { relative, resolve } from "node:path";
import type { Diagnostic } from "../../support/diagnostic.ts";
import type { Conversion } from "./conversion.ts";
import type { OldFile } from "./old-file.ts";
import type { NewFile } from "./rewrite.ts";

/** Errors, with the source whose compile gave them where that is known. */
export interface BuildError {
  path?: string;
  diagnostics: Diagnostic[];
}

/** Returns whether anything could be changed. */
export function repair(
  conversion: Conversion,
  files: ReadonlyMap<string, NewFile>,
  out: string,
  errors: readonly BuildError[],
): boolean {
  const at = (path: string | undefined): NewFile | undefined =>
    path === undefined ? undefined : files.get(relative(out, resolve(out, path)));
  const units = new Set(conversion.units);
  const isUnit = (header: OldFile | undefined): header is OldFile => header !== undefined && units.has(header);
  let isChanged = false;
  for (const { path, diagnostics } of errors) {
    const first = diagnostics.find(({ severity }) => severity === "error");
    if (!first) continue;
    const { spans, notes, message } = first;
    const named = [...spans, ...notes.flatMap(({ span }) => span ?? [])].map(({ file }) => at(file));
    const [compiled, place] = [at(path), named[0]];
    const text = place?.text.split("\n") ?? [];
    const isInBody = place?.source && place.header && text.indexOf("#body") < (spans[0]?.line ?? 0);
    if (isInBody && place.source && !conversion.separateSources.has(place.source)) {
      conversion.separateSources.set(place.source, `in one unit with its header: ${message}`);
      isChanged = true;
      continue;
    }
    const user = compiled?.header ?? compiled?.source ?? place?.header ?? place?.source;
    const words = message.match(/(?<=[‘'`][\w:]*)\w+(?=[’'`(])/g) ?? [];
    const imported = user ? conversion.importsOf(user) : [];
    const declaring = [...units].filter((unit) => words.some((word) => unit.identifiers.has(word)));
    const [suspects = []] = [
      [...named, compiled]
        .map((file) => file?.header)
        .filter(isUnit)
        .slice(0, 1),
      declaring.filter((unit) => imported.includes(unit)),
      declaring.length <= 2 ? declaring : [],
      imported,
    ].filter((each) => each.length > 0);
    for (const header of suspects)
      isChanged = conversion.keepAsHeader(header, `as a unit it does not build: ${message}`) || isChanged;
  }
  return isChanged;
}
