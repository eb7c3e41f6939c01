// Finds clangd, and works out the arguments that its release takes.
import { runTool } from "../support/process.ts";
import { splitWords } from "../support/words.ts";
import { findVersioned } from "./compiler.ts";

export interface ClangdSetup {
  command: string[];
  version: string;
}

// With no index of its own making, clangd knows only what it is given, and so nothing stale.
const FLAGS = [
  "--background-index=false",
  "--offset-encoding=utf-8",
  "--header-insertion=never",
  "--all-scopes-completion=false",
  "--log=error",
];
/** clangd ends at a flag that it does not know, and older releases lack these. */
const NEWER_FLAGS = ["--limit-references=0", "--rename-file-limit=0"];

/** The program and the user's own arguments. `chosen` is such a command as text. */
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

/** Starts clangd as an editor would. If it does not answer, the result is the first thing that it said instead. */
export async function whyClangdFails({ command }: ClangdSetup): Promise<string | undefined> {
  const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {} } });
  const input = Buffer.from(`Content-Length: ${request.length}\r\n\r\n${request}`);
  const { stdout, stderr } = await runTool(command, { input });
  return stdout.includes('"result"') ? undefined : stderr.trim().split("\n")[0] || "it exits without a message";
}
