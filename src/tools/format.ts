// `lev fmt`. clang-format knows neither lev's directives nor `namespace ::`, so it is given placeholders for them.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { classify } from "../language/lex/directives.ts";
import { lex } from "../language/lex/lexer.ts";
import { Source } from "../language/source.ts";
import { isHeaderFile, isSourceFile, listFiles } from "../project/discover.ts";
import { rootPackage } from "../project/package.ts";
import { type Project, targetFolder } from "../project/project.ts";
import { upwards } from "../project/workspace.ts";
import { allInOrder, Limiter } from "../support/concurrency.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath, isFile, isFolder, isInside, replaceFile } from "../support/files.ts";
import { runTool } from "../support/process.ts";
import { spliced } from "../support/splices.ts";
import { bytesToBuffer, decodeText, encodeLike } from "../support/text.ts";
import { findVersioned } from "../toolchain/compiler.ts";

/** For a project with no .clang-format. */
const STYLE =
  "{BasedOnStyle: Google, ColumnLimit: 120, AllowShortFunctionsOnASingleLine: Inline, DerivePointerAlignment: false, FixNamespaceComments: false, SortIncludes: Never, IncludeBlocks: Preserve}";

function hasStyleFile(path: string): boolean {
  const names = [".clang-format", "_clang-format"];
  return upwards(dirname(path)).some((folder) => names.some((name) => isFile(join(folder, name))));
}

/** Formats a byte string as the file at `path` would be. */
export async function formatText(path: string, text: string): Promise<string> {
  const program =
    findVersioned("clang-format") ??
    fail("clang-format was not found", { hint: "install it (on Debian and Ubuntu: `apt install clang-format`)" });
  const { tokens, lines } = lex(new Source(displayPath(path), text));
  // The placeholder is as wide as `::`, so that lines break in the same places.
  const name = [..."QZJKVWXY"].map((letter) => `${letter}_`).find((each) => !text.includes(each)) ?? "lev_global_";
  const own = lines.filter((line) => /^(import|body|public)$/.test(classify(line).kind));
  const globals = tokens.filter(
    ({ text }, index) => text === "::" && tokens[index - 1]?.text === "namespace" && tokens[index + 1]?.text === "{",
  );
  const masked = spliced(text, [
    ...own.map((line, index) => ({ ...line, text: `#pragma ${name}${index}` })),
    ...globals.map((token) => ({ ...token, text: ` ${name} ` })),
  ]);
  const args = [
    `--assume-filename=${path.replace(/\.(cppl|ixx|ccm)$/, ".cpp")}`,
    `--style=${hasStyleFile(path) ? "file" : STYLE}`,
  ];
  // The comment `// namespace ::` at the end of a global block must match the placeholder too.
  const input = masked.replace(/(\/\/ *namespace) ::$/gm, `$1 ${name}`);
  const { ok, stdout, stderr } = await runTool([program, ...args], { input: bytesToBuffer(input) });
  if (!ok) fail(`clang-format could not format ${displayPath(path)}`, { notes: [{ message: stderr.trim() }] });
  return decodeText(stdout, path)
    .replace(new RegExp(`^[ \\t]*#[ \\t]*pragma ${name}(\\d+)[ \\t]*$`, "gm"), (_, index) =>
      text.slice(own[index]?.start, own[index]?.end).trimEnd(),
    )
    .replaceAll(name, "::");
}

function filesOf(projects: readonly Project[], paths: readonly string[]): string[] {
  const isCode = (path: string): boolean => isSourceFile(path) || /\.(h|hh|hpp|hxx)$/.test(path);
  const within = (folder: string): string[] =>
    listFiles(folder, [targetFolder(folder)])
      .filter(isCode)
      .map((path) => join(folder, path));
  const named = paths
    .map((path) => resolve(path))
    .flatMap((path) => {
      if (isFolder(path)) return within(path);
      return isFile(path) && (isSourceFile(path) || isHeaderFile(path))
        ? path
        : fail(`${displayPath(path)} is not a source, a header or a folder`);
    });
  const own = projects
    .map((project) => rootPackage(project, "debug", "recognized"))
    .flatMap(({ root, files, headers, includeDirs }) => [
      ...[...files.map(({ path }) => path), ...headers].filter(isCode),
      ...includeDirs.filter((folder) => isInside(join(root, "include"), folder)).flatMap(within),
    ]);
  return [...new Set([...named, ...own])].sort();
}

/** Formats the files, or with `onlyChecks` leaves them unchanged. Returns those that needed formatting. */
export async function formatFiles(
  projects: readonly Project[],
  paths: readonly string[],
  onlyChecks: boolean,
  jobs: number,
): Promise<string[]> {
  const limiter = new Limiter(jobs);
  const format = async (path: string): Promise<string[]> => {
    const original = readFileSync(path);
    const text = decodeText(original, path);
    const formatted = await formatText(path, text);
    if (formatted === text) return [];
    // An editor may have saved it meanwhile.
    if (!onlyChecks && readFileSync(path).equals(original)) replaceFile(path, encodeLike(original, formatted));
    return [path];
  };
  return (await allInOrder(filesOf(projects, paths).map((path) => limiter.run(() => format(path))))).flat();
}
