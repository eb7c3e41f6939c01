// `lev registry token`, for whoever runs the registry. A running server sees each change at once.
import { existsSync } from "node:fs";
import { audit, localUser } from "../src/packages/registries/audit.ts";
import { RegistryStorage } from "../src/packages/registries/storage.ts";
import { fail, failUsage } from "../src/support/diagnostic.ts";
import { columns } from "../src/support/text.ts";
import { Accounts, accountsFile, SCOPES, type Scope, stateOf, type Token } from "./accounts.ts";

export interface TokenOptions {
  dir: string;
  scopes?: string;
  expires?: string;
}

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };

function parseScopes(text: string | undefined): Scope[] {
  const names = text?.split(",").map((name) => name.trim()) ?? SCOPES.filter((scope) => scope !== "admin");
  const unknown = names.find((name) => !SCOPES.includes(name as Scope));
  if (unknown !== undefined)
    failUsage(`there is no scope \`${unknown}\``, { hint: `the scopes are ${SCOPES.join(", ")}` });
  return SCOPES.filter((scope) => names.includes(scope));
}

function parseExpiry(text: string): Date {
  const [, amount, unit = ""] = /^(\d{1,4})([smhdwy])$/.exec(text) ?? [];
  const time = amount
    ? Date.now() + Number(amount) * (SECONDS[unit] ?? 0) * 1000
    : /^\d{4}-\d\d-\d\d/.test(text)
      ? Date.parse(text)
      : Number.NaN;
  if (!(time > Date.now()))
    failUsage(`\`${text}\` is no time in the future`, {
      hint: "write a span such as `90d` or `12h`, or a date such as 2030-01-31",
    });
  return new Date(time);
}

function openExisting(dir: string): Accounts {
  if (!existsSync(accountsFile(dir)))
    fail(`${dir} has no accounts`, { hint: "check `--dir`; `lev registry token add` makes the first" });
  return new Accounts(dir);
}

/** Returns the secret. Only its hash is stored. */
export async function addToken(user: string, { dir, ...options }: TokenOptions): Promise<string> {
  if (!/^[a-z\d][\w.@-]{0,63}$/i.test(user))
    failUsage(`\`${user}\` cannot name a user`, { hint: "use letters, digits and `_.@-`" });
  const [scopes, expires] = [
    parseScopes(options.scopes),
    options.expires === undefined ? undefined : parseExpiry(options.expires),
  ];
  using accounts = new Accounts(dir);
  return await new RegistryStorage(dir).exclusively(() =>
    accounts.transaction(() => {
      const { id, secret } = accounts.addToken(user, scopes, expires);
      audit(dir, { action: "token-add", user: localUser(), detail: `${id} for ${user}: ${scopes}` });
      return secret;
    }),
  );
}

export function listTokens(dir: string): string {
  using accounts = openExisting(dir);
  const short = (time: string | null): string => time?.slice(0, 16).replace("T", " ") ?? "never";
  const rows = accounts
    .tokens()
    .map((each) => [each.id, each.user, each.scopes.join(), short(each.created), short(each.expires), stateOf(each)]);
  return columns([["Id", "User", "Scopes", "Created (UTC)", "Expires", "State"], ...rows]);
}

/** `which` is a token's id, the token itself, or a user, all of whose tokens are then revoked. */
export async function revokeTokens(which: string, dir: string): Promise<Token[]> {
  using accounts = openExisting(dir);
  const id = accounts.findToken(which)?.id ?? which;
  const found = accounts
    .tokens()
    .filter((each) => !each.revoked && (each.id === id || each.user.toLowerCase() === which.toLowerCase()));
  if (found.length === 0)
    fail("no token that is still valid has that id or user", { hint: "`lev registry token list` shows them" });
  await new RegistryStorage(dir).exclusively(() => {
    for (const { id, user } of found) {
      audit(dir, { action: "token-revoke", user: localUser(), detail: `${id} of ${user}` });
      accounts.revoke(id);
    }
  });
  return found;
}
