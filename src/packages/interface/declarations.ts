// Makes a package's interface: its public units without their definitions, and the headers that they include.
import type { Build } from "../../build/build.ts";
import { truncate } from "../../language/emit/truncate.ts";
import { nameParts } from "../../language/unit-name.ts";
import { warning } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { bytesToBuffer } from "../../support/text.ts";
import type { Files } from "../archives/archive.ts";
import { readFiles } from "../fetching/store.ts";
import { withOutputsInPlace } from "./generated.ts";
import { filesReadBy, headersNamedBy, ownFilesAmong } from "./headers.ts";

/** The truncated `.cppl` files of the project's public units, by their paths below the source root. */
export async function truncatedFiles(
  { units, declarations }: Build,
  reporter?: Reporter,
): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  for (const unit of units.filter((each) => each.isPublic)) {
    const analysis = await declarations.analyze(unit);
    const { text, refused } = truncate(analysis);
    files.set(`${nameParts(unit.name).join("/")}.cppl`, bytesToBuffer(text));
    for (const { span, obstacle } of declarations.of(unit)?.summary.unmovableBodies ?? []) {
      reporter?.report(
        warning(`this body stays in the declaration, and so becomes public: ${obstacle}`, {
          at: span,
          hint: "to keep it private, define it after `#body`",
        }),
      );
    }
    for (const directive of refused) {
      reporter?.report(
        warning("this branch is not taken here, and cannot be truncated without a compiler that takes it", {
          at: analysis.unit.source.span(directive),
          hint: "the declaration has an `#error` in its place; users who take it need the package's source",
        }),
      );
    }
  }
  return files;
}

/**
 * `files` has the truncated public units, and the package's headers that they include under any condition. `inputs` has
 * the absolute paths of all that the preprocessor read for those units, installed headers too.
 */
export async function declarationFiles(build: Build, reporter?: Reporter): Promise<{ files: Files; inputs: string[] }> {
  const { root, project } = build.session;
  const units = [...(await truncatedFiles(build, reporter))].map(([path, text]) => [`src/${path}`, text] as const);
  const publicUnits = build.units.filter((unit) => unit.isPublic);
  const inputs = await filesReadBy(build, publicUnits, "declaration");
  const files = new Map([...units, ...readFiles({ folder: root, paths: ownFilesAmong(build, inputs) })]);
  return { files: withOutputsInPlace(new Map([...files, ...headersNamedBy(files, project)]), project), inputs };
}
