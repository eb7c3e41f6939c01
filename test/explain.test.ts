// `--explain` and `--timings` cover every kind of step.
import { expect, test } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { wideProject } from "./support/wide-project.ts";

/** Builds, and returns each step that ran with its reason. A step with no reason fails the test. */
async function explained(sandbox) {
  const { stderr } = await sandbox.lev("build", "--explain", "--timings", "-j", "1");
  const lines = stderr.split("\n").map((line) => line.trim());
  const steps = lines
    .filter((line) => !/^(Finished|Timings|$)/.test(line))
    .join("\n")
    .replaceAll("\nbecause", ":")
    .split("\n");
  expect(steps.filter((step) => !step.includes(": "))).toEqual([]);
  return steps;
}

function timedKinds(sandbox) {
  const [, table] = /Steps by kind(.*)Critical path/s.exec(sandbox.read("target/debug/timings.html"));
  return [...table.matchAll(/<tr><td>([^<]*)/g)].map((match) => match[1]).sort();
}

test.concurrent("the steps from a source to a program each say which part of their key changed", async () => {
  const global = '#include "n.h"\nnamespace :: { Number n(one); }\n';
  const header = "typedef int Number;\nconst int one = 1;\n";
  using sandbox = wideProject({ "n.h": header, "Global.cppl": global }, "#include <utility>\n");
  await explained(sandbox);
  const first = ["compile", "compile commands", "header summary", "link", "lower", "probe", "query", "scan"];
  expect(timedKinds(sandbox).filter((kind) => kind !== "precompiled header")).toEqual(first);

  sandbox.replace("A.cppl", "return 1;", "return\n2;");
  expect(await explained(sandbox)).toEqual([
    "Scanning A.cppl: its own text has changed",
    "Lowering A.cppl: its own text has changed",
    "Compiling A: its own text has changed",
    expect.stringMatching(/^Comparing the line numbers in B, C, D and 8 more: /),
    expect.stringMatching(/^Patching the batch of B, C, D and 8 more: /),
    "Linking target/debug/work: an object has changed",
  ]);
  expect(timedKinds(sandbox)).toEqual(["compile", "line numbers", "link", "lower", "patch", "scan"]);

  sandbox.replace("n.h", "int Number", "long Number");
  expect(await explained(sandbox)).toEqual(
    expect.arrayContaining([
      "Probing Global.cppl: n.h has changed",
      "Querying the compiler about Global.cppl: a header that it includes has changed",
      'Summarizing "n.h": its preprocessed text has changed',
      "Compiling Global: n.h has changed",
    ]),
  );
});

test.concurrent("so do the steps of C++20 modules", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "work"\nversion = "0.1.0"\nstd = "c++20"\n',
    "src/n.h": "constexpr int n = 1;\n",
    "src/m.cppm": 'export module m;\nimport "n.h";\nexport int f() { return n; }\n',
    "src/main.cppl": "import m;\nnamespace :: { int main() { return f(); } }\n",
  });
  await explained(sandbox);
  expect(timedKinds(sandbox)).toEqual(expect.arrayContaining(["header unit", "module", "module scan"]));
  sandbox.replace("src/n.h", "1", "2");
  expect(await explained(sandbox)).toEqual(
    expect.arrayContaining([
      "Precompiling src/n.h: src/n.h has changed",
      "Compiling src/m.cppm: a module that it imports has changed",
    ]),
  );
});
