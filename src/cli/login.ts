import type { Command } from "commander";
import type { RegistryOptions } from "../packages/registries/registries.ts";
import { defineCommand, onRun, withRegistryOption } from "./common.ts";

export function loginCommands(program: Command): void {
  const login = defineCommand(
    program,
    "login [token]",
    "save a registry's token, which is read from stdin",
    "lev login --registry team",
  );
  onRun<RegistryOptions>(withRegistryOption(login), async (options, reporter, [given]) => {
    const { login } = await import("../packages/operations/accounts.ts");
    const { readSecret } = await import("../support/secret.ts");
    const ask = async (location: string): Promise<string> => given ?? (await readSecret(`Token for ${location}: `));
    const { location, user } = await login(ask, options, reporter);
    reporter.status("Logged in", `to ${location}${user ? ` as ${user}` : ""}`);
  });
  const logout = defineCommand(program, "logout", "delete a registry's saved token", "lev logout --registry team");
  onRun<RegistryOptions>(withRegistryOption(logout), async (options, reporter) => {
    const { logout } = await import("../packages/operations/accounts.ts");
    reporter.status("Logged out", `of ${await logout(options, reporter)}`);
  });
}
