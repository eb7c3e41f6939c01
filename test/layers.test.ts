// Checks the import graph of src/ and registry/. Each check takes a map from a file's path to its text and returns
// its findings, so that it can also be shown to fail on a few made-up files.
import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { shortestCycle } from "../src/project/traversal.ts";
import { filesIn, REPOSITORY } from "./support/sandbox.ts";

/** A top-level folder may import only from the rows above its own. */
const LAYERS = [
  ["support"],
  ["language"],
  ["project", "toolchain"],
  ["build"],
  ["packages"],
  ["tools"],
  ["interop", "editor", "registry"],
  ["cli"],
];
const PLANNER = "src/build/planning/";
const IO_MODULE = /^(node:)?(fs|child_process|dns|https?|net|tls|tty)(\/|$)|^bun:(ffi|sqlite)$|^(bun|undici)$/;
const IO_GLOBAL = /\bBun\.(file|write|spawn|spawnSync|Glob|serve|connect|stdin|\$)(?!\w)|(?<![\w.])fetch(?=\()/g;

/** Every import of one of our own files, as [importer, imported]. Type-only and dynamic imports are included. */
function importsIn(sources) {
  return [...sources].flatMap(([file, text]) =>
    [...text.matchAll(/"(\.[^"]+\.ts)"/g)].map(([, path]) => [file, join(dirname(file), path)]),
  );
}

function layerViolations(sources) {
  const folderOf = (path) => path.replace(/^src\//, "").split("/")[0];
  const depthOf = (path) => LAYERS.findIndex((layer) => layer.includes(folderOf(path)));
  return importsIn(sources)
    .filter(([from, to]) => folderOf(from) !== folderOf(to) && (depthOf(to) < 0 || depthOf(to) >= depthOf(from)))
    .map(([from, to]) => `${from} imports ${to}`);
}

/**
 * The cycles among the files and subfolders of each folder. An import counts in the deepest folder that holds both
 * files: `src/a/x/one.ts` importing `src/a/two.ts` is an edge from `a/x` to `a/two.ts`.
 */
function importCycles(sources) {
  const edges = new Map();
  for (const [from, to] of importsIn(sources)) {
    const paths = [from, to].map((path) => path.replace(/^src\//, "").split("/"));
    const depth = paths[0].findIndex((name, index) => name !== paths[1][index]) + 1 || Number.POSITIVE_INFINITY;
    const [source, target] = paths.map((names) => names.slice(0, depth).join("/"));
    if (!edges.has(source)) edges.set(source, new Map());
    edges.get(source).set(target, `${from} imports ${to}`);
  }
  const reported = new Set();
  return [...edges.keys()].sort().flatMap((start) => {
    const cycle = reported.has(start)
      ? undefined
      : shortestCycle(start, (each) => [...(edges.get(each)?.keys() ?? [])]);
    if (!cycle) return [];
    for (const each of cycle) reported.add(each);
    const imports = cycle.map((each, index) => edges.get(each).get(cycle[index + 1] ?? start));
    return { cycle: [...cycle, start].join(" -> "), imports };
  });
}

/** The chains of run-time imports that lead from the planner to I/O. The transpiler drops comments and type-only imports. */
function plannerIo(sources) {
  const transpiler = new Bun.Transpiler({ loader: "ts" });
  const chains = new Map([...sources.keys()].filter((file) => file.startsWith(PLANNER)).map((file) => [file, file]));
  const found = [];
  for (const [file, chain] of chains) {
    const code = transpiler.transformSync(sources.get(file));
    for (const name of new Set(code.match(IO_GLOBAL))) found.push(`${chain} -> ${name}`);
    for (const { path } of transpiler.scanImports(code)) {
      const imported = join(dirname(file), path);
      if (IO_MODULE.test(path)) found.push(`${chain} -> ${path}`);
      else if (sources.has(imported) && !chains.has(imported)) chains.set(imported, `${chain} -> ${imported}`);
    }
  }
  return found;
}

describe("lev's source", () => {
  const files = filesIn(REPOSITORY, "{src,registry}/**/*.ts");
  const sources = new Map(files.map((file) => [file, readFileSync(join(REPOSITORY, file), "utf8")]));

  test("imports only from lower layers", () => {
    expect(importsIn(sources).length).toBeGreaterThan(100);
    expect(layerViolations(sources)).toEqual([]);
  });

  test("has no import cycle among the files and subfolders of any folder", () => {
    expect(importCycles(sources)).toEqual([]);
  });

  test("has a planner that imports nothing that does I/O", () => {
    expect(files.filter((file) => file.startsWith(PLANNER))).not.toBeEmpty();
    expect(plannerIo(sources)).toEqual([]);
  });
});

describe("on made-up files, the checks find", () => {
  const made = (files) => new Map(Object.entries(files));

  test("an import from a higher layer, the same layer or a folder that is in no layer", () => {
    const sources = made({
      "src/project/a.ts": `import "../support/b.ts"; import "../build/c.ts"; import "../toolchain/d.ts";`,
      "registry/e.ts": `import "../src/packages/f.ts"; import "../src/misc/g.ts";`,
    });
    expect(layerViolations(sources)).toEqual([
      "src/project/a.ts imports src/build/c.ts",
      "src/project/a.ts imports src/toolchain/d.ts",
      "registry/e.ts imports src/misc/g.ts",
    ]);
  });

  test("a cycle of files that goes through a type-only and a dynamic import", () => {
    const sources = made({
      "registry/a.ts": `import { b } from "./b.ts";`,
      "registry/b.ts": `import type { C } from "./c.ts";`,
      "registry/c.ts": `await import("./a.ts");`,
    });
    expect(importCycles(sources)).toEqual([
      {
        cycle: "registry/a.ts -> registry/b.ts -> registry/c.ts -> registry/a.ts",
        imports: [
          "registry/a.ts imports registry/b.ts",
          "registry/b.ts imports registry/c.ts",
          "registry/c.ts imports registry/a.ts",
        ],
      },
    ]);
    sources.set("registry/c.ts", "");
    expect(importCycles(sources)).toEqual([]);
  });

  test("a cycle of subfolders whose files form none", () => {
    const sources = made({
      "src/build/x/deep/a.ts": `import "../../y/b.ts";`,
      "src/build/y/c.ts": `export * from "../x/d.ts";`,
    });
    expect(importCycles(sources)).toEqual([
      {
        cycle: "build/x -> build/y -> build/x",
        imports: ["src/build/x/deep/a.ts imports src/build/y/b.ts", "src/build/y/c.ts imports src/build/x/d.ts"],
      },
    ]);
  });

  test.each([
    ["node:fs", `export { readFileSync } from "node:fs";`],
    ["node:fs/promises", `await import("node:fs/promises");`],
    ["node:child_process", `import "node:child_process";`],
    ["bun:sqlite", `import { Database } from "bun:sqlite"; new Database();`],
    ["Bun.file", `Bun.file("a");`],
    ["Bun.spawn", `Bun.spawn(["a"]);`],
  ])("%s behind the planner's run-time imports, but not behind its type-only ones", (name, text) => {
    const sources = made({
      "src/build/planning/plan.ts": `import { graph } from "../../project/graph.ts"; graph(); // Not Bun.write.`,
      "src/project/graph.ts": `export * from "../support/files.ts";`,
      "src/support/files.ts": text,
    });
    expect(plannerIo(sources)).toEqual([
      `src/build/planning/plan.ts -> src/project/graph.ts -> src/support/files.ts -> ${name}`,
    ]);
    sources.set("src/build/planning/plan.ts", `import type { Graph } from "../../project/graph.ts";`);
    expect(plannerIo(sources)).toEqual([]);
  });
});
