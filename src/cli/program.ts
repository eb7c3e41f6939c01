import { basename } from "node:path";
import { Command, CommanderError } from "commander";
import { VERSION } from "../support/version.ts";
import { addCommand } from "./add.ts";
import { buildCommand } from "./build.ts";
import { cacheCommand } from "./cache.ts";
import { cleanCommand } from "./clean.ts";
import { withCommonOptions } from "./common.ts";
import { cpplCommand, runCppl } from "./cppl.ts";
import { diffCommand } from "./diff.ts";
import { docCommand } from "./doc.ts";
import { emitCommand } from "./emit.ts";
import { exportCommand } from "./export.ts";
import { infoCommand } from "./info.ts";
import { initCommand } from "./init.ts";
import { loginCommands } from "./login.ts";
import { migrateCommand } from "./migrate.ts";
import { newCommand } from "./new.ts";
import { outdatedCommand } from "./outdated.ts";
import { ownerCommand } from "./owner.ts";
import { publishCommand } from "./publish.ts";
import { registryCommand } from "./registry.ts";
import { removeCommand } from "./remove.ts";
import { runCommand } from "./run.ts";
import { searchCommand } from "./search.ts";
import { testCommand } from "./test.ts";
import { treeCommand } from "./tree.ts";
import { updateCommand } from "./update.ts";
import { vendorCommand } from "./vendor.ts";
import { yankCommand } from "./yank.ts";

const COMMANDS = [
  newCommand,
  initCommand,
  buildCommand,
  runCommand,
  testCommand,
  cleanCommand,
  addCommand,
  removeCommand,
  updateCommand,
  treeCommand,
  outdatedCommand,
  vendorCommand,
  searchCommand,
  infoCommand,
  diffCommand,
  publishCommand,
  yankCommand,
  ownerCommand,
  loginCommands,
  docCommand,
  exportCommand,
  migrateCommand,
  emitCommand,
  cacheCommand,
  registryCommand,
  cpplCommand,
];

export async function main(): Promise<void> {
  if (basename(process.argv0) === "cppl") return await runCppl(process.argv.slice(2));
  const program = withCommonOptions(new Command("lev"))
    .description("C++ without header files or build scripts")
    .version(`lev ${VERSION}`)
    .enablePositionalOptions()
    .showHelpAfterError("help: see `--help`")
    .exitOverride();
  for (const define of COMMANDS) define(program);
  try {
    await program.parseAsync();
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    process.exitCode = thrown.exitCode === 0 ? 0 : 2;
  }
}
