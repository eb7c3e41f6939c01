import { join } from "node:path";
import { readCachedJson, writeIfPossible } from "./files.ts";
import { cacheFolder } from "./home.ts";

/** A result that is kept as a JSON file in the user's cache. Use it as `cached.read() ?? cached.write(compute())`. */
export class CachedJson<T> {
  private readonly path: string;

  /** `name` holds a hash of what the result depends on. `isValid` checks whatever that hash cannot cover. */
  constructor(
    folder: "compilers" | "interfaces",
    name: string,
    private readonly isValid: (value: T) => boolean = () => true,
  ) {
    this.path = join(cacheFolder(), folder, `${name}.json`);
  }

  read(): T | undefined {
    const value = readCachedJson<T>(this.path);
    return value && this.isValid(value) ? value : undefined;
  }

  /** Returns the value, even if the cache cannot be written. */
  write(value: T): T {
    writeIfPossible(this.path, JSON.stringify(value));
    return value;
  }
}
