import { mkdirSync, realpathSync } from "node:fs";
import { dirname, join, normalize, relative } from "node:path";
import type { HeaderName } from "../language/lex/directives.ts";
import type { MacroChanges } from "../language/preprocess/macro-table.ts";
import type { UnitName } from "../language/unit-name.ts";
import type { SourceFile } from "../project/discover.ts";
import { describePackage, type Package } from "../project/package.ts";
import { type Diagnostic, present } from "../support/diagnostic.ts";
import { isFile, isInside, remove, writeFile } from "../support/files.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { runTool, type ToolResult } from "../support/process.ts";
import type { Reporter } from "../support/reporter.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import { quoteWords } from "../support/words.ts";
import { assemblerWords } from "../toolchain/assembly.ts";
import { cCommand } from "../toolchain/c.ts";
import type { Compiler } from "../toolchain/compiler.ts";
import { canUseRootPlaceholder } from "../toolchain/debug-root.ts";
import { filesNamedBy, forcesInclude, hasDebugInfo, usesAuxiliaryFiles } from "../toolchain/flags.ts";
import { normalizeMessages } from "../toolchain/message-form.ts";
import type { SystemFlags, SystemLibrary } from "../toolchain/pkg-config.ts";
import { type CompilerOptions, type CompilerRun, CompilerRuns } from "./compiler-runs.ts";
import { FileHashes } from "./file-hashes.ts";
import { HeaderNames, includeFoldersIn } from "./include-path.ts";
import { profilesFor } from "./inputs/profiles.ts";
import { PackageFolders } from "./package-folders.ts";
import { runTasks, type Task, type Timed } from "./schedule.ts";
import type { State } from "./state.ts";
import type { Toolchain } from "./toolchain.ts";

export interface BuildRequest {
  /** The project first, then its dependencies. */
  packages: readonly Package[];
  toolchain: Toolchain;
  /** Where the programs go. lev's own files are in a hidden folder inside it. */
  folder: string;
  /** Set where several projects share the folder, and keeps their files apart. */
  member?: string;
  isStrict: boolean;
  /** Whether the project is built as it will be for those who depend on it: its defines reach only its own units. */
  isDependency?: boolean;
  /** Whether the objects are for someone else to link. */
  exportsObjects?: boolean;
  isOffline?: boolean;
  /** A header that comes before every unit, and is precompiled. Absolute. */
  preamble?: string;
  /** For every compile, and not for the link. */
  compileFlags?: string[];
  /** Byte strings that stand for the sources at these absolute paths, as an editor holds them. */
  unsaved?: ReadonlyMap<string, string>;
  /** Whether to find all the errors rather than the first. */
  keepsGoing?: boolean;
  /** Hears which source's compile had these errors. */
  onError?(path: string, diagnostics: Diagnostic[]): void;
  jobs: number;
  reporter: Reporter;
}

const MAX_NAME_BYTES = 150;

export function workFolder({ folder, member, isStrict }: BuildRequest): string {
  return join(folder, ".lev", member === undefined ? "" : `members/${member}`, isStrict ? "strict" : "fast");
}

export function statePath(request: BuildRequest): string {
  return join(workFolder(request), "state");
}

export function systemLibrariesOf(owner: Package): SystemLibrary[] {
  return Object.entries(owner.system).map(([name, bound]) => ({ name, bound, wantedBy: describePackage(owner) }));
}

/** A compiler takes a path that starts with one of these for an option, a file of options or its system root. */
function asOperand(path: string): string {
  return /^([-@=$]|$)/.test(path) ? `./${path}` : path;
}

/** A file name for a unit or a source's path, flat and distinct. */
export function fileStem(name: string, owner?: Package): string {
  const stem = name.replaceAll("::", ".");
  if (!owner && Buffer.byteLength(stem) <= MAX_NAME_BYTES) return stem;
  return `${stem.replace(/[^\w.]/g, "_").slice(-80)}-${actionKey(name, owner?.version && owner.name).slice(0, 8)}`;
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
  /** What decides a unit's meaning, other than text. A dependency's units have other include folders. */
  readonly flags: string[];
  readonly flagsKey: ActionKey;
  /** Changes when a header appears or goes. */
  readonly headersKey: ActionKey;
  /** Whether compiles write more than an object, as for coverage. */
  readonly hasAuxiliaryFiles: boolean;
  /** Whether debug info has a placeholder for the root, which the link fills in. */
  readonly hidesRoot: boolean;
  /** Whether a file's text comes before every unit. */
  readonly forcesInclude: boolean;
  /** Whether an include folder has a header that may take the place of one of the system's. */
  readonly hidesSystemHeaders: boolean;
  readonly headerNames: HeaderNames;
  readonly folders: PackageFolders;
  readonly timeline: Timed[] = [];
  private readonly commonFlags: string[];
  private readonly runs: CompilerRuns;
  private readonly work: string;
  private readonly wayToRoot: string;
  private scratchFiles = 0;

  constructor(
    readonly request: BuildRequest,
    readonly state: State,
    readonly system: SystemFlags,
    readonly predefined: MacroChanges,
  ) {
    ({ reporter: this.reporter, toolchain: this.toolchain } = request);
    const { compiler } = this.toolchain;
    this.project = present(request.packages[0], "project");
    this.root = this.project.root;
    this.hashes = new FileHashes(state, this.root);
    this.work =
      request.member === undefined ? this.shorten(workFolder(request)) : relative(this.root, workFolder(request));
    this.generated = this.workPath("src");
    remove(this.hashes.absolute(this.workPath("tmp")));
    for (const name of ["src", "obj", "probes", "footprints", "modules", "tmp"])
      mkdirSync(this.hashes.absolute(this.workPath(name)), { recursive: true });
    this.wayToRoot = relative(realpathSync(this.hashes.absolute(this.generated)), realpathSync(this.root));
    this.headerNames = new HeaderNames(this.root, compiler);
    this.commonFlags = [...system.compile, ...this.toolchain.flags, ...(request.compileFlags ?? [])];
    this.folders = new PackageFolders(this, this.commonFlags);
    this.flags = this.flagsOf(this.project);
    this.forcesInclude = forcesInclude(this.flags) || request.preamble !== undefined;
    this.hasAuxiliaryFiles = usesAuxiliaryFiles(this.flags);
    this.hidesRoot =
      hasDebugInfo(this.flags) &&
      compiler.target.includes("linux") &&
      !request.exportsObjects &&
      !this.hasAuxiliaryFiles &&
      canUseRootPlaceholder([...compiler.command, ...this.flags, ...this.toolchain.linkFlags], this.root);
    const searched = includeFoldersIn(this.commonFlags).map((folder) => this.hashes.absolute(folder));
    const headers = this.headerNames.keys([...this.folders.foldersOf(this.project), ...searched], request.packages);
    this.hidesSystemHeaders = headers.hiding.some((names) => names.length > 0);
    const profiles = profilesFor(this.flags, this.workPath("obj"), this.hashes);
    const named = [...filesNamedBy(this.flags), ...assemblerWords(this.flags), ...profiles].map((path) =>
      this.hashes.input(path),
    );
    const place = hasDebugInfo(this.flags) && !this.hidesRoot ? this.root : "";
    this.flagsKey = actionKey(
      LEV_IDENTITY,
      compiler.identity,
      this.flags,
      this.folders.key,
      named,
      predefined,
      headers.hiding,
      place,
      request.isStrict,
      request.preamble,
    );
    this.headersKey = headers.all;
    this.runs = new CompilerRuns(this, `${this.generated}/${this.wayToRoot}/`);
  }

  /** A path inside the project without the project's own, so that moving the project changes nothing. */
  shorten(path: string): string {
    if (path.startsWith(`${this.root}/`)) return path.slice(this.root.length + 1);
    return path === this.root ? "" : path;
  }

  /** The name by which messages, `__FILE__` and debuggers know a package's file. */
  pathIn(owner: Package, path: string): string {
    const isNeighbour = owner.isLocal && owner !== this.project && isInside(owner.root, path);
    return asOperand(isNeighbour ? relative(this.root, path) : this.shorten(path));
  }

  workPath(...parts: string[]): string {
    return `${this.work}/${parts.join("/")}`;
  }

  /** A name that no other process has used, in a folder that each build empties. */
  scratchPath(extension: string): string {
    return this.workPath("tmp", `${process.pid}-${this.scratchFiles++}.${extension}`);
  }

  /** A file with this text, which lasts for this build. */
  writeOnce(extension: string, text: string): string {
    const path = this.workPath("tmp", `${actionKey(text)}.${extension}`);
    if (!isFile(this.hashes.absolute(path), false)) writeFile(this.hashes.absolute(path), text);
    return path;
  }

  declarationFile(name: UnitName): string {
    return `${fileStem(name)}.lev.h`;
  }

  /** The path by which a generated file reaches a file that the compiler knows by this one. */
  fromGenerated(path: string): string {
    return path.startsWith("/") ? path : `${this.wayToRoot}/${path}`;
  }

  /** How a generated file names what a source means by this header, if the name alone would not find it. */
  locate(owner: Package, file: SourceFile, header: HeaderName): string | undefined {
    const { name, quoted } = header;
    const beside = `${dirname(file.path)}/${name}`;
    if (name.startsWith("/")) return undefined;
    if (!quoted || !isFile(beside)) return this.folders.locate(owner, header);
    return this.folders.pathOf(name.includes("..") ? realpathSync(beside) : normalize(beside));
  }

  isGenerated(path: string): boolean {
    return path.startsWith(this.work) && path[this.work.length] === "/";
  }

  /** Runs compiles or links, with a live line on a terminal, and notes their times. */
  async runTasks(tasks: readonly Task[]): Promise<void> {
    await runTasks(tasks, this.request.jobs, {
      onProgress: (progress) => this.reporter.progress(progress),
      timeline: this.timeline,
      keepsGoing: this.request.keepsGoing,
    });
  }

  async runTool(command: string[], env?: Record<string, string>): Promise<ToolResult> {
    this.reporter.detail("Running", quoteWords(command));
    const result = await runTool(command, { cwd: this.root, env });
    return { ...result, stderr: normalizeMessages(result.stderr) };
  }

  flagsOf(owner: Package): string[] {
    return [...this.folders.flagsOf(owner), ...this.commonFlags];
  }

  compilerFor({ isC }: CompilerOptions): Compiler {
    return (isC && this.toolchain.c?.compiler) || this.toolchain.compiler;
  }

  /** The compiler with the flags that decide what the code means. */
  compilerCommand({ owner = this.project, isLaunched, isC, hasPreamble }: CompilerOptions = {}): string[] {
    const { compiler, c, launcher } = this.toolchain;
    const { preamble } = this.request;
    if (isC) return cCommand(present(c, "C compiler"), this.flagsOf(owner));
    return [
      ...((isLaunched && launcher) || compiler).command,
      ...this.flagsOf(owner),
      ...(preamble && !hasPreamble ? ["-include", preamble] : []),
    ];
  }

  /** Runs the compiler with the build's flags, and through the launcher if asked. */
  runCompiler(args: string[], options: CompilerOptions = {}): Promise<CompilerRun> {
    return this.runs.run(args, options);
  }
}
