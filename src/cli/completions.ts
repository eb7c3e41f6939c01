// The scripts are generated from the definitions of the commands, so they are always up to date.
import { Argument, type Command, type Option } from "commander";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

/** A command, with the words that lead to it. */
interface Level {
  path: string[];
  /** Subcommands, or the choices of its first argument, with their descriptions. */
  words: [string, string][];
  options: Option[];
}

function levelsOf(command: Command, path: string[] = []): Level[] {
  const choices = command.registeredArguments[0]?.argChoices ?? [];
  const words = [
    ...command.commands.map((each): [string, string] => [each.name(), each.description()]),
    ...choices.map((each): [string, string] => [each, ""]),
  ];
  return [
    { path, words, options: command.createHelp().visibleOptions(command) },
    ...command.commands.flatMap((each) => levelsOf(each, [...path, each.name()])),
  ];
}

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const pathsOf = (levels: readonly Level[]): string =>
  levels
    .slice(1)
    .map(({ path }) => `" ${path.join(" ")}"`)
    .join("|");
const caseOf = ({ path }: Level): string => `"${path.map((word) => ` ${word}`).join("")}"`;
const withChoices = (levels: readonly Level[]): Option[] => [
  ...new Map(
    levels
      .flatMap(({ options }) => options)
      .filter((each) => each.argChoices)
      .map((each) => [each.long, each]),
  ).values(),
];

function bash(levels: readonly Level[]): string {
  const cases = levels.map(
    (level) =>
      `    ${caseOf(level)}) words=${quoted(level.words.map(([word]) => word).join(" "))} flags=${quoted(level.options.map(({ long }) => long).join(" "))} ;;`,
  );
  return `_lev() {
  local current=\${COMP_WORDS[COMP_CWORD]} command="" word words flags
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$command $word" in ${pathsOf(levels)}) command="$command $word" ;; esac
  done
  case "$command" in
${cases.join("\n")}
  esac
  case "\${COMP_WORDS[COMP_CWORD-1]}" in
${withChoices(levels)
  .map(({ long, argChoices }) => `    ${long}) words=${quoted(argChoices?.join(" ") ?? "")} ;;`)
  .join("\n")}
  esac
  [[ $current == -* ]] && words=$flags
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _lev lev
`;
}

function zsh(levels: readonly Level[]): string {
  const list = (items: readonly (readonly [string | undefined, string])[]): string =>
    `(${items.map(([word, text]) => quoted(`${word}:${text}`)).join(" ")})`;
  const cases = levels.map(
    (level) =>
      `    ${caseOf(level)}) offers=${list(level.words)} flags=${list(level.options.map(({ long, description }) => [long, description]))} ;;`,
  );
  return `#compdef lev
_lev() {
  local command="" word
  local -a offers flags
  for word in "\${(@)words[2,CURRENT-1]}"; do
    case "$command $word" in ${pathsOf(levels)}) command="$command $word" ;; esac
  done
  case "$command" in
${cases.join("\n")}
  esac
  case "$words[CURRENT-1]" in
${withChoices(levels)
  .map(({ long, argChoices }) => `    ${long}) offers=(${argChoices?.join(" ")}) ;;`)
  .join("\n")}
  esac
  [[ $PREFIX == -* ]] && offers=("\${(@)flags}")
  _describe lev offers || _files
}
if [[ $funcstack[1] == _lev ]]; then _lev "$@"; else compdef _lev lev; fi
`;
}

function fish(levels: readonly Level[]): string {
  const text = (content: string): string => `'${content.replace(/['\\]/g, "\\$&")}'`;
  const lines = levels.flatMap((level) => {
    const start = `complete -c lev -n ${text(`__lev_at ${caseOf(level)}`)}`;
    const option = ({ long, short, required, argChoices, description }: Option): string =>
      `${start} -l ${long?.slice(2)}${short ? ` -s ${short.slice(1)}` : ""}${argChoices ? ` -x -a ${text(argChoices.join(" "))}` : required ? " -r" : ""} -d ${text(description)}`;
    return [
      ...level.words.map(([word, description]) => `${start} -f -a ${word} -d ${text(description)}`),
      ...level.options.map(option),
    ];
  });
  return `function __lev_at
  set -l found ""
  for word in (commandline -opc)[2..]
    contains -- "$found $word" ${pathsOf(levels).replaceAll("|", " ")}; and set found "$found $word"
  end
  test "$found" = "$argv[1]"
end
${lines.join("\n")}
`;
}

const SHELLS: Record<string, (levels: readonly Level[]) => string> = { bash, zsh, fish };

export function completionsCommand(program: LevCommand): void {
  program
    .define("completions", "print a script that completes lev's commands in a shell", "source <(lev completions bash)")
    .addArgument(new Argument("<shell>").choices(Object.keys(SHELLS)))
    .onRun(async (_, __, [shell = ""]) => printResult(SHELLS[shell]?.(levelsOf(program)) ?? ""));
}
