// Parses what a compiler driver prints about itself under `-v`. That output also comes through a wrapper script.
import { readFileSync, realpathSync } from "node:fs";
import { splitWords } from "../support/words.ts";

export interface DriverReport {
  /** The driver, the compiler proper and their specs or configuration files. A name without a slash is on PATH. */
  files: string[];
  /** The program that compiles: `cc1plus`, or Clang itself. */
  compilerProper?: string;
  /** Its arguments, without those that name the current folder. */
  arguments?: string;
  /** GCC's list of its driver's flags. */
  driverFlags: string[];
  /** The `configure` line that GCC's driver was built with. */
  configuration?: string;
}

export function readDriverReport(stderr: string): DriverReport {
  const valueAfter = (start: string): string | undefined => new RegExp(`^${start}(.+)$`, "m").exec(stderr)?.[1];
  const [, program, rest] = /^ "?(.+?)"? ((?:-cc1|-E -quiet) .*)$/m.exec(stderr) ?? [];
  const compilerProper = program?.replace(/\\(.)/g, "$1");
  const configurationFiles = [...stderr.matchAll(/^(?:Configuration file:|Reading specs from) (.+)$/gm)].map(
    (match) => match[1],
  );
  // Each flag is in single quotes, and one that holds a line break leaves the last of them open.
  const quotedFlags = /^('[^']*'|\\'| )*/.exec(valueAfter("COLLECT_GCC_OPTIONS=") ?? "")?.[0] ?? "";
  return {
    files: [valueAfter("COLLECT_GCC="), compilerProper, ...configurationFiles].filter((file) => file !== undefined),
    compilerProper,
    arguments: rest?.replace(/ ("-f\w+-compilation-dir=(\\.|[^"\\])*"|-f\w+-compilation-dir[= ]\S+)/g, ""),
    driverFlags: splitWords(quotedFlags, "the compiler's list of flags"),
    configuration: valueAfter("Configured with: "),
  };
}

/**
 * Whether `program` is certainly the driver that printed the report, and not a wrapper. The name proves nothing, since
 * a shim can pass on its own. But Clang reports its real path, and GCC's driver contains the `configure` line it
 * prints.
 */
export function isDriverItself(program: string, { compilerProper, configuration }: DriverReport): boolean {
  try {
    const content = readFileSync(program);
    if (content.toString("latin1", 0, 2) === "#!" || compilerProper === undefined) return false;
    return configuration ? content.includes(configuration) : realpathSync(compilerProper) === realpathSync(program);
  } catch {
    return false;
  }
}
