// Compile commands say nothing of linking, so libraries are found by the names of their headers.

import { isStandardHeader } from "../../language/lex/standard-headers.ts";
import { runTool } from "../../support/process.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { pkgConfigWords } from "../../toolchain/pkg-config.ts";
import type { Grouping } from "./programs.ts";
import type { TrialBuild } from "./trial-build.ts";

/** The pkg-config names of the libraries whose headers are included: `zlib` for zlib.h, `libpng` for png.h. */
export async function systemLibraries({ built }: TrialBuild, { programs }: Grouping): Promise<string[]> {
  const [command = "", ...args] = pkgConfigWords(process.env.PKG_CONFIG || "pkg-config");
  const program = findProgram(command);
  if (!program) return [];
  const headers = [...built.values()]
    .flatMap(({ externalHeaders }) => [...externalHeaders])
    .filter((name) => !isStandardHeader(name));
  const names = new Set(headers.map((name) => name.split("/")[0]?.replace(/\.\w+$/, "") ?? ""));
  const lacksMain = programs.some(({ entry }) => !built.get(entry)?.strongSymbols.has("main"));
  const found: string[] = [];
  for (const name of [...names].filter((each) => /^\w[\w.+-]*$/.test(each)).sort()) {
    for (const candidate of [...(lacksMain && name === "gtest" ? ["gtest_main"] : []), name, `lib${name}`]) {
      if (!(await runTool([program, ...args, "--exists", candidate])).ok) continue;
      found.push(candidate);
      break;
    }
  }
  return found;
}
