// What the parts of one running server share.
import { AuditTail } from "../src/packages/registries/audit.ts";
import { Catalog } from "../src/packages/registries/catalog.ts";
import { RegistryStorage } from "../src/packages/registries/storage.ts";
import { errorCode } from "../src/support/files.ts";
import { Accounts } from "./accounts.ts";
import { RateLimit } from "./limits.ts";

export interface ServeOptions {
  dir: string;
  host: string;
  port: number;
  private?: boolean;
  /** In bytes. */
  maxUpload: number;
  /** Both rates are in requests a minute. */
  writeRate: number;
  queryRate: number;
  trustProxy?: boolean;
}

function hasExited(pid: number): boolean {
  try {
    return !process.kill(pid, 0) || pid === process.pid;
  } catch (thrown) {
    return errorCode(thrown) === "ESRCH";
  }
}

export class Site {
  readonly storage: RegistryStorage;
  readonly accounts: Accounts;
  readonly writes: RateLimit;
  readonly queries: RateLimit;
  private readonly known: Catalog;
  private readonly tail: AuditTail;

  constructor(readonly options: ServeOptions) {
    this.storage = new RegistryStorage(options.dir, "this registry");
    this.storage.sweep(hasExited);
    this.storage.initialize();
    this.accounts = new Accounts(options.dir);
    this.writes = new RateLimit(options.writeRate, "writes");
    this.queries = new RateLimit(options.queryRate, "searches and pages");
    this.tail = new AuditTail(options.dir);
    this.known = new Catalog(this.storage);
  }

  /** The catalog, updated with every write so far, including those that other processes made directly to the folder. */
  async catalog(): Promise<Catalog> {
    // A write is logged before it is made, so the log is read while none is under way.
    if (this.tail.hasChanged)
      await this.storage.exclusively(() => this.tail.hasChanged && this.known.read(this.tail.takeChangedNames()));
    return this.known;
  }
}
