// The build state: what one build leaves for the next. It is an SQLite database with a row for each record, so a build
// reads the records that it asks for and writes those that have changed.
//
// Losing or damaging it costs time and never gives a wrong result. Each record holds hashes of what it was made from and
// of what it made, and each row has a checksum, since SQLite does not notice damage inside a value.
import { Database } from "bun:sqlite";
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode, ignoringErrors, remove } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { MAX_SQLITE_PATH_BYTES } from "../../support/lock.ts";
import { observe, racyUntil, statusOf } from "../../support/observed.ts";
import { LEV_IDENTITY } from "../../support/version.ts";

/** Each row here is a list of files. It stays as long as some record names it as its inputs. */
export const INPUTS_TABLE = "inputs";

const IN_MEMORY = ":memory:";
/** How long a build waits for `lev watch` to finish reading. */
const BUSY_MILLISECONDS = 2000;

// SQLite's journal keeps the last saved state intact if a build is killed. `synchronous = OFF` saves the fsync.
const SCHEMA = `
  PRAGMA page_size = 16384; PRAGMA synchronous = OFF; PRAGMA busy_timeout = ${BUSY_MILLISECONDS};
  CREATE TABLE IF NOT EXISTS records (kind TEXT, id TEXT, inputs TEXT, checksum INTEGER, value TEXT, PRIMARY KEY (kind, id));
  CREATE INDEX IF NOT EXISTS by_inputs ON records (inputs) WHERE inputs IS NOT NULL;`;

type Row = [checksum: number, value: string, id: string];

/** By table and id. A function gives a row's value, which it may have parsed already. */
type Tables = Map<string, Map<string, Row | (() => unknown)>>;

/** The kinds of record of which a build asks for nearly every row. */
const PRELOADED_TABLES = ["file", "scan", "lower"];

/** By the state's path: rows that were read ahead of a build, and the status that the database had then. */
const preloaded = new Map<string, { signature: string; tables: Tables }>();

/** If the path is too long for SQLite, the database goes into the user's cache instead. */
function databasePath(path: string): string {
  return Buffer.byteLength(path) <= MAX_SQLITE_PATH_BYTES ? path : `${cacheFolder()}/stamps/${actionKey(path)}.state`;
}

function checksumOf(table: string, id: string, value: string): number {
  return Bun.hash.xxHash32(value, Bun.hash.xxHash32(`${LEV_IDENTITY} ${table} ${id}`));
}

function parseRow<T>(table: string, [checksum, value, id]: Row): T | undefined {
  return typeof value === "string" && checksum === checksumOf(table, id, value) ? (JSON.parse(value) as T) : undefined;
}

function rowsOf(database: Database, table: string): Row[] {
  return database.query("SELECT checksum, value, id FROM records WHERE kind = ?").values(table) as Row[];
}

export class State {
  private database: Database | undefined;
  /** Rows by table and id that have been fetched together, and not yet asked for. */
  private readonly prefetched: Tables;
  private failures = 0;
  /** The language server goes on using a finished build. That holds no lock on the folder, so it only reads. */
  private isSaved = false;
  private hasChanged = false;

  /** With no path, the state lasts only as long as this object. */
  constructor(private readonly path?: string) {
    const { signature, tables } = preloaded.get(path ?? "") ?? {};
    preloaded.delete(path ?? "");
    this.prefetched = tables && signature === statusOf(this.location)?.signature ? tables : new Map();
  }

  private get location(): string {
    return this.path === undefined || this.failures > 1 ? IN_MEMORY : databasePath(this.path);
  }

  private open(): Database {
    if (this.location !== IN_MEMORY) mkdirSync(dirname(this.location), { recursive: true });
    this.database = new Database(this.location, { create: true });
    this.database.run(SCHEMA);
    if (!this.isSaved) this.database.run("BEGIN");
    return this.database;
  }

  /** A damaged database is replaced by an empty one. If that fails too, or it is busy, the build goes on in memory. */
  private use<T>(work: (database: Database) => T): T {
    try {
      return work(this.database ?? this.open());
    } catch (thrown) {
      if (errorCode(thrown) === undefined || this.location === IN_MEMORY) throw thrown;
      this.close();
      const mayReplace = !this.isSaved && errorCode(thrown) !== "SQLITE_BUSY";
      for (const suffix of mayReplace ? ["", "-journal"] : []) remove(this.location + suffix);
      this.failures += mayReplace ? 1 : 2;
      return this.use(work);
    }
  }

  private close(): void {
    this.database?.close();
    this.database = undefined;
  }

  /** Undefined if the row is missing or damaged, or was written by another version of lev. */
  get<T>(table: string, id: string): T | undefined {
    const sql = "SELECT checksum, value, id FROM records WHERE kind = ? AND id = ?";
    const row = this.takePrefetched(table, id) ?? this.use((database) => database.query(sql).values(table, id))[0];
    if (typeof row === "function") return row() as T | undefined;
    // With a damaged index, SQLite may return another row.
    return row?.[2] === id ? parseRow<T>(table, row as Row) : undefined;
  }

  /** For a table of which a build asks for nearly every row. One query is several times as fast as one for each row. */
  prefetch(table: string): void {
    if (this.prefetched.has(table)) return;
    const rows = this.use((database) => rowsOf(database, table));
    this.prefetched.set(table, new Map(rows.map((row) => [row[2], row])));
  }

  private takePrefetched(table: string, id: string): Row | (() => unknown) | undefined {
    const row = this.prefetched.get(table)?.get(id);
    this.prefetched.get(table)?.delete(id);
    return row;
  }

  set(table: string, id: string, value: unknown, inputs?: ActionKey): void {
    this.takePrefetched(table, id);
    if (this.isSaved) return;
    const text = JSON.stringify(value);
    const sql = `INSERT INTO records VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET inputs = ?3, checksum = ?4, value = ?5
      WHERE (inputs, checksum, value) IS NOT (?3, ?4, ?5)`;
    this.use((database) => database.query(sql).run(table, id, inputs ?? null, checksumOf(table, id, text), text));
    this.hasChanged = true;
  }

  /** Returns whether there was such a row. */
  delete(table: string, id: string): boolean {
    this.takePrefetched(table, id);
    const sql = "DELETE FROM records WHERE kind = ? AND id = ?";
    return !this.isSaved && this.use((database) => database.query(sql).run(table, id).changes > 0);
  }

  /** The ids that start with `prefix`, in the order in which they were first written. */
  ids(table: string, prefix = ""): string[] {
    const sql = "SELECT id FROM records WHERE kind = ? AND id >= ? AND id < ? ORDER BY rowid";
    return this.use((database) => database.query(sql).values(table, prefix, `${prefix}\u{10ffff}`).flat() as string[]);
  }

  save(): void {
    const sql =
      "DELETE FROM records WHERE kind = ? AND NOT EXISTS (SELECT 1 FROM records r WHERE r.inputs = records.id)";
    this.use((database) => {
      if (this.hasChanged) database.query(sql).run(INPUTS_TABLE);
      if (database.inTransaction) database.run("COMMIT");
    });
    this.close();
    this.isSaved = true;
    if (this.location !== IN_MEMORY) observe(this.location, true);
  }
}

/** Reads and parses most of a state for the next build of this process, unless it has done so since the last change. */
export function preloadState(path: string): void {
  const status = statusOf(databasePath(path));
  if (!status || racyUntil(status) > Date.now() || preloaded.get(path)?.signature === status.signature) return;
  ignoringErrors("all", () => {
    using database = new Database(databasePath(path), { readonly: true });
    const parsed = (table: string, row: Row): [string, () => unknown] => {
      const value = parseRow(table, row);
      return [row[2], () => value];
    };
    const rows = PRELOADED_TABLES.map(
      (table) => [table, new Map(rowsOf(database, table).map((row) => parsed(table, row)))] as const,
    );
    preloaded.set(path, { signature: status.signature, tables: new Map(rows) });
  });
}

/** All the files that recorded actions read or looked for. Undefined if the state cannot be read, as during a build. */
export function recordedInputs(path: string): Set<string> | undefined {
  return ignoringErrors("all", () => {
    using database = new Database(databasePath(path), { readonly: true });
    return new Set(rowsOf(database, INPUTS_TABLE).flatMap((row) => parseRow<string[]>(INPUTS_TABLE, row) ?? []));
  });
}
