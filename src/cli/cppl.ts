import { printResult, Reporter } from "../support/reporter.ts";
import { guarded, type LevCommand } from "./common.ts";

/** The original compiler's exit codes. In lev's own commands, the two are swapped. */
const EXIT_CODES = { usage: 1, failed: 2 };

export function runCppl(args: readonly string[]): Promise<void> {
  const reporter = new Reporter();
  const work = async (): Promise<void> => {
    const { CPPL_HELP, parseCpplArguments } = await import("../interop/cppl/arguments.ts");
    const options = parseCpplArguments(args);
    if (options.wantsHelp) return printResult(CPPL_HELP);
    const { isVerbose, traces } = options;
    const { cppl } = await import("../interop/cppl/cppl.ts");
    reporter.configure({ quiet: !isVerbose, verbose: isVerbose, explain: traces });
    await cppl(options, reporter);
  };
  return guarded(reporter, work, EXIT_CODES);
}

export function cpplCommand(program: LevCommand): void {
  program
    .command("cppl [flags...]")
    .description("build with the original C++ Levitation compiler's flags")
    .helpOption(false)
    .allowUnknownOption()
    .action((args: string[]) => runCppl(args));
}
