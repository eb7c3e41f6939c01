// A preamble is headers that many units include, precompiled. It lives in the user's cache, for all projects.
import { renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, readCachedJson, remove, writeAtomically } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { precompiledSuffix, precompileFlags, usePrecompiledFlags } from "../../toolchain/flags.ts";
import { RACY_INPUTS } from "../file-hashes.ts";
import type { Session } from "../session.ts";
import { noteGrowth } from "./eviction.ts";
import { markUsed } from "./local.ts";

export interface Preamble {
  flags: string[];
  /** The headers in it, which compilers leave out of a compile's own list of inputs. */
  inputs: string[];
  mentionsAssemblerInput: boolean;
  /** Whether a file is the preamble's own. */
  owns(path: string): boolean;
}

interface Stored extends Pick<Preamble, "inputs" | "mentionsAssemblerInput"> {
  key: ActionKey;
  /** Of the files as they were made. Hashing a hundred megabytes for each build would undo the gain. */
  signatures: string;
}

export class PreambleCache {
  private readonly folder: string;
  private readonly header: string;
  private readonly compiled: string;
  private readonly record: string;

  constructor(
    private readonly session: Session,
    private readonly lines: readonly string[],
    private readonly owner = session.project,
  ) {
    // GCC ignores a precompiled header without a word when flags differ, so the flags are part of its key.
    // A relative include folder ties the preamble to its project.
    const place = session.flags.some((flag) => /^-(I|i[a-z]+)([^/]|$)/.test(flag) && !/^-i[a-z]+\//.test(flag))
      ? session.root
      : "";
    const headers = lines.some((line) => /[./]/.test(line)) || place ? session.headersKey : "";
    this.folder = join(
      cacheFolder(),
      "preambles",
      actionKey(session.flagsKey, session.folders.flagsOf(owner), lines, place, headers),
    );
    this.header = join(this.folder, "preamble.h");
    this.compiled = this.header + precompiledSuffix(session.toolchain.compiler);
    this.record = join(this.folder, "inputs.json");
  }

  /** Clang also refuses a precompiled header whose inputs have other times, whatever their content. */
  private signatures(inputs: readonly string[]): string {
    const timed =
      this.session.toolchain.compiler.family === "clang"
        ? inputs.map((path) => this.session.hashes.absolute(path))
        : [];
    return actionKey([this.header, this.compiled, ...timed].map((path) => statusOf(path)?.signature));
  }

  find(): Preamble | undefined {
    const stored = readCachedJson<Stored>(this.record);
    if (!Array.isArray(stored?.inputs) || stored.signatures !== this.signatures(stored.inputs)) return undefined;
    if (!this.session.hashes.matches(stored.inputs, stored.key)) return undefined;
    markUsed(this.folder);
    return this.describe(stored);
  }

  private describe({ inputs, mentionsAssemblerInput }: Stored): Preamble {
    const flags = usePrecompiledFlags(this.session.toolchain.compiler, this.header);
    return { flags, inputs, mentionsAssemblerInput, owns: (path) => dirname(path) === this.folder };
  }

  private async precompile(): Promise<Preamble | undefined> {
    const { session } = this;
    remove(this.record);
    writeAtomically(this.header, `${this.lines.join("\n")}\n`);
    const draft = `${this.compiled}.${process.pid}`;
    const run = await session.runCompiler(
      [...precompileFlags(session.toolchain.compiler), "-c", this.header, "-o", draft],
      { owner: this.owner, hasPreamble: true },
    );
    if (!run.ok) return undefined;
    const inputs = run.inputs.filter((path) => !path.startsWith(`${this.folder}/`));
    const key = session.hashes.keyOf(inputs, run.startedAt);
    renameSync(draft, this.compiled);
    const stored = {
      inputs,
      key,
      signatures: this.signatures(inputs),
      mentionsAssemblerInput: run.mentionsAssemblerInput,
    };
    writeAtomically(this.record, JSON.stringify(stored));
    noteGrowth(statSync(this.compiled).size);
    // With a header that was saved meanwhile, or a cache too small for it, there is nothing to use.
    return key !== RACY_INPUTS && statusOf(this.compiled) ? this.describe(stored) : undefined;
  }

  /** Gives nothing if that fails for any reason: the units' own compiles then say why, at the right place. */
  async make(): Promise<Preamble | undefined> {
    try {
      return await withLock(join(this.folder, "lock"), async () => this.find() ?? (await this.precompile()));
    } catch (thrown) {
      if (errorCode(thrown) === undefined) throw thrown;
      return undefined;
    }
  }
}
