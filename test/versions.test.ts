import { expect, test } from "bun:test";
import { meets } from "../src/project/versions.ts";

const VERSIONS = ["1.1.0", "1.2.0", "1.5.0", "1.9.0", "2.0.0", "2.3.0"];

test.each([
  ["1.2", "1.2.0 1.5.0 1.9.0"],
  ["1.2, <1.9", "1.2.0 1.5.0"],
  ["<1.9 1.2.0", "1.2.0 1.5.0"],
  ["1.2.0||2.0", "1.2.0 2.0.0"],
  ["1.2, <1.9 || ^2.0", "1.2.0 1.5.0 2.0.0 2.3.0"],
  [">= 1.2, < 1.9", "1.2.0 1.5.0"],
  ["= 1.2.0 || ~ 1.5", "1.2.0 1.5.0"],
  ["1.2 - 1.5", "1.2.0 1.5.0"],
  ["1.2.x, <1.9", "1.2.0"],
])("a bare version means ^ alone or beside a bound: %s", (range, expected) => {
  expect(VERSIONS.filter((version) => meets(version, range)).join(" ")).toBe(expected);
});
