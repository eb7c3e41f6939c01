import { isHeaderFile } from "../../project/discover.ts";
import { Failure, failUsage, UsageFailure } from "../../support/diagnostic.ts";
import { didYouMean } from "../../support/suggest.ts";
import { splitWords } from "../../support/words.ts";

type Stage = "H" | "P" | "C" | "L";

export interface CpplOptions {
  root: string;
  buildRoot: string;
  jobs: number;
  output?: string;
  /** Set by `-c`: the folder that it names, or "" if it names none. */
  objects?: string;
  /** From `-h`: one header for the whole library, or a folder with a header for each unit. */
  headers?: { path: string; isFolder: boolean };
  declarations?: string;
  preamble?: string;
  stdlib?: string;
  includeDirs: string[];
  /** Folders with other libraries' truncated units. */
  libraries: string[];
  /** The arguments of `-FH`, `-FP`, `-FC` and `-FL`. */
  extra: Record<Stage, string[]>;
  onlyPrints: boolean;
  isVerbose: boolean;
  traces: boolean;
  wantsHelp: boolean;
}

export const CPPL_HELP = `Usage: cppl [flags]

Builds the units under a folder, with no manifest.

  -root=DIR       the source root (default: the current folder)
  -buildRoot=DIR  where intermediate files go (default: .build)
  -jN             run N compilers at once (default: 1)
  -o PATH         the program (default: a.out), or with -c the folder of objects (default: a.dir)
  -c, -c=DIR      write an object file for each unit instead of linking
  -h=FILE.h       write one header that declares all public units
  -h=DIR          write a header for each public unit
  -decl-out=DIR   write the truncated .cppl file of each public unit
  +IDIR           import another library's truncated .cppl files from DIR
  -IDIR           look for headers in DIR
  -preamble=FILE  a header that every unit sees, precompiled
  -stdlib=NAME    the standard library, such as libc++
  -FH "ARGS"      more arguments for the preamble
  -FP "ARGS"      ... for parsing
  -FC "ARGS"      ... for code generation
  -FL "ARGS"      ... for the link
  -###            print the commands, and do not run them
  --verbose       print each command
  --trace         print also why each is run
  --help          print this

Exits with 1 for wrong arguments and 2 for a failed build.

Example:
  cppl -root=my-project -j8 -o app.out
`;

const WITH_VALUE: Record<string, (options: CpplOptions, value: string) => unknown> = {
  "-root": (options, root) => Object.assign(options, { root }),
  "-buildRoot": (options, buildRoot) => Object.assign(options, { buildRoot }),
  "-j": (options, text) =>
    Object.assign(options, {
      jobs: /^[1-9]\d*$/.test(text) ? Number(text) : refuse("`-j` takes a whole number from 1 up"),
    }),
  "-o": (options, output) => Object.assign(options, { output }),
  "-h": (options, path) => Object.assign(options, { headers: { path, isFolder: !isHeaderFile(path) } }),
  "-decl-out": (options, declarations) => Object.assign(options, { declarations }),
  "-preamble": (options, preamble) => Object.assign(options, { preamble }),
  "-stdlib": (options, stdlib) => Object.assign(options, { stdlib }),
  "-I": (options, folder) => options.includeDirs.push(folder),
  "+I": (options, folder) => options.libraries.push(folder),
};

const SWITCHES: Record<string, Partial<CpplOptions>> = {
  "-###": { onlyPrints: true },
  "--verbose": { isVerbose: true },
  "--trace": { isVerbose: true, traces: true },
  "--help": { wantsHelp: true },
  "-lit": {},
};

function refuse(message: string, hint = "see `cppl --help`"): never {
  failUsage(message, { hint });
}

function wordsOf(text: string, flag: string): string[] {
  try {
    return splitWords(text, `\`${flag}\``);
  } catch (thrown) {
    throw thrown instanceof Failure ? new UsageFailure(thrown.diagnostics) : thrown;
  }
}

export function parseCpplArguments(args: readonly string[]): CpplOptions {
  const options: CpplOptions = {
    ...{
      root: ".",
      buildRoot: ".build",
      jobs: 1,
      includeDirs: [],
      libraries: [],
      extra: { H: [], P: [], C: [], L: [] },
    },
    ...{ onlyPrints: false, isVerbose: false, traces: false, wantsHelp: false },
  };
  const rest = args.values();
  for (const argument of rest) {
    const [, flag = argument, attached] =
      /^(-[jI]|\+I)=?(.+)$/s.exec(argument) ?? /^(-[\w-]+)=(.*)$/s.exec(argument) ?? [];
    const value = (): string => attached ?? rest.next().value ?? refuse(`\`${flag}\` needs a value`);
    if (flag === "-c") options.objects = attached ?? "";
    else if (/^-F[HPCL]$/.test(flag)) options.extra[flag[2] as Stage].push(...wordsOf(value(), flag));
    else if (Object.hasOwn(WITH_VALUE, flag))
      WITH_VALUE[flag]?.(options, value() || refuse(`\`${flag}\` needs a value`));
    else if (Object.hasOwn(SWITCHES, argument)) Object.assign(options, SWITCHES[argument]);
    else refuse(`unknown argument \`${argument}\``, didYouMean(flag, Object.keys({ ...WITH_VALUE, ...SWITCHES })));
  }
  return options;
}
