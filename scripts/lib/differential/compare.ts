import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Diagnostic } from "../../../src/support/diagnostic.ts";
import { readCachedJson, remove, writeFile } from "../../../src/support/files.ts";
import { actionKey } from "../../../src/support/hash.ts";
import { bytesToBuffer } from "../../../src/support/text.ts";
import { splitWords } from "../../../src/support/words.ts";
import { run } from "../tools.ts";
import { countMoves, type Moves } from "./moves.ts";
import { importerText, type Subject, unitText, unsplitText } from "./subject.ts";

export type Verdict =
  /** It does not build unsplit, or does not print the same each time. */
  | { kind: "unusable" }
  | { kind: "same"; moves?: Moves }
  /** It differs, and lev warned that a body sees a later overload. */
  | { kind: "later overload" | "different"; detail: string };

export interface Settings {
  /** Scratch space, which also remembers how the unsplit programs behaved. */
  folder: string;
  lev: string;
  countsMoves: boolean;
}

const RUN_MILLISECONDS = 20_000;
const MAX_RERUNS = 500;
const COMPILER = splitWords(process.env.CXX || "g++", "CXX");

/** What a program prints and how it ends. It runs in an empty folder, at the same path whichever way it was built. */
async function behaviour(folder: string): Promise<string> {
  const cwd = join(folder, ".run", "here");
  remove(join(folder, ".run"));
  mkdirSync(cwd, { recursive: true });
  const { code, stdout } = await run(["../../.program"], { cwd, env: { TMPDIR: cwd }, timeout: RUN_MILLISECONDS });
  return `${stdout}\nexit code ${code}`;
}

async function unsplitBehaviour(subject: Subject, folder: string): Promise<string | undefined> {
  const command = [
    ...COMPILER,
    "-std=c++17",
    "-w",
    ".unsplit.cpp",
    "-o",
    ".program",
    "-pthread",
    ...(subject.linkFlags ?? []),
  ];
  if ((await run(command, { cwd: folder })).code !== 0) return undefined;
  const first = await behaviour(folder);
  // A second apart, so that a program which prints the time shows it.
  if (/\b(time|now|clock)\s*\(/.test(subject.text)) await Bun.sleep(1100);
  return first === (await behaviour(folder)) && !first.endsWith("exit code 137") ? first : undefined;
}

/** Two equal runs can be luck, with threads or with what changes slowly, such as the disk's free space. */
async function varies(subject: Subject, folder: string, expected: string | undefined): Promise<boolean> {
  if ((await unsplitBehaviour(subject, folder)) !== expected) return true;
  const end = Date.now() + RUN_MILLISECONDS;
  for (let runs = 0; runs < MAX_RERUNS && Date.now() < end; runs++)
    if ((await behaviour(folder)) !== expected) return true;
  return false;
}

function firstDifference(expected: string, actual: string): string {
  const [left, right] = [expected.split("\n"), actual.split("\n")];
  const line = left.findIndex((text, index) => text !== right[index]);
  return `line ${line + 1} of the output is ${JSON.stringify(right[line])}, not ${JSON.stringify(left[line])}`;
}

/** `variants` are other units that must behave as the subject does. A difference leaves its folder to look at. */
export async function compare(subject: Subject, variants: Subject[], settings: Settings): Promise<Verdict> {
  const folder = join(settings.folder, "work", subject.name.replace(/\W/g, "_"));
  const memory = join(settings.folder, "unsplit", actionKey(COMPILER, unsplitText(subject)));
  remove(folder);
  writeFile(join(folder, ".unsplit.cpp"), bytesToBuffer(unsplitText(subject)));
  const { expected } = readCachedJson<{ expected?: string }>(memory) ?? {
    expected: await unsplitBehaviour(subject, folder),
  };
  writeFile(memory, JSON.stringify({ expected }));
  let moves: Moves | undefined;
  for (const each of expected === undefined ? [] : [subject, ...variants]) {
    writeFile(join(folder, "Subject.cppl"), bytesToBuffer(unitText(each)));
    writeFile(join(folder, "main.cppl"), importerText(each));
    const env = { LEV_HOME: join(settings.folder, "home"), CXXFLAGS: "-w -g0", LDFLAGS: subject.linkFlags?.join(" ") };
    const { stderr } = await run([settings.lev, "build", "--strict", "--message-format=json", "-j1"], {
      cwd: folder,
      env,
    });
    const diagnostics = stderr
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line) as Diagnostic);
    const warned = diagnostics
      .filter(({ message }) => message.includes("declared further down"))
      .map(({ spans }) => spans[0]?.line);
    const error = diagnostics.find(({ severity }) => severity === "error");
    const line = error?.spans[0]?.line;
    if (error)
      return { kind: warned.includes(line) ? "later overload" : "different", detail: `line ${line}: ${error.message}` };
    renameSync(join(folder, "target/debug", folder.split("/").at(-1) ?? ""), join(folder, ".program"));
    const actual = await behaviour(folder);
    if (actual !== expected && (await varies(subject, folder, expected))) return { kind: "unusable" };
    if (actual !== expected)
      return {
        kind: warned.length > 0 ? "later overload" : "different",
        detail: firstDifference(expected ?? "", actual),
      };
    if (each === subject && settings.countsMoves) moves = await countMoves(folder, ".unsplit.cpp");
  }
  remove(folder);
  return expected === undefined ? { kind: "unusable" } : { kind: "same", moves };
}
