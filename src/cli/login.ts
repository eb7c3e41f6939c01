import type { RegistryOptions } from "../packages/registries/registries.ts";
import type { LevCommand } from "./common.ts";

export function loginCommands(program: LevCommand): void {
  program
    .define("login [token]", "save a registry's token, which is read from stdin", "lev login --registry team")
    .withOptions("registry")
    .onRun<RegistryOptions>(async (options, reporter, [given]) => {
      const { login } = await import("../packages/operations/accounts.ts");
      const { readSecret } = await import("../support/secret.ts");
      const ask = async (location: string): Promise<string> => given ?? (await readSecret(`Token for ${location}: `));
      const { location, user } = await login(ask, options, reporter);
      reporter.status("Logged in", `to ${location}${user ? ` as ${user}` : ""}`);
    });
  program
    .define("logout", "delete a registry's saved token", "lev logout --registry team")
    .withOptions("registry")
    .onRun<RegistryOptions>(async (options, reporter) => {
      const { logout } = await import("../packages/operations/accounts.ts");
      reporter.status("Logged out", `of ${await logout(options, reporter)}`);
    });
}
