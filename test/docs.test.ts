// Builds the examples in the docs. A `cpp` block that starts with `// NAME` is a file, and the `text` block after a
// group of them is what the program prints.
import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesIn, REPOSITORY, Sandbox } from "./support/sandbox.ts";

const read = (page) => readFileSync(join(REPOSITORY, page), "utf8");

function examplesIn(page) {
  const examples = [];
  let files = {};
  for (const [, language, text] of read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
    if (language === "cpp") files[/^\/\/ (\S+)\n/.exec(text)[1]] = text;
    if (language !== "text" || Object.keys(files).length === 0) continue;
    examples.push({ files, stdout: text });
    files = {};
  }
  if (examples.length === 0 || Object.keys(files).length > 0)
    throw new Error(`${page} has no example, or one with no output`);
  return examples;
}

for (const page of ["README.md", "docs/language.md"]) {
  for (const { files, stdout } of examplesIn(page)) {
    test.concurrent(`${page}: ${Object.keys(files).join(", ")}`, async () => {
      using sandbox = new Sandbox(files);
      expect(await sandbox.lev("run", "-q")).toMatchObject({ stdout, stderr: "" });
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

test("the docs' links and the source files that they name exist", () => {
  const targets = ["README.md", ...filesIn(REPOSITORY, "docs/*.md")].flatMap((page) => [
    ...[...read(page).matchAll(/\]\(([^)#]+)[^)]*\)/g)].map((match) => join(dirname(page), match[1])),
    ...[...read(page).matchAll(/`((?:src|test|scripts|registry)\/[\w/.-]*(?:\.ts|\/))`/g)].map((match) => match[1]),
  ]);
  expect(targets.length).toBeGreaterThan(20);
  expect(targets.filter((path) => !existsSync(join(REPOSITORY, path)))).toEqual([]);
});
