// Authenticates a request, and checks its permissions.
import { Refusal } from "../src/packages/registries/registry.ts";
import { type Accounts, type Scope, stateOf, type Token, topLevelName } from "./accounts.ts";

const LOGIN_HINT = "get a token from whoever runs the registry, and run `lev login` or set LEV_TOKEN";

/**
 * A browser can send a token only through Basic authentication, and then attaches it to requests from any site. So
 * Basic authentication is never accepted for a write.
 */
function secretOf(request: Request, isWrite: boolean): string | undefined {
  const [scheme = "", value = ""] = (request.headers.get("authorization") ?? "").split(/ +/);
  if (scheme.toLowerCase() === "bearer") return value;
  if (scheme.toLowerCase() !== "basic" || isWrite) return undefined;
  const [user, password] = Buffer.from(value, "base64").toString().split(":");
  return password || user;
}

export function authenticate(accounts: Accounts, request: Request, isWrite: boolean): Token {
  const secret = secretOf(request, isWrite);
  const token = secret ? accounts.findToken(secret) : undefined;
  if (token && stateOf(token) === "active") return token;
  const unknown = secret ? "the token is not known here" : "this needs a token";
  throw new Refusal(401, token ? `the token is ${stateOf(token)}` : unknown, { hint: LOGIN_HINT });
}

/** Every scope includes reading, since each write needs to read first. */
export function checkScope({ scopes }: Token, scope: Scope): void {
  if (scope === "read" || scopes.includes(scope) || scopes.includes("admin")) return;
  throw new Refusal(403, `the token lacks the scope \`${scope}\``, {
    hint: "ask whoever runs the registry for one that has it",
  });
}

/** With `mayBeFree`, a name that has no owner is accepted too. */
export function checkOwner(accounts: Accounts, { user, scopes }: Token, name: string, mayBeFree = false): void {
  const owners = accounts.ownersOf(name);
  if (owners.includes(user) || scopes.includes("admin") || (mayBeFree && owners.length === 0)) return;
  const top = topLevelName(name);
  const owner = owners.join(", ") || "nobody yet";
  throw new Refusal(403, `${user} is not an owner of \`${top}\`, which belongs to ${owner}`, {
    hint: `${owners.length > 0 ? "one of them" : "a token with the scope `admin`"} can run \`lev owner add ${top} ${user}\``,
  });
}
