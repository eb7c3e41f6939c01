// Runs the language cases in cases/ with each compiler. docs/testing.md describes their format.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runCase } from "./support/language-case.ts";
import { filesIn, parseSections } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const FOLDER = join(import.meta.dir, "cases");
const clang = process.env.LEV_TEST_CLANG ?? CLANG;

for (const file of filesIn(FOLDER, "*.txt")) {
  const { head, sections } = parseSections(readFileSync(join(FOLDER, file), "utf8"));
  const needs = sections.needs?.trim().split("\n") ?? [];
  const compilers = needs.includes(CLANG) ? [clang] : ["g++", clang];
  for (const compiler of compilers) {
    testWith(compiler, ...needs)(`${file} with ${compiler}: ${head.trim()}`, () =>
      runCase(sections, compiler, compiler === compilers[0]),
    );
  }
}
