import { Refusal } from "../src/packages/registries/registry.ts";
import { formatBytes } from "../src/support/bytes.ts";

const MINUTE = 60_000;
const MAX_CLIENTS = 100_000;

export class TooManyRequests extends Refusal {
  constructor(
    readonly seconds: number,
    limit: string,
  ) {
    super(429, `too many requests: the limit is ${limit}`, { hint: `try again in ${seconds} s` });
  }
}

/** A token bucket for each client, which holds a minute's requests and refills evenly. A rate of 0 means no limit. */
export class RateLimit {
  /** When each client's bucket will be full again. */
  private readonly fullAt = new Map<string, number>();

  constructor(
    private readonly perMinute: number,
    private readonly what: string,
    private readonly now: () => number = Date.now,
  ) {}

  /** Fails if the client has nothing left. */
  take(client: string, amount = 1): void {
    if (this.perMinute === 0) return;
    const [now, cost] = [this.now(), MINUTE / this.perMinute];
    const fullAt = Math.max(now, this.fullAt.get(client) ?? now);
    const wait = Math.round(fullAt + cost - now - MINUTE);
    if (wait > 0) throw new TooManyRequests(Math.ceil(wait / 1000), `${this.perMinute} ${this.what} a minute`);
    // The map keeps its order, so the client that was seen longest ago comes first.
    this.fullAt.delete(client);
    if (this.fullAt.size >= MAX_CLIENTS) this.fullAt.delete(this.fullAt.keys().next().value ?? "");
    this.fullAt.set(client, fullAt + amount * cost);
  }
}

export function checkSize(bytes: number, limit: number): void {
  if (bytes <= limit) return;
  throw new Refusal(413, `the upload has ${formatBytes(bytes)}, and the limit is ${formatBytes(limit)}`, {
    hint: "publish less, or ask whoever runs the registry to raise `--max-upload`",
  });
}
