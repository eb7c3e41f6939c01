import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, Sandbox } from "./sandbox.ts";

function readAll(folder) {
  return Object.fromEntries(
    filesIn(folder, "**/*.cppl").map((path) => [path, readFileSync(join(folder, path), "utf8")]),
  );
}

/** The truncated files hold nothing marked HIDDEN, compile, and come out the same when they are truncated again. */
async function checkTruncation(sandbox, files) {
  const [once, twice] = [join(sandbox.scratch, "once"), join(sandbox.scratch, "twice")];
  await sandbox.lev("cppl", `-c=${sandbox.scratch}/objects`, `-decl-out=${once}`);
  const truncated = readAll(once);
  for (const text of Object.values(truncated)) expect(text).not.toContain("HIDDEN");
  sandbox.cwd = once;
  sandbox.write(Object.fromEntries(Object.entries(files).filter(([name]) => !/\.cppl?$/.test(name))));
  await sandbox.lev("cppl", `-c=${sandbox.scratch}/objects`, `-decl-out=${twice}`);
  expect(readAll(twice)).toEqual(truncated);
}

/** Runs a language case, whose sections docs/testing.md describes. */
export async function runCase({ stdout, error, warning, flags, needs: _, ...files }, compiler, checksTruncation) {
  using sandbox = new Sandbox(files);
  Object.assign(sandbox.env, { CXX: compiler, CXXFLAGS: flags });
  for (const options of [[], ["--release", "--strict"]]) {
    const ran = await sandbox.tryLev(error ? "build" : "run", "-q", ...options);
    for (const line of (error ?? warning ?? "").split("\n")) expect(ran.stderr).toContain(line);
    expect(ran.code, ran.stderr).toBe(error ? 1 : 0);
    if (!error) expect(ran.stdout).toBe(stdout);
    if (!error && !warning) expect(ran.stderr).toBe("");
  }
  if (checksTruncation && !error && Object.keys(files).some((name) => name.endsWith(".cppl") && name !== "main.cppl"))
    await checkTruncation(sandbox, files);
}
