// Reads the user's flags. It expands response files, and drops flags that change the form of messages or the depfile.

import { resolve } from "node:path";
import { isFile, readIfExists } from "../support/files.ts";

/** A flag with the words that belong to it, such as `["-include", "config.h"]`. */
export type Option = readonly string[];

const TAKES_NEXT_WORD = new RegExp(
  `^(${[
    "-[ABDFILTUelouxz]",
    "-M[FJQT]",
    "-X(assembler|clang|linker|preprocessor|analyzer|arch_\\w+|openmp-target\\S*)",
    "-i(dirafter|framework|macros|multilib|nclude(-pch)?|prefix|quote|sysroot|system(-after)?|vfsoverlay|with\\w+)",
    "-(arch|cxx-isystem|framework|mllvm|resource-dir|stdlib\\+\\+-isystem|target|wrapper)",
    "--?(serialize-diagnostics|specs)",
    "--(config|define-macro|imacros|include(-directory)?|language|param|std|stdlib|sysroot|undefine-macro)",
  ].join("|")})$`,
);

/** A larger response file is not expanded, since the length of a command line is limited. */
const MAX_RESPONSE_BYTES = 2 ** 18;
const RESPONSE_WORD = /(?:\\.|'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?|[^\s'"\\])+/gs;
const QUOTED_PIECE = /\\(.)|'((?:\\.|[^'\\])*)'?|"((?:\\.|[^"\\])*)"?/gs;

/** Flags for the form of messages. That is every `-fdiagnostics-*`, except those that add text or select remarks. */
const FORM_FLAG =
  /^(-f(no-)?(diagnostics-(?!show-(option|category|hotness)|hotness|misexpect)|(color|caret)-diagnostics|ansi-escape-codes|message-length|show-(column|source-location))|--?serialize-diagnostics)/;
/** Clang's front end takes the values of these as a word of their own. */
const FRONT_END_FLAG_WITH_VALUE = /^-f(diagnostics-format|message-length|caret-diagnostics-max-lines)$/;

const DEPFILE_FLAG = /^(-M(M?D?|[GPV]|[FTQ].*)|--((write-)?(user-)?dependencies|print-missing-file-dependencies))$/s;
const DEPFILE_FLAG_WITH_VALUE = /^-M(M?D|[FTQ])$/;
const CC1_DEPFILE_FLAG = /^-(dependency-file|MT|sys-header-deps)$/;

export function groupOptions(words: readonly string[]): Option[] {
  const options: Option[] = [];
  for (let index = 0; index < words.length; ) {
    const length = TAKES_NEXT_WORD.test(words[index] ?? "") ? 2 : 1;
    options.push(words.slice(index, index + length));
    index += length;
  }
  return options;
}

/** Unlike in a shell, a backslash escapes the next character inside both kinds of quotes. */
function responseWords(text: string): string[] {
  return (text.match(RESPONSE_WORD) ?? []).map((word) =>
    word.replace(QUOTED_PIECE, (_, escaped, single, double) => escaped ?? (single ?? double).replace(/\\(.)/gs, "$1")),
  );
}

/**
 * Replaces each `@FILE` with the words in that file, so that lev sees every flag. One that cannot be read as text, or
 * that names itself, is left for the compiler.
 */
function expandResponseFiles(words: readonly string[], cwd: string, open: readonly string[] = []): string[] {
  return words.flatMap((word) => {
    if (!word.startsWith("@")) return word;
    const path = resolve(cwd, word.slice(1));
    const bytes = isFile(path) && !open.includes(path) ? readIfExists(path) : undefined;
    if (!bytes || bytes.length > MAX_RESPONSE_BYTES) return word;
    const text = bytes.toString();
    return /[\0\uFFFD]/.test(text) ? word : expandResponseFiles(responseWords(text), cwd, [...open, path]);
  });
}

function withoutMessageFormFlags(flags: readonly string[]): string[] {
  const options = groupOptions(flags);
  const frontEndWord = (index: number): string => (options[index]?.[0] === "-Xclang" && options[index][1]) || "";
  const isAboutForm = (index: number): boolean =>
    FORM_FLAG.test(frontEndWord(index) || (options[index]?.[0] ?? "")) ||
    (frontEndWord(index) !== "" && FRONT_END_FLAG_WITH_VALUE.test(frontEndWord(index - 1)));
  return options.filter((_, index) => !isAboutForm(index)).flat();
}

/** In `-Wp,` the preprocessor's own `-MD` and `-MMD` take the depfile's name as the next word. */
function withoutPreprocessorDepfileFlags(words: readonly string[]): string[] {
  return words.filter(
    (word, index) => !DEPFILE_FLAG.test(word) && !DEPFILE_FLAG_WITH_VALUE.test(words[index - 1] ?? ""),
  );
}

/**
 * lev asks the compiler for a depfile that lists every header. A user's own flags would change that list or send it
 * elsewhere. For example, `-MMD` leaves out the headers of `-isystem` folders.
 */
function withoutDepfileFlags(options: readonly Option[]): string[] {
  return options.flatMap((option, index) => {
    const [flag = "", value = ""] = option;
    const [previousFlag, previous = ""] = options[index - 1] ?? [];
    const before = previousFlag === flag ? previous : "";
    if (flag.startsWith("-Wp,")) {
      const rest = withoutPreprocessorDepfileFlags(flag.split(",").slice(1));
      return rest.length > 0 ? `-Wp,${rest.join(",")}` : [];
    }
    if (flag === "-Xpreprocessor")
      return DEPFILE_FLAG.test(value) || DEPFILE_FLAG_WITH_VALUE.test(before) ? [] : option;
    if (flag === "-Xclang") return CC1_DEPFILE_FLAG.test(value) || /^-(dependency-file|MT)$/.test(before) ? [] : option;
    return DEPFILE_FLAG.test(flag) ? [] : option;
  });
}

/** `cwd` is the folder that the compiler runs in, against which the paths of response files are resolved. */
export function readUserFlags(words: readonly string[], cwd: string): string[] {
  return withoutDepfileFlags(groupOptions(withoutMessageFormFlags(expandResponseFiles(words, cwd))));
}
