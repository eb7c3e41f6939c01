// A build with nothing to do ends at its stamp, and still prints and notices all that a whole build would.
import { expect, test } from "bun:test";
import { chmodSync, rmSync, symlinkSync } from "node:fs";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

/** Only a build that gets past the stamp takes the lock, and so creates its file. */
async function build(sandbox, ...args) {
  const lock = `target/${args.includes("--release") ? "release" : "debug"}/.lev/lock`;
  rmSync(sandbox.path(lock), { force: true });
  const { stderr } = await sandbox.lev("build", ...args);
  return { isStamped: !sandbox.exists(lock), text: stderr.replace(/ in [\d.]+s$/m, "") };
}

/** A build leaves no stamp if it starts within a tick of the clock after a file was written, so this builds twice. */
async function buildUntilStamped(sandbox, ...args) {
  await build(sandbox, ...args);
  await build(sandbox, ...args);
  const { isStamped, text } = await build(sandbox, ...args);
  expect(isStamped).toBe(true);
  return text;
}

const WARNING_PROJECT = {
  "levitation.toml": '[package]\nname = "app"\n',
  "src/Old.cppl": "[[deprecated]] int one() { return 1; }\n",
  "src/main.cppl": "#import Old\nnamespace :: { int main() { return Old::one(); } }\n",
  "tests/first.cppl": "#import Old\nnamespace :: { int main() { return Old::one() - 1; } }\n",
};

test.concurrent("a stamp shows the warnings of a whole build, in each format", async () => {
  using sandbox = new Sandbox(WARNING_PROJECT);
  for (const args of [[], ["-q"], ["--message-format", "json"], ["--tests"], ["--release"], ["-C", "src"]]) {
    const text = await buildUntilStamped(sandbox, ...args);
    expect(text).toContain("is deprecated");
    expect(text.includes("first.cppl")).toBe(args[0] === "--tests");
    rmSync(`${sandbox.env.LEV_HOME}/cache/stamps`, { recursive: true });
    expect(await build(sandbox, ...args)).toEqual({ isStamped: false, text });
  }
  await buildUntilStamped(sandbox);
  sandbox.replace("src/Old.cppl", "[[deprecated]] ", "");
  expect(await buildUntilStamped(sandbox)).not.toContain("warning");
});

testWith("script")("a stamp that was left through a pipe has colour on a terminal", async () => {
  using sandbox = new Sandbox(WARNING_PROJECT);
  Object.assign(sandbox.env, { TERM: "xterm", NO_COLOR: undefined });
  const onTerminal = async () => (await sandbox.run("script", "-qc", `${LEV} build`, "/dev/null")).stdout;
  expect(await buildUntilStamped(sandbox)).not.toContain("\x1b");
  expect(await onTerminal()).toContain("\x1b[1;33mwarning\x1b[0m");
  sandbox.env.NO_COLOR = "1";
  expect(await onTerminal()).toStartWith("warning: ");
  expect(sandbox.exists("target/debug/.lev/lock")).toBe(false);
});

test.concurrent("a warning about one run is not shown again", async () => {
  using sandbox = new Sandbox({ "main.cpp": "int main() {}\n" });
  using server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("", { status: 500 }) });
  sandbox.env.LEV_REMOTE_CACHE = server.url.href;
  await Bun.sleep(20);
  expect((await build(sandbox)).text).toContain("cannot be read");
  expect((await build(sandbox)).text).not.toContain("warning");
});

const pcFile = (flags, more = "") => `Name: x\nDescription: x\nVersion: 1\nCflags: ${flags}\n${more}\n`;

/** The program's exit code is the sum of two macros, one from `outer` and one from what that requires. */
function systemSandbox() {
  const sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "app"\n[system]\nouter = "*"\nmath = { libs = ["m"] }\n',
    "src/main.cpp": "int main() { return OUTER + INNER; }\n",
    "../last/outer.pc": pcFile("-DOUTER=10", "Requires.private: \\\n  inner >= 1"),
    "../last/inner.pc": pcFile("-DINNER=1"),
    "../last/other.pc": pcFile("-DINNER=2"),
  });
  sandbox.env.PKG_CONFIG_PATH = `${sandbox.scratch}/first:${sandbox.scratch}/last`;
  return sandbox;
}

async function stampedResult(sandbox) {
  await buildUntilStamped(sandbox);
  return (await sandbox.run("target/debug/app")).code;
}

testWith("pkg-config")("a stamp notices each change to what pkg-config reads", async () => {
  using sandbox = systemSandbox();
  expect(await stampedResult(sandbox)).toBe(11);
  sandbox.replace("../last/other.pc", "=2", "=3");
  expect((await build(sandbox)).isStamped).toBe(true);
  sandbox.replace("../last/inner.pc", "=1", "=2");
  expect(await stampedResult(sandbox)).toBe(12);
  sandbox.write({ "../first/outer.pc": pcFile("-DOUTER=20", `needs=other\nRequires: \${needs}`) });
  expect(await stampedResult(sandbox)).toBe(23);
  sandbox.replace("../last/other.pc", "=3", "=4");
  expect(await stampedResult(sandbox)).toBe(24);
  sandbox.write({ "../first/outer-uninstalled.pc": pcFile("-DOUTER=30 -DINNER=0") });
  expect(await stampedResult(sandbox)).toBe(30);
  sandbox.env.PKG_CONFIG_DISABLE_UNINSTALLED = "1";
  expect(await stampedResult(sandbox)).toBe(24);
});

testWith("pkgconf")("a stamp notices a library that another provides, and another pkg-config", async () => {
  using sandbox = systemSandbox();
  const tool = sandbox.path("../bin/pkg-config");
  sandbox.write({ "../bin/.keep": "", "../last/other.pc": pcFile("-DINNER=2", "Provides: inner = 1") });
  rmSync(sandbox.path("../last/inner.pc"));
  symlinkSync(Bun.which("pkgconf"), tool);
  sandbox.env.PATH = `${sandbox.path("../bin")}:${process.env.PATH}`;
  expect(await stampedResult(sandbox)).toBe(12);
  sandbox.replace("../last/other.pc", "=2", "=3");
  expect(await stampedResult(sandbox)).toBe(13);

  rmSync(tool);
  sandbox.write({ [tool]: "#!/bin/sh\necho $ANSWER\n" });
  chmodSync(tool, 0o755);
  for (const value of [5, 6]) {
    sandbox.env.ANSWER = `-DOUTER=0 -DINNER=${value}`;
    for (const _ of [1, 2]) expect((await build(sandbox)).isStamped).toBe(false);
    expect((await sandbox.run("target/debug/app")).code).toBe(value);
  }
});

testWith("pkg-config")("a compiled shim for pkg-config gets no stamp", async () => {
  using sandbox = systemSandbox();
  sandbox.write({
    "../bin/shim.c": '#include <unistd.h>\nint main(int c, char** v) { return execvp("pkg-config", v); }\n',
  });
  await sandbox.run("gcc", "../bin/shim.c", "-o", "../bin/pkg-config");
  sandbox.env.PKG_CONFIG = sandbox.path("../bin/pkg-config");
  for (const _ of [1, 2, 3]) expect((await build(sandbox)).isStamped).toBe(false);
});

testWith("cmake")("a stamp covers a library from `find-package`", async () => {
  const config = "../prefix/lib/cmake/Ruler/RulerConfig.cmake";
  using sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "app"\n[system]\nRuler = { find-package = "*", targets = ["Ruler"] }\n',
    "src/main.cpp": "int main() { return LENGTH; }\n",
    [config]: `add_library(Ruler INTERFACE IMPORTED)
      set_target_properties(Ruler PROPERTIES INTERFACE_COMPILE_DEFINITIONS LENGTH=1)\n`,
  });
  sandbox.env.CMAKE_PREFIX_PATH = sandbox.path("../prefix");
  expect(await stampedResult(sandbox)).toBe(1);
  sandbox.replace(config, "=1", "=2");
  expect(await stampedResult(sandbox)).toBe(2);
});
