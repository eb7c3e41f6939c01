import { Command, InvalidArgumentError, Option } from "commander";
import type { Selection } from "../project/workspace.ts";
import { type Diagnostic, error, Failure, failUsage, UsageFailure } from "../support/diagnostic.ts";
import { errorCode, isFolder } from "../support/files.ts";
import { Reporter, type ReporterOptions } from "../support/reporter.ts";

/** A command that does not define `--package` or `--workspace` finds them unset. */
interface CommonOptions extends ReporterOptions, Selection {
  directory?: string;
}

const SYSTEM_HINTS: Record<string, string> = {
  ENOSPC: "the disk is full; free some space and try again",
  EDQUOT: "the disk quota is used up; free some space and try again",
  EACCES: "check the permissions; LEV_HOME moves lev's own files elsewhere",
  EPERM: "check the permissions; LEV_HOME moves lev's own files elsewhere",
  EROFS: "that file system is read-only; LEV_HOME moves lev's own files elsewhere",
};

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(
      `Write a whole number from ${min} ${max === Number.MAX_SAFE_INTEGER ? "up" : `to ${max}`}.`,
    );
  };
}

function matching(pattern: RegExp, problem: string): (text: string) => string {
  return (text) => {
    if (pattern.test(text)) return text;
    throw new InvalidArgumentError(problem);
  };
}

const triple = matching(/^\w[\w.]*(-[\w.]+){1,4}$/, "Write a triple such as aarch64-linux-gnu.");
const sanitizers = matching(
  /^[a-z][a-z-]*(,[a-z][a-z-]*)*$/,
  "Write names such as address, undefined or thread, with commas between.",
);

/** For an option that may be repeated, and takes names with commas or spaces between them. */
export function nameList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter(Boolean)];
}

type OptionSet = "common" | "lock" | "jobs" | "registry" | "package" | "workspace" | "target" | "features" | "build";

/** The options that several commands have. */
const SHARED_OPTIONS: Record<OptionSet, (command: LevCommand) => void> = {
  common: (command) =>
    command
      .option("-C, --directory <dir>", "work as if started in this folder")
      .option("-q, --quiet", "print only warnings and errors")
      .option("-v, --verbose", "print each command that is run")
      .addOption(
        new Option("--message-format <format>", "how to print warnings and errors").choices(["human", "json"]),
      ),
  lock: (command) =>
    command
      .option("--locked", "fail rather than change levitation.lock")
      .option("--offline", "use only what has been downloaded"),
  jobs: (command) =>
    command.option("-j, --jobs <n>", "how many compilers to run at once (default: one for each core)", wholeNumber(1)),
  registry: (command) =>
    command.option("--registry <name>", "a registry from config.toml, a URL or a folder (default: LEV_REGISTRY)"),
  package: (command) => command.option("-p, --package <name>", "this member of the workspace"),
  workspace: (command) => command.option("--workspace", "every member of the workspace"),
  target: (command) =>
    command.option("--target <triple>", "build for another machine, such as aarch64-linux-gnu", triple),
  features: (command) =>
    command
      .option("-F, --features <list>", "turn on these features of the project", nameList)
      .option("--all-features", "turn on all of its features")
      .option("--no-default-features", "leave its default features off"),
  build: (command) =>
    command
      .option("--release", "optimize, with -O2 -DNDEBUG")
      .addOption(new Option("--profile <name>", "use this [profile.NAME] of the manifest").conflicts("release"))
      .option("--strict", "compile each unit alone, with no precompiled header")
      .option("--sanitize <list>", "build with sanitizers, such as address,undefined", sanitizers)
      .option("--explain", "say why each step of the build is run")
      .option("--timings", "write a timeline to target/PROFILE/timings.html")
      .withOptions("features", "target", "package", "workspace", "jobs", "lock"),
};

function diagnosticsOf(thrown: unknown): Diagnostic[] {
  if (thrown instanceof Failure) return thrown.diagnostics;
  const code = errorCode(thrown);
  const { message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
  if (code !== undefined && /^(E[A-Z0-9]+|SQLITE_\w+)$/.test(code))
    return [error(message.replace(`${code}: `, ""), { hint: SYSTEM_HINTS[code] })];
  return [
    error(`lev has a bug: ${message}`, {
      notes: process.env.LEV_BACKTRACE ? [{ message: stack ?? "" }] : [],
      hint: "LEV_BACKTRACE=1 shows where",
    }),
  ];
}

/** Runs a command's work, and turns whatever it throws into messages and an exit code. */
export async function guarded(
  reporter: Reporter,
  work: () => Promise<void>,
  codes = { failed: 1, usage: 2 },
): Promise<void> {
  try {
    await work();
  } catch (thrown) {
    for (const diagnostic of diagnosticsOf(thrown)) reporter.report(diagnostic);
    process.exitCode = thrown instanceof UsageFailure ? codes.usage : codes.failed;
  }
}

export class LevCommand extends Command {
  override createCommand(name?: string): LevCommand {
    return new LevCommand(name);
  }

  /** Adds a subcommand that only has subcommands of its own, and returns it. */
  defineGroup(usage: string, description: string, example: string): LevCommand {
    return this.command(usage).description(description).addHelpText("after", `\nExample:\n  ${example}`);
  }

  /** Adds a subcommand, and returns it. */
  define(usage: string, description: string, example: string): LevCommand {
    return this.defineGroup(usage, description, example).withOptions("common");
  }

  withOptions(...sets: OptionSet[]): this {
    for (const set of sets) SHARED_OPTIONS[set](this);
    return this;
  }

  /** Sets what the command does. The work imports its own modules, so that each command loads only what it needs. */
  onRun<Options>(work: (options: Options & CommonOptions, reporter: Reporter, args: string[]) => Promise<void>): void {
    this.action(() => {
      const options = this.optsWithGlobals<Options & CommonOptions>();
      const reporter = new Reporter(options);
      return guarded(reporter, async () => {
        const { directory = "." } = options;
        if (!isFolder(directory)) failUsage(`\`-C\` names ${directory}, which is not a folder`);
        process.chdir(directory);
        await work(options, reporter, this.args);
      });
    });
  }
}

/** A command's arguments, apart from those after `--`, which are for the user's program. */
export function splitAtDashes(words: readonly string[]): [own: string[], passed: string[]] {
  const at = process.argv.indexOf("--");
  const passed = at < 0 ? [] : process.argv.slice(at + 1);
  return [words.slice(0, words.length - passed.length), passed];
}
