// The client's side of a registry's accounts: `lev login`, `logout` and `owner`.
import { join } from "node:path";
import * as v from "valibot";
import { fail } from "../../support/diagnostic.ts";
import { configFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Connection } from "../registries/connection.ts";
import { CONFIG_FILE } from "../registries/format.ts";
import { HttpRegistry } from "../registries/http.ts";
import type { RegistryOptions } from "../registries/registries.ts";
import { readTokens, writeTokens } from "../registries/settings.ts";
import { openSelectedRegistry } from "./browse.ts";
import { parsePackageSpec } from "./editing.ts";

const OwnersSchema = v.object({ name: v.string(), owners: v.array(v.string()) });

async function connect(options: RegistryOptions, reporter: Reporter): Promise<Connection> {
  const registry = await openSelectedRegistry(options, reporter);
  if (registry instanceof HttpRegistry) return registry.connection;
  return fail(`${registry.location} is a folder, which has no accounts`, {
    hint: "name a server with `--registry URL`, or set LEV_REGISTRY",
  });
}

function changeTokens(change: (tokens: Map<string, string>) => void): Promise<void> {
  return withLock(join(configFolder(), ".credentials.lock"), () => {
    const tokens = readTokens();
    change(tokens);
    writeTokens(tokens);
  });
}

/** Saves a token once the registry has accepted it. `ask` prompts the user for it. */
export async function login(
  ask: (location: string) => Promise<string>,
  options: RegistryOptions,
  reporter: Reporter,
): Promise<{ location: string; user?: string }> {
  const anonymous = await connect(options, reporter);
  const { location } = anonymous;
  const token =
    (await ask(location)).trim() ||
    fail("no token was given", { hint: "whoever runs the registry makes one with `lev registry token add`" });
  const connection = anonymous.withToken(token);
  // An ordinary web server may require a token for the files, and have no API.
  const config = await connection.request(CONFIG_FILE, { needsToken: true });
  if (config.status !== 200) connection.refuse(CONFIG_FILE, config);
  const hasApi = (await connection.request("api/v1/health")).status === 200;
  const me = hasApi ? await connection.call("me", v.object({ user: v.string() }), { needsToken: true }) : undefined;
  await changeTokens((tokens) => tokens.set(location, token));
  return { location, user: me?.user };
}

export async function logout(options: RegistryOptions, reporter: Reporter): Promise<string> {
  const { location } = await connect(options, reporter);
  await changeTokens((tokens) => tokens.delete(location) || fail(`no token is kept for ${location}`));
  return location;
}

/** Lists the owners of a package's top-level name, after adding or removing one if asked. */
export async function owners(
  spec: string,
  change: { user: string; isOwner: boolean } | undefined,
  options: RegistryOptions,
  reporter: Reporter,
): Promise<v.InferOutput<typeof OwnersSchema>> {
  const route = ["owners", parsePackageSpec(spec).name, ...(change ? [change.user] : [])]
    .map(encodeURIComponent)
    .join("/");
  const connection = await connect(options, reporter);
  return await connection.call(
    route,
    OwnersSchema,
    change && { method: change.isOwner ? "PUT" : "DELETE", needsToken: true },
  );
}
