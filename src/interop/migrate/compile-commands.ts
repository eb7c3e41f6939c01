// Reads how each source was compiled from a compile_commands.json.
import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import * as v from "valibot";
import { fail } from "../../support/diagnostic.ts";
import { isFile, isFolder } from "../../support/files.ts";
import { decodeText, fromBytes } from "../../support/text.ts";
import { splitWords } from "../../support/words.ts";
import { valuesOf } from "../../toolchain/flags.ts";

export interface Command {
  /** Absolute. */
  source: string;
  includeDirs: string[];
  defines: string[];
  std?: string;
  /** The other flags that change what the code means. */
  flags: string[];
  /** The headers from `-include` flags. */
  forced: string[];
  /** The program or library that it is part of, where the object's path tells. */
  target?: string;
}

export interface Database {
  file: string;
  commands: Command[];
}

const FILE = "compile_commands.json";
const SEMANTIC_FLAG =
  /^(-m(?!macosx|tune|cpu=native)|-f(no-)?(rtti|exceptions|strict-aliasing|wrapv|(un)?signed-char|permissive|openmp|access-control|char8_t|coroutines|ms-extensions|fast-math|short-enums|operator-names)$)/;

const DatabaseSchema = v.array(
  v.object({
    directory: v.string(),
    file: v.string(),
    command: v.optional(v.string()),
    arguments: v.optional(v.array(v.string())),
    output: v.optional(v.string()),
  }),
);

/** Of `-fx` and `-fno-x` the last one wins. `-frtti` and `-fexceptions` are defaults, so they are dropped. */
function semanticFlags(words: readonly string[]): string[] {
  const last = new Map(words.filter((word) => SEMANTIC_FLAG.test(word)).map((word) => [word.replace("no-", ""), word]));
  return [...last.values()].filter((word) => !/^-f(rtti|exceptions)$/.test(word));
}

export function findDatabase(folder: string): string | undefined {
  const below = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name))
    .filter((path) => isFolder(path));
  return [folder, ...below].map((each) => join(each, FILE)).find((path) => isFile(path));
}

export function readDatabase(file: string): Database {
  if (!isFile(file))
    fail(`${file} does not exist`, {
      hint: "CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON, and `bear -- make` for Make",
    });
  const parsed = v.safeParse(
    v.pipe(v.string(), v.parseJson(), DatabaseSchema),
    fromBytes(decodeText(readFileSync(file), file)),
  );
  if (!parsed.success) fail(`${file} is not a list of compile commands: ${parsed.issues[0].message}`);
  const commands = parsed.output.flatMap((entry): Command[] => {
    const directory = resolve(dirname(file), entry.directory);
    const real = (written: string): string[] => {
      const path = resolve(directory, written);
      return isFile(path) || isFolder(path) ? [realpathSync(path)] : [];
    };
    const words = (entry.arguments ?? splitWords(entry.command ?? "", file)).flatMap((word) =>
      word.startsWith("@") && real(word.slice(1))[0]
        ? splitWords(readFileSync(resolve(directory, word.slice(1)), "utf8"), word)
        : word,
    );
    const object = entry.output ?? valuesOf(words, /^-o/)[0] ?? "";
    const removed = valuesOf(words, /^-U/);
    return real(entry.file).map((source) => ({
      source,
      includeDirs: valuesOf(words, /^-(I|isystem|iquote|idirafter)/).flatMap(real),
      defines: valuesOf(words, /^-D/).filter((define) => !["NDEBUG", ...removed].includes(define.split("=")[0] ?? "")),
      std: valuesOf(words, /^-std=/).at(-1),
      flags: semanticFlags(words),
      forced: valuesOf(words, /^-include(?!-)/)
        .flatMap(real)
        .filter((path) => !/cmake_pch/.test(path)),
      // As CMake and Meson name their folders of objects.
      target: /CMakeFiles\/([^/]+)\.dir\//.exec(object)?.[1] ?? /([^/]+)\.p\//.exec(object)?.[1],
    }));
  });
  if (commands.length === 0) fail(`none of the sources in ${file} exists`, { hint: "make it again for this folder" });
  return { file, commands };
}
