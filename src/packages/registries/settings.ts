// The user's named registries, and the tokens that `lev login` keeps.
import { dirname, join, resolve } from "node:path";
import * as v from "valibot";
import { RegistrySchema } from "../../project/manifest.ts";
import { TomlDocument, tomlLines } from "../../project/toml.ts";
import { MANIFEST_LIMITS, readTomlFile, TomlTextFailure } from "../../project/toml-text.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { writeDurably } from "../../support/files.ts";
import { configFolder, dataFolder } from "../../support/home.ts";

const SETTINGS_FORMAT = 1;
const CREDENTIALS_FORMAT = 1;

/** The name of the registry that a dependency is in unless it says otherwise. */
export const DEFAULT_REGISTRY = "default";

const NameSchema = v.pipe(v.string(), v.regex(/^[\w-]+$/, "name a registry with letters, digits, `-` and `_`"));

const SettingsSchema = v.strictObject({
  format: v.optional(v.literal(SETTINGS_FORMAT)),
  registries: v.optional(v.record(NameSchema, RegistrySchema), {}),
});

const CredentialsSchema = v.strictObject({
  format: v.literal(CREDENTIALS_FORMAT),
  tokens: v.optional(v.record(v.string(), v.string()), {}),
});

export function settingsFile(): string {
  return join(configFolder(), "config.toml");
}

function credentialsFile(): string {
  return join(configFolder(), "credentials.toml");
}

export function isUrl(address: string): boolean {
  return /^https?:\/\//i.test(address);
}

export function isRegistryName(setting: string): boolean {
  return v.is(NameSchema, setting);
}

/** Returns a URL unchanged, and a folder as an absolute path. */
export function addressOf(text: string, base: string): string {
  return isUrl(text) ? text : text.startsWith("file://") ? Bun.fileURLToPath(text) : resolve(base, text);
}

/** The canonical form of a registry's address, with no user name or password. */
export function locationOf(address: string): string {
  if (!isUrl(address)) return address;
  const url =
    URL.parse(address) ?? fail("a registry's URL is not valid", { hint: "write it like http://127.0.0.1:8080" });
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** The registries' addresses by name. The default one is a local folder unless the user configures another. */
export function namedRegistries(): Map<string, string> {
  const file = settingsFile();
  const content = readTomlFile(file);
  const written = content ? new TomlDocument(file, content).read(SettingsSchema, SETTINGS_FORMAT).registries : {};
  const named = new Map(Object.entries(written).map(([name, text]) => [name, addressOf(text, dirname(file))]));
  const chosen = process.env.LEV_REGISTRY;
  const fallback = named.get(DEFAULT_REGISTRY) ?? join(dataFolder(), "registry");
  return named.set(DEFAULT_REGISTRY, chosen ? (named.get(chosen) ?? addressOf(chosen, ".")) : fallback);
}

/** Tokens by location. */
export function readTokens(): Map<string, string> {
  const file = credentialsFile();
  const content = readTomlFile(file, MANIFEST_LIMITS, false);
  try {
    return new Map(
      content && Object.entries(new TomlDocument(file, content).read(CredentialsSchema, CREDENTIALS_FORMAT).tokens),
    );
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    // A diagnostic with a span would print the line, and so the token on it.
    const [{ code, hint, spans } = { spans: [] }] = thrown.diagnostics;
    const cause = thrown instanceof TomlTextFailure ? `: ${thrown.message}` : "";
    return fail(`${file} cannot be read, from line ${spans[0]?.line ?? 1} on${cause}`, {
      hint: code === "newer-format" ? hint : "repair it, or delete it and run `lev login`",
    });
  }
}

export function writeTokens(tokens: ReadonlyMap<string, string>): void {
  const lines = tomlLines(Object.fromEntries(tokens)).map((line) => `${line}\n`);
  writeDurably(credentialsFile(), `format = ${CREDENTIALS_FORMAT}\n\n[tokens]\n${lines.join("")}`, 0o600);
}
