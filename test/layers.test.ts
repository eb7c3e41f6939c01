import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesIn, REPOSITORY } from "./support/sandbox.ts";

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

const folderOf = (path) => path.replace(/^src\//, "").split("/")[0];
const depthOf = (path) => LAYERS.findIndex((layer) => layer.includes(folderOf(path)));

test("imports point one way", () => {
  const edges = filesIn(REPOSITORY, "{src,registry}/**/*.ts").flatMap((file) => {
    const imported = [...readFileSync(join(REPOSITORY, file), "utf8").matchAll(/"(\.[^"]+\.ts)"/g)];
    return imported.map((match) => [file, join(dirname(file), match[1])]);
  });
  expect(edges.length).toBeGreaterThan(100);
  expect(edges.filter(([from, to]) => folderOf(from) !== folderOf(to) && depthOf(to) >= depthOf(from))).toEqual([]);
});
