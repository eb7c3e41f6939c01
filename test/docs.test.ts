// Checks the links in the docs and builds their examples. A `cpp` block that starts with `// NAME` is a file, and the
// `text` block after a group of them is what the program prints. A `console` block after that is a line `$ lev ARGS`,
// which runs on the same files, and then its output.
import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseManifest } from "../src/project/manifest.ts";
import { runCase } from "./support/language-case.ts";
import { filesIn, parseSections, REPOSITORY, Sandbox } from "./support/sandbox.ts";
import { runScenario } from "./support/scenario.ts";

const read = (page) => readFileSync(join(REPOSITORY, page), "utf8");
const exists = (path) => existsSync(join(REPOSITORY, path));

function examplesIn(page) {
  const examples = [];
  let files = {};
  for (const [, language, text] of read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    if (language === "cpp") files[/^\/\/ (\S+)\n/.exec(text)[1]] = text;
    if (language === "console") examples.at(-1).commands.push(/^\$ lev (.*?)\n(.*)/s.exec(text).slice(1));
    if (language !== "text" || Object.keys(files).length === 0) continue;
    examples.push({ files, stdout: text, commands: [] });
    files = {};
  }
  if (examples.length === 0 || Object.keys(files).length > 0)
    throw new Error(`${page} has no example, or one with no output`);
  return examples;
}

for (const page of ["README.md", "docs/language.md"]) {
  for (const { files, stdout, commands } of examplesIn(page)) {
    test.concurrent(`the example with ${Object.keys(files).join(", ")} prints what ${page} says`, async () => {
      using sandbox = new Sandbox(files);
      expect(await sandbox.lev("run", "-q")).toMatchObject({ stdout, stderr: "" });
      for (const [args, shown] of commands) expect((await sandbox.lev(...args.split(" "))).stdout).toBe(shown);
    });
  }
}

test.concurrent("the commands of docs/getting-started.md do what it says", async () => {
  using sandbox = new Sandbox();
  const page = read("docs/getting-started.md");
  const blocks = [...page.slice(page.indexOf("## A program")).matchAll(/^```(\w*)\n(.*?)^```$/gms)];
  let last = { stdout: "" };
  for (const [, language, text] of blocks) {
    if (language === "cpp") sandbox.write({ [/^\/\/ (\S+)\n/.exec(text)[1]]: text });
    if (language === "text") expect(last.stdout).toBe(text);
    for (const line of language === "sh" ? text.trim().split("\n") : []) {
      const [program, ...args] = line.split(" ");
      if (program === "cd") sandbox.cwd = sandbox.path(args[0]);
      else last = await (program === "lev" ? sandbox.lev(...args) : sandbox.run(program, ...args));
    }
  }
  expect(blocks.length).toBeGreaterThan(8);
});

test.concurrent("the language case and the scenario in CONTRIBUTING.md pass", async () => {
  const [languageCase, scenario] = [...read("CONTRIBUTING.md").matchAll(/^```txt\n(.*?)^```$/gms)].map(([, text]) =>
    parseSections(text),
  );
  await runCase(languageCase.sections, "g++", true);
  await runScenario("the scenario", scenario.head, scenario.sections);
});

const PAGES = [...filesIn(REPOSITORY, "*.md"), ...filesIn(REPOSITORY, "docs/*.md")];
const proseOf = (page) => read(page).replace(/^```.*?^```$/gms, "");

/** A heading's anchor is its text in lower case, without punctuation, and with a hyphen for each space. */
function anchorsIn(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
}

test("every link in the docs leads to a file that exists, and to a heading that it has", () => {
  const links = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => {
      return { page, target: path ? join(dirname(page), path) : page, anchor };
    }),
  );
  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(5);
  const isBroken = ({ target, anchor }) => !exists(target) || (anchor && !anchorsIn(target).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
});

test("every source file and folder that the docs name exists", () => {
  const named = PAGES.flatMap((page) =>
    [...read(page).matchAll(/[` ]((?:src|test|scripts|registry)\/[\w/.-]*(?:\.ts|\.txt|\/))[` \n]/g)].map(
      ([, path]) => ({ page, path }),
    ),
  );
  expect(named.length).toBeGreaterThan(10);
  expect(named.filter(({ path }) => !exists(path))).toEqual([]);
});

test("every recipe's TOML is a valid part of a manifest", () => {
  const blocks = [...read("docs/recipes.md").matchAll(/^```toml\n(.*?)^```$/gms)];
  expect(blocks.length).toBeGreaterThan(4);
  for (const [, text] of blocks) parseManifest("recipes.md", Buffer.from(`[package]\nname = "app"\n${text}`));
});
