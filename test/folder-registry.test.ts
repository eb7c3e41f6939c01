import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { APP } from "../scripts/lib/releases.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";

/** A program, and a registry with the library that it imports. */
async function withLibrary(create = (sandbox) => sandbox.newLibrary()) {
  const sandbox = new Sandbox(APP);
  sandbox.env.LEV_REGISTRY = sandbox.path("registry");
  await create(sandbox);
  await sandbox.lev("publish", "-C", "B");
  return sandbox;
}

test.concurrent("a damaged archive is refused, and a damaged package store is repaired", async () => {
  using sandbox = await withLibrary();
  await sandbox.lev("add", "a::B");
  const { builds } = JSON.parse(sandbox.read("registry/public/index/a/b.jsonl"));
  const archive = sandbox.path(`registry/public/archives/${builds[0].archive}.tar.gz`);
  const original = readFileSync(archive);
  writeFileSync(archive, original.subarray(0, 100));
  expect((await sandbox.tryLev("build")).stderr).toContain("is damaged or was replaced");
  writeFileSync(archive, original);
  await sandbox.lev("build");
  writeFileSync(join(sandbox.env.LEV_HOME, "cache/packages", builds[0].archive, "objects/a.B.o"), "damaged");
  expect((await sandbox.tryLev("run", "--release")).code).toBe(7);
});

test.concurrent("publishing from another folder gives the same bytes, with no path of either", async () => {
  // The template's library includes a standard header, so its archives record more.
  const fromTemplate = (sandbox) => sandbox.lev("new", "--lib", "a::B");
  using first = await withLibrary(fromTemplate);
  using second = await withLibrary(fromTemplate);
  const archives = filesIn(first.path("registry"), "**/*.tar.gz");
  expect(archives).toHaveLength(3);
  expect(filesIn(second.path("registry"), "**/*.tar.gz")).toEqual(archives);
  for (const name of archives)
    expect(gunzipSync(readFileSync(first.path(`registry/${name}`))).includes(first.scratch)).toBe(false);
});

test.concurrent("of two simultaneous publishes of one version, one wins", async () => {
  using sandbox = new Sandbox();
  for (const folder of ["one", "two"]) await sandbox.newLibrary(folder);
  const runs = await Promise.all(["one", "two"].map((folder) => sandbox.tryLev("publish", "-C", folder)));
  expect(runs.map((run) => run.code).sort()).toEqual([0, 1]);
  expect(sandbox.read(join(sandbox.env.LEV_HOME, "registry/public/index/a/b.jsonl")).trim().split("\n")).toHaveLength(
    1,
  );
});

test.concurrent("a registry or a release in a later format asks for an upgrade", async () => {
  using sandbox = await withLibrary();
  for (const file of ["index/a/b.jsonl", "config.json"]) {
    sandbox.replace(`registry/public/${file}`, '"format":1', '"format":3');
    expect((await sandbox.tryLev("add", "a::B")).stderr).toMatch(
      new RegExp(`${file}.* is in format 3.*\nhelp: upgrade lev`),
    );
  }
});
