import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";

function xdgFolder(variable: string, fallback: string): string {
  const value = process.env[variable];
  return join(value && isAbsolute(value) ? value : join(homedir(), fallback), "lev");
}

/** Per-user files that cannot be made again, such as the default registry. */
export function dataFolder(): string {
  const home = process.env.LEV_HOME;
  return home ? resolve(home) : xdgFolder("XDG_DATA_HOME", ".local/share");
}

/** Per-user files that lev makes again when they are gone. */
export function cacheFolder(): string {
  const home = process.env.LEV_HOME;
  return home ? resolve(home, "cache") : xdgFolder("XDG_CACHE_HOME", ".cache");
}
