import { resolve } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import type { ServeOptions } from "../../registry/site.ts";
import type { TokenOptions } from "../../registry/tokens.ts";
import { parseBytes } from "../support/bytes.ts";
import { printResult } from "../support/reporter.ts";
import { type LevCommand, wholeNumber } from "./common.ts";

function inFolder(parent: LevCommand, usage: string, description: string, example: string): LevCommand {
  return parent
    .define(usage, description, `lev registry ${example}`)
    .requiredOption("--dir <folder>", "the registry's folder");
}

function size(text: string): number {
  const bytes = parseBytes(text);
  if (bytes) return bytes;
  throw new InvalidArgumentError("Write a size such as 500M.");
}

function tokenCommands(registry: LevCommand): void {
  const token = registry.defineGroup(
    "token",
    "make, list and revoke tokens",
    "lev registry token add ci --dir registry",
  );
  inFolder(
    token,
    "add <user>",
    "make a token, and print it",
    "token add ci --dir registry --scopes publish --expires 90d",
  )
    .option("--scopes <list>", "some of read, publish, yank, owner and admin (default: all but admin)")
    .option("--expires <when>", "a span such as 90d, or a date (default: never)")
    .onRun<TokenOptions>(async (options, _, [user = ""]) => {
      printResult(`${await (await import("../../registry/tokens.ts")).addToken(user, options)}\n`);
    });
  inFolder(token, "list", "list the tokens, without their secrets", "token list --dir registry").onRun<TokenOptions>(
    async ({ dir }) => {
      printResult((await import("../../registry/tokens.ts")).listTokens(dir));
    },
  );
  inFolder(
    token,
    "revoke <id-or-user>",
    "revoke a token, or all of a user's",
    "token revoke 3fa94c01 --dir registry",
  ).onRun<TokenOptions>(async ({ dir }, reporter, [which = ""]) => {
    const { revokeTokens } = await import("../../registry/tokens.ts");
    for (const { id, user } of await revokeTokens(which, dir)) reporter.status("Revoked", `the token ${id} of ${user}`);
  });
}

export function registryCommand(program: LevCommand): void {
  const registry = program.defineGroup("registry", "run a registry", "lev registry serve --dir registry");
  inFolder(registry, "serve", "serve a registry: its files, its API and its pages", "serve --dir registry --port 8080")
    .option("--port <port>", "the port, or 0 for any free one", wholeNumber(0, 65535), 8080)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--private", "ask for a token on every read")
    .addOption(
      new Option("--max-upload <size>", "the most that one publish may send")
        .argParser(size)
        .default(size("512M"), "512M"),
    )
    .option("--write-rate <n>", "writes a minute for each user; 0 is no limit", wholeNumber(0), 300)
    .option("--query-rate <n>", "searches and pages a minute for each address; 0 is no limit", wholeNumber(0), 1200)
    .option("--trust-proxy", "take the client's address from X-Forwarded-For")
    .onRun<ServeOptions>(async (options, reporter) => {
      const { serve } = await import("../../registry/server.ts");
      const dir = resolve(options.dir);
      reporter.status("Serving", `${dir} at ${(await serve({ ...options, dir }, reporter)).url.origin}`);
    });
  tokenCommands(registry);
  inFolder(registry, "verify", "check every index line and archive", "verify --dir registry").onRun<{ dir: string }>(
    async ({ dir }, reporter) => {
      const { verifyRegistry } = await import("../../registry/maintenance.ts");
      reporter.status("Verified", await verifyRegistry(resolve(dir), reporter));
    },
  );
  inFolder(
    registry,
    "backup <to>",
    "copy a registry into a new folder, also while it is served",
    "backup monday --dir registry",
  ).onRun<{ dir: string }>(async ({ dir }, reporter, [to = ""]) => {
    await (await import("../../registry/maintenance.ts")).backUp(resolve(dir), resolve(to));
    reporter.status("Copied", `${dir} to ${to}`);
  });
}
