import { expect } from "bun:test";
import { Sandbox } from "./sandbox.ts";

export function manifest(name, rest = "", version = "1.0.0") {
  return `[package]\nname = "${name}"\nversion = "${version}"\n${rest}\n`;
}

/** A program whose exit code is the expression. */
export function returning(head, expression) {
  return `${head}\nnamespace :: { int main() { return ${expression}; } }\n`;
}

/** A sandbox for a program in `app` whose dependencies are the other folders. */
export class DependencySandbox extends Sandbox {
  /** Commits a folder's files, and returns its git URL. */
  async commit(folder) {
    const identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"];
    for (const args of [["init"], ["add", "-A"], [...identity, "commit", "--allow-empty", "-m", "change"]]) {
      const { code, stderr } = await this.run("git", "-C", folder, ...args);
      expect(code, stderr).toBe(0);
    }
    return `file://${this.path(folder)}`;
  }

  setApp(rest) {
    this.write({ "app/levitation.toml": manifest("app", rest) });
  }

  app(...args) {
    return this.lev(...args, "-C", "app");
  }

  async expectResult(value, ...options) {
    const { code, stderr } = await this.tryLev("run", "-C", "app", ...options);
    expect(code, stderr).toBe(value);
  }

  /** Runs a command that must fail and leave the manifest as it is, and returns its messages. */
  async refused(...args) {
    const before = this.read("app/levitation.toml");
    const { code, stderr } = await this.tryLev(...args, "-C", "app");
    expect(code, stderr).not.toBe(0);
    expect(this.read("app/levitation.toml")).toBe(before);
    return stderr;
  }
}
