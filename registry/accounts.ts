// Tokens and owners. They are in one SQLite file beside the public folder, which only its owner can read.
import { Database } from "bun:sqlite";
import { randomBytes } from "node:crypto";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { join } from "node:path";
import { nameParts } from "../src/language/unit-name.ts";
import { fail, failNewerFormat } from "../src/support/diagnostic.ts";
import { errorCode } from "../src/support/files.ts";
import { hashContent } from "../src/support/hash.ts";

const ACCOUNTS_FORMAT = 1;
export const SCOPES = ["read", "publish", "yank", "owner", "admin"] as const;

export type Scope = (typeof SCOPES)[number];

/** Times are in ISO 8601. */
export interface Token {
  id: string;
  user: string;
  scopes: Scope[];
  created: string;
  expires: string | null;
  revoked: string | null;
}

type TokenRow = Omit<Token, "scopes"> & { scopes: string };

const SCHEMA = `
  CREATE TABLE tokens (
    id TEXT PRIMARY KEY, hash TEXT NOT NULL UNIQUE, user TEXT NOT NULL COLLATE NOCASE, scopes TEXT NOT NULL,
    created TEXT NOT NULL, expires TEXT, revoked TEXT
  );
  CREATE TABLE owners (name TEXT NOT NULL, user TEXT NOT NULL COLLATE NOCASE, PRIMARY KEY (name, user));
  PRAGMA user_version = ${ACCOUNTS_FORMAT};`;
const TOKEN_COLUMNS = "id, user, scopes, created, expires, revoked";

export function accountsFile(folder: string): string {
  return join(folder, "accounts.sqlite");
}

/** Ownership applies to the first part of a package's name, ignoring letter case. */
export function topLevelName(name: string): string {
  return nameParts(name.toLowerCase())[0] ?? "";
}

export function stateOf({ revoked, expires }: Token): "revoked" | "expired" | "active" {
  return revoked ? "revoked" : expires && Date.parse(expires) <= Date.now() ? "expired" : "active";
}

function tokenOf(row: TokenRow): Token {
  return { ...row, scopes: row.scopes.split(",") as Scope[] };
}

export class Accounts {
  private readonly database: Database;

  constructor(folder: string) {
    const file = accountsFile(folder);
    mkdirSync(folder, { recursive: true });
    closeSync(openSync(file, "a", 0o600));
    this.database = new Database(file, { strict: true });
    try {
      this.database.run("PRAGMA busy_timeout = 10000; PRAGMA synchronous = EXTRA");
      const format = (): number =>
        this.database.query<{ user_version: number }, []>("PRAGMA user_version").get()?.user_version ?? 0;
      if (format() === 0) this.transaction(() => format() === 0 && this.database.run(SCHEMA));
      if (format() > ACCOUNTS_FORMAT) failNewerFormat(file, format(), ACCOUNTS_FORMAT);
    } catch (thrown) {
      if (!/NOTADB|CORRUPT/.test(errorCode(thrown) ?? "")) throw thrown;
      fail(`${file} is damaged: ${(thrown as Error).message}`, { hint: "restore it from a backup" });
    }
  }

  [Symbol.dispose](): void {
    this.database.close();
  }

  /** All of `work` takes effect, or none. */
  transaction<T>(work: () => T): T {
    return this.database.transaction(work).immediate();
  }

  /** The secret has 256 random bits, so an unsalted hash is enough to protect it from whoever reads this file. */
  addToken(user: string, scopes: readonly Scope[], expires: Date | undefined): { id: string; secret: string } {
    const [id, secret] = [randomBytes(4).toString("hex"), `lev_${randomBytes(32).toString("hex")}`];
    this.database.run("INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, NULL)", [
      ...[id, hashContent(secret), this.knownUser(user) ?? user, scopes.join()],
      ...[new Date().toISOString(), expires?.toISOString() ?? null],
    ]);
    return { id, secret };
  }

  tokens(): Token[] {
    return this.database
      .query<TokenRow, []>(`SELECT ${TOKEN_COLUMNS} FROM tokens ORDER BY user, created`)
      .all()
      .map(tokenOf);
  }

  findToken(secret: string): Token | undefined {
    const row = this.database
      .query<TokenRow, [string]>(`SELECT ${TOKEN_COLUMNS} FROM tokens WHERE hash = ?`)
      .get(hashContent(secret));
    return row ? tokenOf(row) : undefined;
  }

  revoke(id: string): void {
    this.database.run("UPDATE tokens SET revoked = ? WHERE id = ?", [new Date().toISOString(), id]);
  }

  /** A user exists once they have been given a token. Returns the name in the letter case that it first had. */
  knownUser(user: string): string | undefined {
    return this.database.query<{ user: string }, [string]>("SELECT user FROM tokens WHERE user = ?").get(user)?.user;
  }

  ownersOf(name: string): string[] {
    const query = this.database.query<{ user: string }, [string]>(
      "SELECT user FROM owners WHERE name = ? ORDER BY user",
    );
    return query.all(topLevelName(name)).map((row) => row.user);
  }

  setOwner(name: string, user: string, isOwner: boolean): void {
    const statement = isOwner
      ? "INSERT OR IGNORE INTO owners VALUES (?, ?)"
      : "DELETE FROM owners WHERE name = ? AND user = ?";
    this.database.run(statement, [topLevelName(name), user]);
  }

  problems(): string[] {
    const rows = this.database.query<{ integrity_check: string }, []>("PRAGMA integrity_check").all();
    return rows.map((row) => row.integrity_check).filter((text) => text !== "ok");
  }

  /** A consistent copy, also while a server is writing. */
  copyTo(folder: string): void {
    closeSync(openSync(accountsFile(folder), "w", 0o600));
    this.database.run("VACUUM INTO ?", [accountsFile(folder)]);
  }
}
