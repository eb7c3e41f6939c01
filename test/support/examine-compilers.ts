// Before its first build with a compiler, lev examines it and caches the result. scripts/test runs this file to do that
// once for each version of dist/lev, and every sandbox then starts with a copy of the result.
import { cpSync, existsSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { EXAMINED_COMPILERS, LEV, Sandbox } from "./sandbox.ts";
import { CLANG } from "./tools.ts";

if (!existsSync(EXAMINED_COMPILERS)) {
  using sandbox = new Sandbox({ "main.cpp": "int main() {}\n" });
  // Exit codes are ignored here. The tests themselves report a build that fails or a compiler that is missing.
  for (const compiler of ["g++", CLANG]) {
    sandbox.env.CXX = compiler;
    for (const flags of [[], ["--release"]]) await sandbox.run(LEV, "build", ...flags);
  }
  const examined = join(sandbox.env.LEV_HOME, "cache/compilers");
  rmSync(dirname(EXAMINED_COMPILERS), { recursive: true, force: true });
  if (existsSync(examined)) cpSync(examined, EXAMINED_COMPILERS, { recursive: true });
}
