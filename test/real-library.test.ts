import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CLANG_QUERY, movableBodies } from "../scripts/lib/differential/moves.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const ARGS = "/usr/include/args.hxx";

const PROGRAM = `#import cli::Args
#include <iostream>
namespace :: {
int main(int argc, char** argv) {
  using namespace cli::Args;
  args::ArgumentParser parser("Repeats words.");
  args::HelpFlag help(parser, "help", "Shows this", {'h', "help"});
  args::ValueFlag<int> times(parser, "N", "How often", {'n', "times"}, 1);
  args::Flag loud(parser, "loud", "With a bang", {"loud"});
  args::PositionalList<std::string> words(parser, "words", "What to say");
  try {
    parser.ParseCLI(argc, argv);
  } catch (const args::Help&) {
    std::cout << parser;
    return 0;
  } catch (const args::ParseError& error) {
    std::cout << error.what() << '\\n';
    return 2;
  }
  for (int i = 0; i < args::get(times); ++i)
    for (const auto& word : words) std::cout << word << (loud ? "! " : " ");
}
}
`;

testWith(ARGS, CLANG_QUERY)("args.hxx is published without source, and another project parses with it", async () => {
  using sandbox = new Sandbox({
    "Args/levitation.toml": '[package]\nname = "cli::Args"\nversion = "6.4.0"\n',
    "Args/src/cli/Args.cppl": readFileSync(ARGS),
  });
  await sandbox.lev("publish", "-C", "Args");
  await sandbox.lev("new", "say");
  sandbox.cwd = sandbox.path("say");
  await sandbox.lev("add", "cli::Args");
  sandbox.write({ "src/main.cppl": PROGRAM });
  expect(await sandbox.compiled("--release")).toEqual([["src/main.cppl"]]);
  const say = (...args) => sandbox.run("target/release/say", ...args);
  expect(await say("-n2", "--loud", "a", "b")).toMatchObject({ code: 0, stdout: "a! b! a! b! " });
  expect(await say("--times=x")).toMatchObject({ code: 2, stdout: expect.stringContaining("invalid value type 'x'") });
  expect((await say("--help")).stdout).toContain("-n[N], --times=[N]");

  // Clang finds hundreds of bodies that are not inline in the original, and none in what was fetched.
  const store = join(sandbox.env.LEV_HOME, "cache/packages");
  const [fetched, ...others] = filesIn(store, "**/*.cppl");
  expect(others).toEqual([]);
  sandbox.write({
    "original/Subject.cppl": readFileSync(ARGS),
    "fetched/Subject.cppl": readFileSync(join(store, fetched)),
  });
  expect((await movableBodies(sandbox.path("original"), "Subject.cppl")).size).toBeGreaterThan(200);
  expect(await movableBodies(sandbox.path("fetched"), "Subject.cppl")).toEqual(new Set());
  const inlines = (path) => sandbox.read(path).match(/^\s*inline [^;{=]*\(/gm).length;
  expect(inlines("fetched/Subject.cppl")).toBeLessThanOrEqual(inlines("original/Subject.cppl"));
});
