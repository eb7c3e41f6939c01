// Runs CMake on the wrapper project.
import { fail, type Note } from "../../support/diagnostic.ts";
import { statusOf } from "../../support/observed.ts";
import { runTool, type ToolResult } from "../../support/process.ts";
import type { Reporter } from "../../support/reporter.ts";
import { quoteWords } from "../../support/words.ts";
import { findProgram } from "../compiler.ts";
import type { Variables } from "./variables.ts";
import { buildFolder, sourceArguments } from "./wrapper.ts";

const MAX_NOTES = 25;
/** The variables that tell CMake's `find_` commands where to look. */
const SEARCH_VARIABLE = /^(CMAKE_\w+_PATH|PKG_CONFIG\w*|\w+_ROOT)$/;
/** These would change the build without changing its key. lev has already read those that it supports. */
const IGNORED_VARIABLE = /^(CC|CXX|(C|CXX|CPP|LD|ASM|MAKE|M)FLAGS|MAKELEVEL|DESTDIR|CMAKE_(?!\w+_PATH$)\w+)$/;

/** The part of the environment that decides which installed libraries CMake finds. */
export function searchEnvironment(): [name: string, value: string | undefined][] {
  return Object.entries(process.env)
    .filter(([name]) => SEARCH_VARIABLE.test(name))
    .sort();
}

/** The end of a tool's output, as the notes of an error. */
export function outputNotes(output: string): Note[] {
  const lines = output.split("\n").filter((line) => line.trim() !== "");
  return lines.slice(-MAX_NOTES).map((line) => ({ message: line.trimEnd() }));
}

/** CMake's errors, one note for each. Its warnings and what it says about lev's wrapper are left out. */
export function configureNotes({ stdout, stderr }: ToolResult): Note[] {
  const errors = [...stderr.matchAll(/^CMake Error(?: at (.+):(\d+) \(\w+\)| in .+)?:(.*(?:\n(?: .*)?$)*)/gm)];
  if (errors.length === 0) return outputNotes(stderr.trim() || stdout.toString());
  return errors.slice(0, 3).map(([, file, line, text = ""]) => ({
    message: `CMake says: ${text.replace(/\s+/g, " ").trim()}`,
    span: file?.startsWith("/") && !file.includes("/Modules/") ? { file, line: Number(line), column: 1 } : undefined,
  }));
}

export class CMake {
  private readonly program: string;
  private readonly ninja = findProgram("ninja");

  /** `purpose` completes "CMake is needed to". */
  constructor(
    purpose: string,
    private readonly reporter?: Reporter,
  ) {
    const hint = "install it (on Debian and Ubuntu: `apt install cmake ninja-build`)";
    this.program = findProgram("cmake") ?? fail(`CMake is needed to ${purpose}, and was not found`, { hint });
    if (!this.ninja && !findProgram("make"))
      fail(`Ninja or Make is needed to ${purpose}, and neither was found`, { hint });
  }

  /** A build folder can be used again only with the tools that made it. */
  get identity(): string {
    return [this.program, statusOf(this.program)?.signature, this.ninja].join();
  }

  private run(work: string, args: readonly string[]): Promise<ToolResult> {
    const command = [this.program, ...args];
    const ignored = Object.keys(process.env).filter((name) => IGNORED_VARIABLE.test(name));
    this.reporter?.detail("Running", quoteWords(command));
    return runTool(command, { cwd: work, env: Object.fromEntries(ignored.map((name) => [name, undefined])) });
  }

  configure(
    work: string,
    variables: Variables,
    { args = [], topLevel }: { args?: string[]; topLevel?: string },
  ): Promise<ToolResult> {
    return this.run(work, [
      ...[...sourceArguments(work, topLevel), "-G", this.ninja ? "Ninja" : "Unix Makefiles"],
      ...["--no-warn-unused-cli", "-Wno-dev", "-Wno-deprecated", ...args],
      ...Object.entries(variables).map(([name, value]) => `-D${name}=${value}`),
    ]);
  }

  /** The compiler's depfile stays beside each object. */
  build(work: string, targets: readonly string[], jobs: number): Promise<ToolResult> {
    return this.run(work, [
      ...["--build", buildFolder(work), "--parallel", String(jobs), "--target", ...targets],
      ...(this.ninja ? ["--", "-d", "keepdepfile"] : []),
    ]);
  }
}
