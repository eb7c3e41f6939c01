// Runs a generator's command once, in an empty `{out}`, and reports what it printed.
import { mkdirSync, readFileSync } from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { type Diagnostic, fail, type Span, warning } from "../../support/diagnostic.ts";
import { errorCode, isFile, remove, writeFile } from "../../support/files.ts";
import { runTool, type ToolResult } from "../../support/process.ts";
import { quoteWords } from "../../support/words.ts";
import { isCrossTarget } from "../../toolchain/target.ts";
import type { BuildRequest } from "../request.ts";
import { type GeneratorRun, requireTool, spanOf } from "./runs.ts";

/** The folders of the packages whose generators have started this process, directly or not. */
const GENERATING_VARIABLE = "LEV_GENERATING";
const TOOLCHAIN_VARIABLES = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "LDFLAGS"];
const MAX_MESSAGE_LENGTH = 8000;
const PLACE = /^([^\s:][^:\n]*):(\d+)(?:[:.](\d+))?[^\n]*/gm;

export function packagesBeingGenerated(): string[] {
  return process.env[GENERATING_VARIABLE]?.split(delimiter) ?? [];
}

/** A generator runs on this machine. If it builds a tool first, it must not get the cross compiler for that. */
function environmentOf({ owner }: GeneratorRun, { toolchain }: BuildRequest): Record<string, string | undefined> {
  const replaced = isCrossTarget(toolchain.compiler.target) ? TOOLCHAIN_VARIABLES : [];
  return {
    ...Object.fromEntries(replaced.map((name) => [name, process.env[`${name}_FOR_BUILD`]])),
    [GENERATING_VARIABLE]: [...packagesBeingGenerated(), owner.root].join(delimiter),
  };
}

function shortened(printed: string): string {
  const [text, half] = [printed.trim(), MAX_MESSAGE_LENGTH / 2];
  return text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, half)}\n[...]\n${text.slice(-half)}` : text;
}

/** Where a message such as `grammar.y:3.5: error: ...` points, or else the generator's entry in the manifest. */
function placeOf(run: GeneratorRun, printed: string): Span | undefined {
  const places = [...printed.matchAll(PLACE)].filter(([, file = ""]) => isFile(resolve(run.owner.root, file)));
  const [, file, line, column] = places.find(([text]) => !/\b(warning|note)\b/.test(text)) ?? places[0] ?? [];
  if (file === undefined) return spanOf(run);
  return { file: resolve(run.owner.root, file), line: Number(line) || 1, column: Number(column) || 1 };
}

function nameOf({ command: [tool = ""], owner }: GeneratorRun): string {
  return `the generator \`${basename(tool)}\` of ${owner.name}`;
}

export function generatorWarning(run: GeneratorRun, printed: string): Diagnostic {
  return warning(`${nameOf(run)} printed a warning`, { at: placeOf(run, printed), notes: [{ message: printed }] });
}

/** A fetched package's files are not executable, so lev reads a script's `#!` line itself, as the kernel would. */
function interpreterOf(tool: string): string[] {
  if (Bun.which(tool)) return [];
  const [, program, argument] =
    /^#![ \t]*(\S+)[ \t]*(.*?)\s*$/.exec(readFileSync(tool, "utf8").split("\n", 1)[0] ?? "") ?? [];
  return [program, argument].flatMap((word) => word || []);
}

async function start(run: GeneratorRun, request: BuildRequest): Promise<ToolResult> {
  const tool = requireTool(run);
  try {
    const command = [...interpreterOf(tool), tool, ...run.command.slice(1)];
    return await runTool(command, { cwd: run.owner.root, env: environmentOf(run, request) });
  } catch (thrown) {
    if (errorCode(thrown) === undefined) throw thrown;
    return fail(`${nameOf(run)} could not be started (${errorCode(thrown)})`, {
      at: spanOf(run),
      hint: "it must be an executable program for this machine, or a script whose `#!` line names an installed interpreter",
    });
  }
}

/** Returns the generator's messages. */
export async function runCommand(run: GeneratorRun, request: BuildRequest): Promise<string> {
  remove(run.out);
  mkdirSync(run.out, { recursive: true });
  request.reporter.detail("Running", quoteWords(run.command));
  const { ok, signal, stdout, stderr } = await start(run, request);
  // The folder is gone if the command has failed, so messages call it what the manifest does.
  const shown = (text: string): string => text.replaceAll(run.out, "{out}");
  const printed = shortened(shown(`${run.stdout === undefined ? stdout.toString() : ""}${stderr}`));
  if (!ok) {
    fail(`${nameOf(run)} ${signal ? `was killed by ${signal}` : "failed"}`, {
      at: placeOf(run, printed),
      notes: [
        { message: printed || "it printed no message" },
        { message: `its command is ${quoteWords(run.command.map(shown))}` },
      ],
    });
  }
  if (run.stdout !== undefined) writeFile(join(run.out, run.stdout), stdout);
  if (printed) request.reporter.detail("Printed", printed);
  return printed;
}
