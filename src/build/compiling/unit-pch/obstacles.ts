// Reads a preprocessed prefix for anything that would make a compile with its precompiled header differ from one without.

/** Stands between the two copies of the prefix in the preprocessor's input. */
export const SECOND_PASS = "lev_second_pass";

export interface Hazards {
  /** The file name of the prefix, which `__BASE_FILE__` would expand to. */
  header: string;
  /**
   * Clang forgets which private fields of a precompiled class are unused. It would not give `-Wunused-private-field` for
   * the unit that defines the class's last method.
   */
  warnsOfPrivateFields: boolean;
  /** Set for Clang, which stores paths as absolute ones from this folder. They can be mapped back only if they are plain. */
  root?: string;
}

const LINE_MARKER = /^# \d+ "(.*)"((?: \d)*)$/;
/** Pragmas whose effect ends with the next statement or with their file. */
const LOCAL_PRAGMA = /^(GCC (unroll|ivdep|novector|system_header)|clang (loop|system_header)|(no)?unroll|once)\b/;
const PUSH = /^((?:GCC|clang) (?:diagnostic|visibility|attribute) |GCC |pack ?\( ?)(push|pop)(?:_options)?\b/;
/** Pragmas that a `pop` undoes, by the start of that `pop`. */
const SCOPED: [pragma: RegExp, stack: string][] = [
  [/^(GCC|clang) diagnostic ignored/, "diagnostic"],
  [/^GCC (target|optimize)\b/, "GCC"],
  [/^pack\b/, "pack"],
];

/** Neither compiler saves every pragma's state. GCC before 15 saves none of `#pragma GCC diagnostic`. */
function lastingPragma(pragmas: readonly string[]): string | undefined {
  const stacks = new Map<string, string[]>();
  for (const pragma of pragmas.filter((each) => !LOCAL_PRAGMA.test(each))) {
    const [, start, verb] = PUSH.exec(pragma) ?? [];
    const name = start?.match(/\w+/g)?.at(-1) ?? SCOPED.find(([pattern]) => pattern.test(pragma))?.[1];
    if (name === undefined) return pragma;
    const stack = stacks.get(name) ?? [];
    stacks.set(name, stack);
    if (verb === "push") stack.push(pragma);
    else if (stack.length === 0) return pragma;
    else if (verb === "pop") stack.pop();
  }
  return [...stacks.values()].flat()[0];
}

/** `text` is the preprocessor's output for the prefix, `SECOND_PASS` and the prefix again. */
export function obstacleIn(text: string, { header, warnsOfPrivateFields, root }: Hazards): string | undefined {
  const pragmas: string[] = [];
  let [isSystem, isSecondPass] = [false, false];
  for (const line of text.split("\n").map((each) => each.trim())) {
    const [, file, flags = ""] = LINE_MARKER.exec(line) ?? [];
    if (file !== undefined) {
      isSystem = flags.includes("3");
      if (root !== undefined && (/(^|\/)\.\/|\/\//.test(file) || file.startsWith(`${root}/`)))
        return `Clang would change the path ${file}`;
    } else if (line === SECOND_PASS) isSecondPass = true;
    else if (line === "" || /^namespace [\w:]+ \{ ?\}$/.test(line)) continue;
    else if (isSecondPass) return "a header has no include guard";
    else if (line.startsWith("#")) pragmas.push(line.replace(/^#\s*pragma\s+/, "").replace(/\s+/g, " "));
    else if (line.includes(header) || line.includes('"<stdin>"')) return "a header uses __BASE_FILE__";
    else if (warnsOfPrivateFields && !isSystem && /\b(class|private)\b/.test(line))
      return "Clang would not warn of unused private fields";
  }
  if (!isSecondPass) return "the preprocessor's output is incomplete";
  const pragma = lastingPragma(pragmas);
  return pragma && `#pragma ${pragma} would lose its effect`;
}

/** The preprocessor's output does not show these pragmas, and Clang does not save the pushed macros. */
export function leavesMacroPushed(header: string): boolean {
  return header.split("push_macro").length !== header.split("pop_macro").length;
}
