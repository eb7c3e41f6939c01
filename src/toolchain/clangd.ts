// Finds clangd, and works out the arguments that its release takes.
import { runTool } from "../support/process.ts";
import { splitWords } from "../support/words.ts";
import { findVersioned } from "./compiler.ts";

export interface ClangdSetup {
  command: string[];
  version: string;
}

// Without a background index, clangd knows only the files that lev gives it, so it never answers from stale ones.
const FLAGS = [
  "--background-index=false",
  "--offset-encoding=utf-8",
  "--header-insertion=never",
  "--all-scopes-completion=false",
  "--log=error",
];
/** clangd exits on a flag that it does not know, and older releases lack these. */
const NEWER_FLAGS = ["--limit-references=0", "--rename-file-limit=0"];

/** The clangd program followed by the user's own arguments. `chosen` is the command line that the user set. */
export function findClangd(chosen = process.env.LEV_CLANGD ?? ""): string[] | undefined {
  const [name = "clangd", ...args] = splitWords(chosen, "the clangd command");
  const program = findVersioned(name);
  return program === undefined ? undefined : [program, ...args];
}

export async function setUpClangd([program = "", ...own]: readonly string[]): Promise<ClangdSetup> {
  const ask = async (flag: string): Promise<string> => (await runTool([program, flag])).stdout.toString();
  const [help, about] = await Promise.all([ask("--help-hidden"), ask("--version")]);
  const known = NEWER_FLAGS.filter((flag) => help.includes(flag.replace(/=.*/, "=")));
  return { command: [program, ...FLAGS, ...known, ...own], version: /\d+\.\d+(\.\d+)?/.exec(about)?.[0] ?? "" };
}

/** Starts clangd as an editor would. If it does not answer, returns the first line of its error output. */
export async function whyClangdFails({ command }: ClangdSetup): Promise<string | undefined> {
  const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {} } });
  const input = Buffer.from(`Content-Length: ${request.length}\r\n\r\n${request}`);
  const { stdout, stderr } = await runTool(command, { input });
  return stdout.includes('"result"') ? undefined : stderr.trim().split("\n")[0] || "it exits without a message";
}
