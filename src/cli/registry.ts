import { resolve } from "node:path";
import type { Command } from "commander";
import type { ServeOptions } from "../../registry/server.ts";
import { defineCommand, onRun, wholeNumber } from "./common.ts";

export function registryCommand(program: Command): void {
  const registry = program.command("registry").description("run a registry");
  const command = defineCommand(
    registry,
    "serve",
    "serve a registry folder over HTTP, for reading",
    "lev registry serve --dir registry --port 8080",
  )
    .requiredOption("--dir <folder>", "the registry's folder")
    .option("--port <port>", "the port, or 0 for any free one", wholeNumber(0, 65535), 8080)
    .option("--host <address>", "the address to listen on", "127.0.0.1");
  onRun<ServeOptions>(command, async (options, reporter) => {
    const { serve } = await import("../../registry/server.ts");
    const dir = resolve(options.dir);
    reporter.status("Serving", `${dir} at ${serve({ ...options, dir }).url.origin}`);
  });
}
