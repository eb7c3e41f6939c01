import { isAbsolute, join, resolve } from "node:path";

/** Resolved at the start, before `-C` changes the folder. */
const LEV_HOME = process.env.LEV_HOME ? resolve(process.env.LEV_HOME) : undefined;

function xdgFolder(variable: string, fallback: string): string {
  const value = process.env[variable];
  if (value && isAbsolute(value)) return join(value, "lev");
  return join(process.env.HOME || require("node:os").homedir(), fallback, "lev");
}

/** The folder for per-user files that cannot be recreated, such as the default registry. */
export function dataFolder(): string {
  return LEV_HOME ?? xdgFolder("XDG_DATA_HOME", ".local/share");
}

/** The folder for per-user files that lev recreates if they are deleted. */
export function cacheFolder(): string {
  return LEV_HOME ? join(LEV_HOME, "cache") : xdgFolder("XDG_CACHE_HOME", ".cache");
}

/** Per-user settings and tokens. */
export function configFolder(): string {
  return LEV_HOME ?? xdgFolder("XDG_CONFIG_HOME", ".config");
}
