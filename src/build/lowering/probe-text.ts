import { parseDefine } from "../../language/lex/directives.ts";
import { BODY_MARK, MARK, type Skeleton, type SkeletonLine } from "../../language/preprocess/skeleton.ts";
import { fromBytes, toBytes } from "../../support/text.ts";
import type { ScannedFile } from "./sources.ts";

/** A unit, and the units whose includes come before its declaration part and before its body part. */
export interface ProbedFiles {
  own?: ScannedFile;
  imports: readonly ScannedFile[];
  bodyImports: readonly ScannedFile[];
}

/** A quoted name is looked for beside the file that it stands in, which the skeleton is not. */
function render(file: ScannedFile, lines: readonly SkeletonLine[]): string[] {
  const quoted = (name: string): string => `"${toBytes(file.locate(name) ?? name)}"`;
  return lines.map((line) =>
    typeof line === "string"
      ? line.replace(/__has_include\s*\(\s*"([^"]*)"/g, (_, name: string) => `__has_include(${quoted(fromBytes(name))}`)
      : `#include ${quoted(line.name)}`,
  );
}

function defineLines({ defines }: ScannedFile): string[] {
  return defines
    .map(parseDefine)
    .map(({ name, definition }) => `#pragma push_macro("${name}")\n#undef ${name}\n#define ${definition}`);
}

/** What the preprocessor is given. */
export function probeText(
  { own, imports, bodyImports }: ProbedFiles,
  skeletonFor: (file: ScannedFile) => Skeleton,
): string {
  const passedOn = (files: readonly ScannedFile[]): string[] => {
    const blocks = files.map((file) => {
      const lines = render(file, skeletonFor(file).passedOn);
      const restore = file.defines.map((define) => `#pragma pop_macro("${parseDefine(define).name}")`);
      return lines.length === 0 ? [] : [...defineLines(file), ...lines, ...restore];
    });
    // Units that include the same headers share a probe, so repeats are left out where the order cannot matter.
    return [
      ...new Set(
        blocks.flatMap((lines) => (lines.every((line) => line.startsWith("#include")) ? lines : lines.join("\n"))),
      ),
    ];
  };
  if (!own) return [...passedOn(imports), ""].join("\n");
  const lines = render(own, skeletonFor(own).own).flatMap((line) =>
    line === BODY_MARK ? [line, ...passedOn(bodyImports), `${MARK} end`] : line,
  );
  return [...passedOn(imports), ...defineLines(own), `${MARK} end`, ...lines, ""].join("\n");
}
