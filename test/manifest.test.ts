import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ManifestSchema, parseManifest } from "../src/project/manifest.ts";
import { withDependency, withoutDependency } from "../src/project/manifest-edit.ts";
import { REPOSITORY } from "./support/sandbox.ts";

const HEAD = '[package]\nname = "app"\n';

function keyPaths(schema, path = []) {
  const entries = (schema.wrapped ?? schema).entries;
  return entries ? Object.entries(entries).flatMap(([key, inner]) => keyPaths(inner, [...path, key])) : [path];
}

test("levitation.toml.example is valid, and has every key", () => {
  const manifest = parseManifest("example", readFileSync(join(REPOSITORY, "levitation.toml.example")));
  expect(manifest.dependencies["my::Shared"]).toEqual({ path: "../Shared", version: "0.3" });
  const paths = keyPaths(ManifestSchema);
  expect(paths).toContainEqual(["profile", "release", "defines"]);
  // The profiles have the keys of [build], and `inherits` is only for one of the project's own.
  expect(paths.filter((path) => path[0] !== "profile" && !manifest.document.find(path))).toEqual([]);
  expect(manifest.profile.measure.inherits).toBe("release");
});

test.each([
  ["no table", `${HEAD}# last`, `${HEAD}# last\n\n[dependencies]\n"a::B" = "1.0"\n`],
  ["an empty table", `[dependencies] # mine\n\n${HEAD}`, `[dependencies] # mine\n"a::B" = "1.0"\n\n${HEAD}`],
  [
    "others",
    `[dependencies]\nc = "2" # why\n\n# next\n${HEAD}`,
    `[dependencies]\nc = "2" # why\n"a::B" = "1.0"\n\n# next\n${HEAD}`,
  ],
  [
    "the same name",
    `${HEAD}[dependencies]\n'a::B'  =  { path = "x" } # why\n`,
    `${HEAD}[dependencies]\n'a::B'  =  "1.0" # why\n`,
  ],
  ["an inline table", `dependencies = { c = "2" }\n${HEAD}`, `dependencies = { "a::B" = "1.0", c = "2" }\n${HEAD}`],
  ["dotted keys", `dependencies.c = "2"\n${HEAD}`, `dependencies.c = "2"\ndependencies."a::B" = "1.0"\n${HEAD}`],
  [
    "a table of another's own",
    `${HEAD}[dependencies.c]\npath = "x"\n`,
    `${HEAD}[dependencies.c]\npath = "x"\n\n[dependencies]\n"a::B" = "1.0"\n`,
  ],
])("adding to a manifest with %s changes nothing else", (_, before, after) => {
  const edited = withDependency("file", Buffer.from(before), "dependencies", "a::B", { version: "1.0" });
  expect(edited.toString()).toBe(after);
  expect(parseManifest("file", edited).dependencies["a::B"]).toEqual({ version: "1.0" });
});

test.each([
  ["UTF-8 with a mark and CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
  ["UTF-16LE with CRLF", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["UTF-16BE", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
])("a manifest in %s is read, and keeps its form when it is edited", (_, encode) => {
  const text = `# café\n${HEAD}[dependencies]\n`;
  expect(parseManifest("file", encode(text)).package.name).toBe("app");
  expect(withDependency("file", encode(text), "dependencies", "b", { version: "1" })).toEqual(
    encode(`${text}b = "1"\n`),
  );
});

test("Latin-1 in a manifest's comments is kept byte for byte, and is refused in a value", () => {
  const text = `# café\n${HEAD}[dependencies]\n`;
  expect(withDependency("file", Buffer.from(text, "latin1"), "dependencies", "b", { version: "1" })).toEqual(
    Buffer.from(`${text}b = "1"\n`, "latin1"),
  );
  expect(() => parseManifest("file", Buffer.from(`${HEAD}description = "café"\n`, "latin1"))).toThrow("not UTF-8");
});

test.each([
  ['[dependencies]\n# why c\nc = "2"\n"a::B" = "1" # why\nd = "3"\n', '[dependencies]\n# why c\nc = "2"\nd = "3"\n'],
  ['[dependencies]\n"a::B".path = "x"\nc = "2"\n"a::B".version = "1"\n', '[dependencies]\nc = "2"\n'],
  ['[dependencies."a::B"]\npath = "x"\n[dev-dependencies]\n"a::B" = "1"\n', '[dev-dependencies]\n"a::B" = "1"\n'],
  ['dependencies = { "a::B" = "1", c = "2" }\n', 'dependencies = { c = "2" }\n'],
  ['dependencies = { c = "2", "a::B".path = "x", "a::B".version = "1" }\n', 'dependencies = { c = "2" }\n'],
])("removing from %j changes nothing else, and adding replaces it", (before, after) => {
  const content = Buffer.from(before + HEAD);
  expect(withoutDependency("file", content, "dependencies", "a::B").toString()).toBe(after + HEAD);
  const replaced = withDependency("file", content, "dependencies", "a::B", { version: "9" });
  expect(parseManifest("file", replaced).dependencies["a::B"]).toEqual({ version: "9" });
});

test.each([
  ['[features]\nprototype = { defines = ["X"] }', "`prototype` cannot be the name of a feature"],
  ['[profile.constructor]\ninherits = "debug"', "`constructor` cannot be the name of a profile"],
  ["[target.foo-bar]", "`foo-bar` is not a platform"],
  ["[target.prototype]", "`prototype` cannot be the name of a platform"],
])("%j is refused, and not silently dropped", (table, message) => {
  expect(() => parseManifest("file", Buffer.from(`${HEAD}${table}\n`))).toThrow(message);
});
