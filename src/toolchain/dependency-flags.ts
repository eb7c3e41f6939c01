// lev asks the compiler for a depfile that lists every header. A user's own flags would change that list or send it
// elsewhere: `-MMD` leaves out the headers of `-isystem` folders.
import type { Compiler } from "./compiler.ts";

const DEPENDENCY_FLAG = /^(-M(M?D?|[GPV]|[FTQ].*)|--((write-)?(user-)?dependencies|print-missing-file-dependencies))$/s;
const FRONT_END_FLAG = /^-(dependency-file|MT|sys-header-deps)$/;

/** The preprocessor's own `-MD` and `-MMD` take the depfile's name. */
function withoutPreprocessorFlags(words: readonly string[]): string[] {
  const takesNext = (word = ""): boolean => /^-M(M?D|[FTQ])$/.test(word);
  return words.filter((word, index) => !DEPENDENCY_FLAG.test(word) && !takesNext(words[index - 1]));
}

/** Each option is a flag with the words that belong to it. */
export function withoutDependencyFlags(options: readonly (readonly string[])[]): string[] {
  return options.flatMap((option, index) => {
    const [flag = "", value = ""] = option;
    const [previousFlag, previous = ""] = options[index - 1] ?? [];
    const before = previousFlag === flag ? previous : "";
    if (flag.startsWith("-Wp,")) {
      const rest = withoutPreprocessorFlags(flag.split(",").slice(1));
      return rest.length > 0 ? `-Wp,${rest.join(",")}` : [];
    }
    if (flag === "-Xpreprocessor") return DEPENDENCY_FLAG.test(value) || /^-M(M?D|[FTQ])$/.test(before) ? [] : option;
    if (flag === "-Xclang") return FRONT_END_FLAG.test(value) || /^-(dependency-file|MT)$/.test(before) ? [] : option;
    return DEPENDENCY_FLAG.test(flag) ? [] : option;
  });
}

/**
 * A wrapper script may add `-MMD` where lev cannot remove it, so the request also goes past the driver, to the compiler
 * proper. With GCC that is done only if it `insists`, since ccache does not cache such a command.
 */
export function depfileFlags({ family }: Compiler, path: string, insists: boolean): string[] {
  const forGcc = insists ? ["-Xpreprocessor", "-MD", "-Xpreprocessor", path] : [];
  return ["-MD", "-MF", path, "-MT", "x", ...(family === "clang" ? ["-Xclang", "-sys-header-deps"] : forGcc)];
}
