import { mkdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, normalize, relative } from "node:path";
import type { MacroChanges } from "../language/preprocess/probe-output.ts";
import type { UnitName } from "../language/unit-name.ts";
import type { SourceFile } from "../project/discover.ts";
import type { Package } from "../project/package.ts";
import { type Diagnostic, present } from "../support/diagnostic.ts";
import { isFile, isInside, remove } from "../support/files.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { type Finished, runTool } from "../support/process.ts";
import type { Reporter } from "../support/reporter.ts";
import { quoteWords } from "../support/words.ts";
import { parseDepfile } from "../toolchain/depfile.ts";
import { messageFlags } from "../toolchain/flags.ts";
import { failureMessages, parseMessages } from "../toolchain/messages.ts";
import type { SystemFlags } from "../toolchain/pkg-config.ts";
import { FileHashes } from "./file-hashes.ts";
import type { State } from "./state.ts";
import type { Toolchain } from "./toolchain.ts";

export interface BuildRequest {
  /** The project first, then its dependencies. */
  packages: readonly Package[];
  toolchain: Toolchain;
  /** Where the programs go. lev's own files are in a hidden folder inside it. */
  folder: string;
  isStrict: boolean;
  jobs: number;
  reporter: Reporter;
}

export interface CompilerRun extends Finished {
  /** On failure at least one is an error. */
  diagnostics: Diagnostic[];
  /** The files that it read, but for those that lev generated. */
  inputs: string[];
  startedAt: number;
}

const MOST_NAME_BYTES = 150;

export function workFolder({ folder, isStrict }: BuildRequest): string {
  return join(folder, ".lev", isStrict ? "strict" : "fast");
}

/** A file name for a unit or a source's path, flat and distinct. */
export function fileStem(name: string, owner?: Package): string {
  const stem = name.replaceAll("::", ".");
  if (!owner && Buffer.byteLength(stem) <= MOST_NAME_BYTES) return stem;
  return `${stem.replace(/[^\w.]/g, "_").slice(-80)}-${actionKey(name, owner?.name).slice(0, 8)}`;
}

/** What the steps of one build share. The compiler runs in `root`, and every relative path starts from there. */
export class Session {
  readonly root: string;
  readonly project: Package;
  readonly hashes: FileHashes;
  readonly reporter: Reporter;
  readonly toolchain: Toolchain;
  /** The folder of the generated headers and sources. */
  readonly generated: string;
  /** What decides a unit's meaning, other than text. */
  readonly flags: string[];
  readonly flagsKey: ActionKey;
  /** Changes when a header appears or goes, since a new one can hide another or flip `__has_include`. */
  readonly headersKey: ActionKey;
  private readonly work: string;
  private readonly wayToRoot: string;
  private runs = 0;

  constructor(
    readonly request: BuildRequest,
    readonly state: State,
    readonly system: SystemFlags,
    readonly predefined: MacroChanges,
  ) {
    ({ reporter: this.reporter, toolchain: this.toolchain } = request);
    this.project = present(request.packages[0], "project");
    this.root = this.project.root;
    this.hashes = new FileHashes(state, this.root);
    this.work = this.shorten(workFolder(request));
    this.generated = this.workPath("src");
    for (const name of ["src", "obj", "probes"])
      mkdirSync(this.hashes.absolute(this.workPath(name)), { recursive: true });
    this.wayToRoot = relative(realpathSync(this.hashes.absolute(this.generated)), realpathSync(this.root));
    const includes = request.packages.flatMap((each) =>
      each.includeDirs.map((folder) => `-I${this.shorten(folder) || "."}`),
    );
    this.flags = [
      ...includes.map((flag) => (flag === "-I-" ? "-I./-" : flag)),
      ...system.compile,
      ...this.toolchain.flags,
    ];
    this.flagsKey = actionKey(this.toolchain.compiler.identity, this.flags, predefined);
    this.headersKey = actionKey(request.packages.flatMap((each) => each.headers.map((path) => this.shorten(path))));
  }

  /** A path inside the project without the project's own, so that moving the project changes nothing. */
  shorten(path: string): string {
    if (path.startsWith(`${this.root}/`)) return path.slice(this.root.length + 1);
    return path === this.root ? "" : path;
  }

  /** The name by which messages, `__FILE__` and debuggers know a source. */
  sourcePath(file: SourceFile, owner: Package): string {
    return owner.isLocal && owner !== this.project ? relative(this.root, file.path) : this.shorten(file.path);
  }

  workPath(...parts: string[]): string {
    return join(this.work, ...parts);
  }

  declarationFile(name: UnitName): string {
    return `${fileStem(name)}.lev.h`;
  }

  /** How a generated file includes a header that lies beside a source, if there is one by that name. */
  locate(file: SourceFile, name: string): string | undefined {
    const path = `${dirname(file.path)}/${name}`;
    if (name.startsWith("/") || !isFile(path)) return undefined;
    const real = name.includes("..") ? realpathSync(path) : normalize(path);
    return isInside(this.root, real) ? `${this.wayToRoot}/${this.shorten(real)}` : real;
  }

  /** Undoes the detour through the generated files' folder, so that a header is known by its own path. */
  private withoutDetour(text: string): string {
    return text.replaceAll(`${this.generated}/${this.wayToRoot}/`, "");
  }

  isGenerated(path: string): boolean {
    return path.startsWith(`${this.work}/`);
  }

  async runTool(command: string[]): Promise<Finished> {
    this.reporter.detail("Running", quoteWords(command));
    return await runTool(command, { cwd: this.root });
  }

  /** Runs the compiler with the build's flags. */
  async runCompiler(args: string[], flags = this.flags): Promise<CompilerRun> {
    const { compiler } = this.toolchain;
    const depfile = this.workPath(`run-${this.runs++}.d`);
    const prefixMap = `-ffile-prefix-map=${this.generated}/${this.wayToRoot}/=`;
    const startedAt = Date.now();
    const result = await this.runTool([
      ...compiler.command,
      ...flags,
      ...messageFlags(compiler),
      prefixMap,
      "-MD",
      "-MF",
      depfile,
      "-MT",
      "x",
      ...args,
    ]);
    const read = result.ok ? parseDepfile(this.withoutDetour(readFileSync(this.hashes.absolute(depfile), "utf8"))) : [];
    remove(this.hashes.absolute(depfile));
    const messages = parseMessages(this.withoutDetour(result.stderr), (path) => this.isGenerated(path));
    const diagnostics = result.ok ? messages : failureMessages(messages, "the compiler", result.signal);
    return { ...result, diagnostics, inputs: read.filter((path) => !this.isGenerated(path)), startedAt };
  }
}
