import { basename } from "node:path";
import { CommanderError } from "commander";
import { BACKGROUND_ARGUMENT } from "../build/compiling/unit-pch/folder.ts";
import { write } from "../support/terminal.ts";
import { VERSION } from "../support/version.ts";
import { addCommand } from "./add.ts";
import { benchCommand } from "./bench.ts";
import { buildCommand } from "./build.ts";
import { cacheCommand } from "./cache.ts";
import { checkCommand } from "./check.ts";
import { cleanCommand } from "./clean.ts";
import { LevCommand } from "./common.ts";
import { completionsCommand } from "./completions.ts";
import { cpplCommand, runCppl } from "./cppl.ts";
import { debugCommand } from "./debug.ts";
import { diffCommand } from "./diff.ts";
import { docCommand } from "./doc.ts";
import { doctorCommand } from "./doctor.ts";
import { emitCommand } from "./emit.ts";
import { exportCommand } from "./export.ts";
import { fmtCommand } from "./fmt.ts";
import { graphCommand } from "./graph.ts";
import { infoCommand } from "./info.ts";
import { initCommand } from "./init.ts";
import { installCommand } from "./install.ts";
import { loginCommands } from "./login.ts";
import { lspCommand } from "./lsp.ts";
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
import { watchCommand } from "./watch.ts";
import { yankCommand } from "./yank.ts";

const GROUPS = {
  "Every day:": [
    newCommand,
    initCommand,
    buildCommand,
    runCommand,
    testCommand,
    benchCommand,
    checkCommand,
    watchCommand,
    debugCommand,
    fmtCommand,
    installCommand,
    cleanCommand,
  ],
  "Dependencies:": [
    addCommand,
    removeCommand,
    updateCommand,
    treeCommand,
    outdatedCommand,
    vendorCommand,
    searchCommand,
    infoCommand,
  ],
  "Publishing:": [publishCommand, diffCommand, docCommand, yankCommand, ownerCommand, loginCommands, registryCommand],
  "Other C++:": [migrateCommand, exportCommand, cpplCommand],
  "Tools:": [graphCommand, emitCommand, cacheCommand, doctorCommand, lspCommand, completionsCommand],
};

/** Defining every command takes as long as reading a hundred units, so these are defined alone when they come first. */
const EDIT_LOOP_COMMANDS = new Map([
  ["build", buildCommand],
  ["run", runCommand],
  ["test", testCommand],
  ["check", checkCommand],
]);

/** The executable starts with a JIT policy for short runs. A command that lasts longer than this gets the usual one. */
const SHORT_RUN_MILLISECONDS = 500;

export async function main(): Promise<void> {
  setTimeout(() => Bun.unsafe.setJITPolicy(1), SHORT_RUN_MILLISECONDS).unref();
  if (basename(process.argv0) === "cppl") return await runCppl(process.argv.slice(2));
  const [, , first, folder = "", group] = process.argv;
  if (first === BACKGROUND_ARGUMENT && group === undefined)
    return (await import("../build/compiling/unit-pch/start.ts")).startOrphan(folder);
  if (first === BACKGROUND_ARGUMENT)
    return await (await import("../build/compiling/unit-pch/background.ts")).precompileInBackground(
      folder,
      Number(group),
    );
  const program = new LevCommand("lev")
    .withOptions("common")
    .description("C++ without header files or build scripts")
    .version(`lev ${VERSION}`)
    .enablePositionalOptions()
    .showHelpAfterError("help: see `--help`")
    .configureOutput({ writeOut: (text) => write(1, text), writeErr: (text) => write(2, text) })
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText("after", "\nExample:\n  lev new app && cd app && lev run\n\n`lev COMMAND --help` tells more.")
    .exitOverride();
  const only = EDIT_LOOP_COMMANDS.get(first ?? "");
  only?.(program);
  for (const [title, commands] of only ? [] : Object.entries(GROUPS)) {
    program.commandsGroup(title);
    for (const define of commands) define(program);
  }
  program.helpCommand(true);
  try {
    await program.parseAsync();
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    process.exitCode = thrown.exitCode === 0 ? 0 : 2;
  }
}
