// watch, debug, doctor, help and completions.
import { expect, test } from "bun:test";
import { renameSync } from "node:fs";
import { dirname } from "node:path";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const PROGRAM = {
  "Word.cppl": 'const char* word() {\n  return "one";\n}\n',
  "main.cppl": `#import Word
#include <cstdio>
#include <unistd.h>
namespace :: { int main(int count, char** args) {
  std::printf("%s %s %d\\n", Word::word(), args[count - 1], getpid());
  std::fflush(stdout);
  pause();
} }
`,
};

test.concurrent("watch restarts the program after a save by renaming, and keeps watching after a build error", async () => {
  using sandbox = new Sandbox(PROGRAM);
  const env = { ...process.env, ...sandbox.env };
  const child = Bun.spawn([LEV, "watch", "run", "--", "--own"], { cwd: sandbox.cwd, env, stderr: "pipe" });
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    void (async () => {
      for await (const chunk of stream) output += Buffer.from(chunk);
    })();
  const sees = async (pattern) => {
    for (const end = Date.now() + 60_000; !pattern.test(output) && Date.now() < end; ) await Bun.sleep(20);
    expect(output).toMatch(pattern);
    return Number(pattern.exec(output)[1]);
  };
  const save = (word) => {
    sandbox.write({ ".Word.tmp": PROGRAM["Word.cppl"].replace('"one"', word) });
    renameSync(sandbox.path(".Word.tmp"), sandbox.path("Word.cppl"));
  };
  const isRunning = async (pid) => /^[^Z]/.test((await sandbox.run("ps", "-o", "stat=", "-p", `${pid}`)).stdout);
  try {
    const first = await sees(/one --own (\d+)/);
    save("wrong");
    await sees(/Word.cppl:2:.*Waiting/s);
    expect(await isRunning(first)).toBe(false);
    save('"two"');
    await sees(/two --own (\d+)/);
    sandbox.write({ "word.txt": '"three"' });
    save('\n#include "word.txt"\n');
    await sees(/three --own (\d+)/);
    sandbox.write({ "word.txt": '"four"' });
    const second = await sees(/four --own (\d+)/);
    expect(await isRunning(second)).toBe(true);
    child.kill("SIGINT");
    await child.exited;
    for (let tries = 0; tries < 100 && (await isRunning(second)); tries++) await Bun.sleep(20);
    expect(await isRunning(second)).toBe(false);
  } finally {
    child.kill();
  }
});

test.concurrent("the process that watch keeps ready sees another build's work, and ends when watch is killed", async () => {
  const main =
    '#import A\n#include <cstdio>\n#include <cstdlib>\nint main() { std::printf("<%d%s>", A::n(), std::getenv("LEV_STANDBY") ? "!" : ""); }\n';
  using sandbox = new Sandbox({ "A.cppl": "int n() { return 1; }\n", "main.cpp": main });
  const env = { ...process.env, ...sandbox.env };
  const watcher = Bun.spawn([LEV, "watch", "-q", "run"], { cwd: sandbox.cwd, env });
  let output = "";
  void (async () => {
    for await (const chunk of watcher.stdout) output += Buffer.from(chunk);
  })();
  const until = async (isDone) => {
    for (const end = Date.now() + 60_000; !(await isDone()) && Date.now() < end; ) await Bun.sleep(20);
    expect(await isDone()).toBeTruthy();
  };
  const children = async () => (await sandbox.run("pgrep", "-P", `${watcher.pid}`)).stdout.trim().split("\n");
  const isWaiting = (pid) =>
    pid &&
    Bun.file(`/proc/${pid}/environ`)
      .text()
      .then(
        (text) => text.includes("LEV_STANDBY="),
        () => false,
      );
  const waiting = async () => {
    const [pid, ...others] = await children();
    return others.length === 0 && (await isWaiting(pid)) && pid;
  };
  try {
    await until(async () => output === "<1>" && (await waiting()));
    await sandbox.lev("clean");
    sandbox.write({ "A.cppl": "int n() { return 2; }\n" });
    await until(() => output.endsWith(">") && output.length > 3);
    expect(output).toBe("<1><2>");
    await Bun.sleep(400);
    await until(waiting);
    const pid = await waiting();
    watcher.kill("SIGKILL");
    await until(async () => !(await isWaiting(pid)));
    expect(output).toBe("<1><2>");
  } finally {
    watcher.kill();
  }
});

for (const [tool, commands] of [
  ["gdb", "-batch -ex 'break Word.cppl:2' -ex run -ex 'frame 1' -ex 'print args[1]'"],
  ["lldb-19", "-b -o 'b Word.cppl:2' -o run -o 'frame select 1' -o 'p args[1]' -o kill"],
]) {
  testWith(tool)(`debug starts ${tool} on the program, with its arguments`, async () => {
    using sandbox = new Sandbox(PROGRAM);
    const { stdout } = await sandbox.lev("debug", "--debugger", `${tool} ${commands}`, "--", "a b");
    expect(stdout).toMatch(/at (\S*\/)?Word.cppl:2.*"a b"/s);
  });
}

test.concurrent("doctor reports the tools that it finds, and how to install the missing ones", async () => {
  using sandbox = new Sandbox();
  expect((await sandbox.lev("doctor")).stdout).toMatch(/compiler .*g\+\+.*linker.*clangd.*cache.*registry/s);
  sandbox.env.PATH = sandbox.root;
  const { code, stdout } = await sandbox.tryLev("doctor");
  expect(code).toBe(1);
  expect(stdout).toMatch(/no C\+\+ compiler was found.*install g\+\+.*apt install clangd/s);
});

test.concurrent("every command's help has an example, and a typo gets a suggestion", async () => {
  using sandbox = new Sandbox();
  const helped = [];
  const visit = async (path) => {
    const { stdout } = await sandbox.lev(...path, "--help");
    const listed = [...stdout.matchAll(/^ {2}([a-z]+)[ |].* {2}/gm)].map((match) => match[1]);
    const names = /^Usage: .*(<command>|\[command\])$/m.test(stdout) ? listed.filter((name) => name !== "help") : [];
    if (path.length > 0) expect(stdout, path.join(" ")).toMatch(/^Examples?:\s+.*\b(lev|cppl)\b/m);
    helped.push(path.join(" "));
    for (const name of names) await visit([...path, name]);
  };
  await visit([]);
  expect(helped).toContainValues(["build", "lsp", "publish", "registry token add"]);
  expect((await sandbox.tryLev("biuld")).stderr).toMatch(/did you mean `?build/i);
  expect((await sandbox.tryLev("build", "--relaese")).stderr).toMatch(/did you mean `?--release/i);
});

testWith("script")("only a terminal gets colour, and writing to a closed pipe is not an error", async () => {
  using sandbox = new Sandbox({ "main.cppl": "namespace :: { int main() { return nothing; } }\n" });
  Object.assign(sandbox.env, { PATH: `${dirname(LEV)}:${process.env.PATH}`, TERM: "xterm", NO_COLOR: undefined });
  expect((await sandbox.tryLev("build")).stderr).not.toContain("\x1b[");
  expect((await sandbox.run("script", "-qc", "lev build", "/dev/null")).stdout).toContain("\x1b[");
  for (const command of ["--help", "completions fish", "graph", "doctor"])
    expect((await sandbox.run("sh", "-c", `(sleep 0.1; lev ${command}) | true`)).stderr).toBe("");
});

// Completion needs a terminal. The line is typed into one, then completed, then echoed.
const ZSH = `zmodload zsh/zpty; zpty z zsh -f
zpty -w z 'bindkey -e; autoload compinit; compinit -u -D; source <(lev completions zsh); echo REA""DY'
zpty -r z out '*READY*'
zpty -w z "$1"$'\\t\\C-aecho BEG""IN \\C-e E""ND'
zpty -r z out '*BEGIN*END*'; print -r -- \${out##*BEGIN}`;
const COMPLETERS = {
  bash: [
    "-c",
    "source <(lev completions bash); COMP_WORDS=($1); COMP_CWORD=$(($(wc -w <<< $1) - 1)); _lev; echo $COMPREPLY",
    "bash",
  ],
  zsh: ["-fc", ZSH, "zsh"],
  fish: ["-c", "lev completions fish | source; complete -C $argv[1]"],
};
for (const [shell, args] of Object.entries(COMPLETERS)) {
  testWith(shell)(`${shell} completes commands and flags`, async () => {
    using sandbox = new Sandbox();
    Object.assign(sandbox.env, { PATH: `${dirname(LEV)}:${process.env.PATH}`, HOME: sandbox.scratch, TERM: "xterm" });
    const completed = async (line) => (await sandbox.run("timeout", "20", shell, ...args, line)).stdout;
    expect(await completed("lev pub")).toContain("publish");
    expect(await completed("lev build --rel")).toContain("--release");
    expect(await completed("lev registry token rev")).toContain("revoke");
  });
}
