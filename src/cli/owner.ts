import type { RegistryOptions } from "../packages/registries/registries.ts";
import { printResult } from "../support/reporter.ts";
import { terminalSafe } from "../support/text.ts";
import type { LevCommand } from "./common.ts";

const SUBCOMMANDS = [
  ["list <name>", "show who owns a top-level name", "lev owner list some", undefined],
  ["add <name> <user>", "let a user publish and yank under a top-level name", "lev owner add some ci", true],
  ["remove <name> <user>", "remove a user from the owners of a top-level name", "lev owner remove some ci", false],
] as const;

export function ownerCommand(program: LevCommand): void {
  const group = program.defineGroup("owner", "show or change who may publish under a name", "lev owner list some");
  for (const [usage, description, example, isOwner] of SUBCOMMANDS) {
    group
      .define(usage, description, example)
      .withOptions("registry")
      .onRun<RegistryOptions>(async (options, reporter, [wanted = "", user = ""]) => {
        const { owners } = await import("../packages/operations/accounts.ts");
        const now = await owners(wanted, isOwner === undefined ? undefined : { user, isOwner }, options, reporter);
        if (isOwner === undefined && now.owners.length > 0)
          printResult(now.owners.map((each) => `${terminalSafe(each)}\n`).join(""));
        else reporter.status("Owners", `of \`${now.name}\`: ${now.owners.join(", ") || "nobody yet"}`);
      });
  }
}
