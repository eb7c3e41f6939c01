// An editor tells the server only of sources and headers. Generators' inputs and embedded files are polled instead.
import { GeneratorInputs } from "../build/generating/watched.ts";
import type { BuildRequest } from "../build/request.ts";
import { ignoringErrors } from "../support/files.ts";

export class OutsideInputs {
  private readonly generators = new GeneratorInputs();
  private request: BuildRequest | undefined;
  private embedded: readonly string[] = [];
  private seen = new Map<string, string | undefined>();

  private paths(): string[] {
    const { request, generators, embedded } = this;
    if (!request) return [];
    // A folder may be deleted while it is being read.
    const listed = ignoringErrors(["ENOENT"], () => generators.listed(request)) ?? [];
    return [...listed, ...generators.recorded(request), ...embedded];
  }

  private snapshot(): Map<string, string | undefined> {
    return new Map(this.paths().map((path) => [path, this.generators.contentOf(path)]));
  }

  /** Call it before a project is lowered, so that a file which is saved meanwhile counts as changed. */
  start(request: BuildRequest): void {
    this.request = request;
    this.seen = this.snapshot();
  }

  /** Takes in the inputs that lowering has found. `embedded` are absolute paths. */
  finish(embedded: readonly string[] = this.embedded): void {
    this.embedded = embedded;
    const { seen } = this;
    this.seen = new Map([...this.snapshot()].map(([path, hash]) => [path, seen.has(path) ? seen.get(path) : hash]));
  }

  /** Whether one of them has changed since the last call. */
  poll(): boolean {
    const before = this.seen;
    this.seen = this.snapshot();
    return [...before.keys(), ...this.seen.keys()].some((path) => before.get(path) !== this.seen.get(path));
  }
}
