import { error, UsageFailure } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";

export interface CpplOptions {
  root: string;
  buildRoot: string;
  jobs: number;
  output?: string;
  /** Set by `-c`, to the folder that it names or to nothing. */
  objects?: string;
  declarations?: string;
  includeDirs: string[];
  wantsHelp: boolean;
}

export const CPPL_HELP = `Usage: cppl [flags]

Builds the units under a folder, with no manifest.

  -root=DIR       the source root (default: the current folder)
  -buildRoot=DIR  where intermediate files go (default: .build)
  -jN             run N compilers at once (default: 1)
  -o PATH         the program (default: a.out), or with -c the folder of objects (default: a.dir)
  -c, -c=DIR      write an object file for each unit instead of linking
  -decl-out=DIR   write the truncated .cppl file of each public unit
  -IDIR           look for headers in DIR
  --verbose       print each command
  --help          print this

Exits with 1 for wrong arguments and 2 for a failed build.
`;

const FLAGS = ["-root", "-buildRoot", "-j", "-o", "-c", "-decl-out", "-I", "--verbose", "--help"];

function refuse(message: string, hint = "see `cppl --help`"): never {
  throw new UsageFailure([error(message, { hint })]);
}

export function parseCpplArguments(args: readonly string[]): CpplOptions {
  const options: CpplOptions = { root: ".", buildRoot: ".build", jobs: 1, includeDirs: [], wantsHelp: false };
  const rest = args.values();
  for (const argument of rest) {
    const [, flag = argument, attached] = /^(-[jI])=?(.+)$/s.exec(argument) ?? /^(-[\w-]+)=(.*)$/s.exec(argument) ?? [];
    const value = (): string => (attached ?? rest.next().value) || refuse(`\`${flag}\` needs a value`);
    if (flag === "-root") options.root = value();
    else if (flag === "-buildRoot") options.buildRoot = value();
    else if (flag === "-o") options.output = value();
    else if (flag === "-c") options.objects = attached ?? "";
    else if (flag === "-decl-out") options.declarations = value();
    else if (flag === "-I") options.includeDirs.push(value());
    else if (flag === "-j") options.jobs = Number(value());
    else if (flag === "--help") options.wantsHelp = true;
    else if (flag !== "--verbose") refuse(`unknown argument \`${argument}\``, didYouMean(flag, FLAGS));
  }
  if (!Number.isInteger(options.jobs) || options.jobs < 1) refuse("`-j` takes a whole number from 1 up");
  return options;
}
