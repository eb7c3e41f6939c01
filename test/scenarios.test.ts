// Runs the scenarios in scenarios/. docs/testing.md describes their format.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, parseSections } from "./support/sandbox.ts";
import { runScenario } from "./support/scenario.ts";
import { testWith } from "./support/tools.ts";

const FOLDER = join(import.meta.dir, "scenarios");

for (const file of filesIn(FOLDER, "*.txt")) {
  const { head, sections } = parseSections(readFileSync(join(FOLDER, file), "utf8"));
  const { needs = "", ...files } = sections;
  const [, description] = /^# (.*)/.exec(head) ?? [];
  if (!description) throw new Error(`${file} must start with a comment that says what it shows`);
  testWith(...needs.split("\n").filter(Boolean))(`${file}: ${description}`, () => runScenario(file, head, files));
}
