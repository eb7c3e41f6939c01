// The preamble is the project's standard headers, precompiled. It lives in the user's cache, for all projects.
import { readdirSync, renameSync, statSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { isCLibraryHeader } from "../../language/lex/standard-headers.ts";
import { readCachedJson, remove, writeAtomically, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { count } from "../../support/text.ts";
import { precompiledSuffix, precompileFlags, usePrecompiledFlags } from "../../toolchain/flags.ts";
import type { Session } from "../session.ts";

export interface Preamble {
  flags: string[];
  /** The headers in it, which compilers leave out of a compile's own list of inputs. */
  inputs: string[];
  /** Whether a file is the preamble's own. */
  owns(path: string): boolean;
}

interface Stored {
  inputs: string[];
  key: ActionKey;
  size: number;
}

/** Precompiling takes about as long as three compiles that parse the headers themselves. */
export const FEWEST_USERS = 4;
const MOST_KEPT = 8;

/** The headers worth precompiling, given those that each unit has in sight. Every user pays for each one. */
export function chooseHeaders(inSight: readonly ReadonlySet<string>[]): string[] {
  const users = new Map<string, number>();
  for (const headers of inSight) for (const header of headers) users.set(header, (users.get(header) ?? 0) + 1);
  const fewest = Math.max(1, Math.min(3, Math.floor(inSight.length / 4)));
  const chosen = [...users].filter(([, amount]) => amount >= fewest).map(([header]) => header);
  return chosen.every(isCLibraryHeader) ? [] : chosen.sort();
}

/** Each preamble takes tens of megabytes, so only those used last are kept. */
function evict(parent: string): void {
  const usedAt = (name: string): number => statSync(join(parent, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const newestFirst = readdirSync(parent).sort((left, right) => usedAt(right) - usedAt(left));
  for (const name of newestFirst.slice(MOST_KEPT)) remove(join(parent, name));
}

export class PreambleCache {
  private readonly folder: string;
  private readonly header: string;
  private readonly compiled: string;

  constructor(
    private readonly session: Session,
    private readonly headers: readonly string[],
  ) {
    // GCC ignores a precompiled header without a word when flags differ, so the flags are part of its key.
    // An include folder can hide a standard header, which ties the preamble to that project.
    const place = session.flags.some((flag) => /^-(I|i)/.test(flag)) ? [session.root, session.headersKey] : [];
    this.folder = join(cacheFolder(), "preambles", actionKey(session.flagsKey, headers, place));
    this.header = join(this.folder, "preamble.h");
    this.compiled = this.header + precompiledSuffix(session.toolchain.compiler);
  }

  find(): Preamble | undefined {
    const stored = readCachedJson<Stored>(join(this.folder, "inputs.json"));
    const size = statSync(this.compiled, { throwIfNoEntry: false })?.size;
    if (!stored?.inputs || stored.size !== size || !this.session.hashes.matches(stored.inputs, stored.key))
      return undefined;
    utimesSync(this.folder, new Date(), new Date());
    return this.describe(stored.inputs);
  }

  private describe(inputs: string[]): Preamble {
    return {
      flags: usePrecompiledFlags(this.session.toolchain.compiler, this.header),
      inputs,
      owns: (path) => dirname(path) === this.folder,
    };
  }

  /** Gives nothing if the headers do not compile: the units' own compiles then say why, at the right place. */
  async make(): Promise<Preamble | undefined> {
    const { session } = this;
    return await withLock(join(this.folder, "lock"), async () => {
      const found = this.find();
      if (found) return found;
      session.reporter.status("Precompiling", count(this.headers.length, "standard header"));
      remove(join(this.folder, "inputs.json"));
      writeFile(this.header, this.headers.map((name) => `#include <${name}>\n`).join(""));
      const draft = `${this.compiled}.draft`;
      const run = await session.runCompiler([
        ...precompileFlags(session.toolchain.compiler),
        "-c",
        this.header,
        "-o",
        draft,
      ]);
      if (!run.ok) return undefined;
      renameSync(draft, this.compiled);
      const inputs = run.inputs.filter((path) => path !== this.header);
      const stored: Stored = {
        inputs,
        key: session.hashes.keyOf(inputs, run.startedAt),
        size: statSync(this.compiled).size,
      };
      writeAtomically(join(this.folder, "inputs.json"), JSON.stringify(stored));
      evict(dirname(this.folder));
      return this.describe(inputs);
    });
  }
}
