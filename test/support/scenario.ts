import { expect } from "bun:test";
import { cpSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { splitWords } from "../../src/support/words.ts";
import { Sandbox } from "./sandbox.ts";

function check(isNegated, actual) {
  return isNegated ? expect(actual).not : expect(actual);
}

async function step(sandbox, last, words) {
  const isNegated = words[0] === "!";
  const exitCode = words[0] === "exit" ? Number(words[1]) : 0;
  const [command, ...args] = words.slice(isNegated ? 1 : words[0] === "exit" ? 2 : 0);
  const [first, second, third] = args;
  if (command === "lev" || command === "run") {
    const ran = await (command === "lev" ? sandbox.tryLev(...args) : sandbox.run(...args));
    expect(ran.code, ran.stderr).toBe(exitCode);
    return ran;
  }
  const commands = {
    stdout: () => check(isNegated, last.stdout).toContain(first),
    stderr: () => check(isNegated, last.stderr).toContain(first),
    "stdout-is": () => expect(last.stdout).toBe(sandbox.read(join(sandbox.root, first))),
    "stderr-is": () => expect(last.stderr).toBe(sandbox.read(join(sandbox.root, first))),
    once: () => expect(last.stderr.split(first).length - 1, last.stderr).toBe(1),
    compiled: () =>
      expect([...last.stderr.matchAll(/^ +Compiling (.*)$/gm)].map((match) => match[1]).sort()).toEqual(
        args.toSorted(),
      ),
    exists: () => check(isNegated, sandbox.exists(first)).toBe(true),
    contains: () => check(isNegated, sandbox.read(first)).toContain(second),
    same: () => check(isNegated, readFileSync(sandbox.path(first))).toEqual(readFileSync(sandbox.path(second))),
    cd: () => Object.assign(sandbox, { cwd: sandbox.path(first) }),
    env: () => Object.assign(sandbox.env, { [first]: second }),
    write: () => sandbox.write({ [first]: `${args.slice(1).join("\n")}\n` }),
    replace: () => sandbox.replace(first, second, third.replaceAll("\\n", "\n")),
    cp: () => cpSync(sandbox.path(first), sandbox.path(second), { recursive: true }),
    mv: () => renameSync(sandbox.path(first), sandbox.path(second)),
    rm: () => rmSync(sandbox.path(first), { recursive: true }),
    link: () => symlinkSync(first, sandbox.path(second)),
  };
  commands[command]();
  return last;
}

/** Runs a scenario, whose commands docs/testing.md describes. `file` is its name in messages. */
export async function runScenario(file, script, files) {
  using sandbox = new Sandbox(files);
  let last = { stdout: "", stderr: "" };
  for (const [index, line] of script.split("\n").entries()) {
    if (line === "" || line.startsWith("#")) continue;
    const words = splitWords(line, file).map((word) =>
      word.replaceAll("$WORK", sandbox.root).replaceAll("$LEV_HOME", sandbox.env.LEV_HOME),
    );
    try {
      last = await step(sandbox, last, words);
    } catch (thrown) {
      throw new Error(`${file}:${index + 1}: ${line}\n${thrown.message}`);
    }
  }
}
