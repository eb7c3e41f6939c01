import type { MacroChanges } from "../language/preprocess/macro-table.ts";
import type { Package } from "../project/package.ts";
import { present } from "../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { releaseGarbage } from "../support/memory.ts";
import { runTool, type ToolResult } from "../support/process.ts";
import type { Reporter } from "../support/reporter.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import { quoteWords } from "../support/words.ts";
import { assemblerWords } from "../toolchain/assembly.ts";
import { type CCompiler, cCommand } from "../toolchain/c.ts";
import type { Compiler } from "../toolchain/compiler.ts";
import { canUseRootPlaceholder } from "../toolchain/debug-root.ts";
import { filesNamedBy, forcesInclude, hasDebugInfo, usesAuxiliaryFiles } from "../toolchain/flags.ts";
import { normalizeMessages } from "../toolchain/message-form.ts";
import type { SystemFlags } from "../toolchain/pkg-config.ts";
import { platformOf } from "../toolchain/platform.ts";
import type { KeyParts } from "./actions/action.ts";
import { FileHashes } from "./actions/file-hashes.ts";
import { ResultCache } from "./actions/result-cache.ts";
import { ActionRunner } from "./actions/runner.ts";
import { runTasks, type Task } from "./actions/schedule.ts";
import type { State } from "./actions/state.ts";
import type { RemoteCache } from "./cache/remote.ts";
import { HeaderCopies } from "./inputs/header-copies.ts";
import { HeaderNames, includeFoldersIn } from "./inputs/include-path.ts";
import { PackageFolders } from "./inputs/package-folders.ts";
import { profilesFor } from "./inputs/profiles.ts";
import { UnlistedInputs } from "./inputs/unlisted.ts";
import { BuildPaths } from "./paths.ts";
import type { BuildRequest } from "./request.ts";
import type { Toolchain } from "./toolchain.ts";

export interface CommandOptions {
  /** The package whose include folders it gets; the project if absent. */
  owner?: Package;
  /** Whether it goes through the launcher, such as ccache or distcc. */
  isLaunched?: boolean;
  isC?: boolean;
  /** Whether it uses or makes a precompiled header, which then has the request's preamble in it. */
  hasPch?: boolean;
}

const MIN_ACTIONS_TO_COLLECT = 200;

/** What the steps of one build share: its paths, its flags, and the runner of its actions. */
export class Session extends BuildPaths {
  readonly reporter: Reporter;
  readonly toolchain: Toolchain;
  readonly hashes: FileHashes;
  readonly cache: ResultCache;
  readonly actions: ActionRunner;
  readonly folders: PackageFolders;
  readonly copies: HeaderCopies;
  readonly unlisted: UnlistedInputs;
  /** The flags that decide what the project's code means. A dependency's units have other include folders. */
  readonly flags: string[];
  readonly flagsKey: ActionKey;
  /** The part of a key for `flagsKey`, which nearly every action has. */
  readonly flagsPart: KeyParts;
  /** The part of a key that changes when a header appears or goes. */
  readonly headersPart: KeyParts;
  /** Whether compiles write more than an object, as for coverage. */
  readonly hasAuxiliaryFiles: boolean;
  /** Whether debug info has a placeholder for the project's folder, which the link fills in. */
  readonly usesRootPlaceholder: boolean;
  /** Whether a header is included before every unit, as by `-include`. */
  readonly forcesInclude: boolean;
  /** Whether an include folder has a header that may take the place of one of the system's. */
  readonly hidesSystemHeaders: boolean;
  /** Set once the build turns out to have C files. */
  c: CCompiler | undefined;
  /** Set once a depfile lacks the system headers. Later compiles then override the wrapper's `-MMD`. */
  overridesDepfileFlags = false;
  private readonly commonFlags: string[];

  constructor(
    request: BuildRequest,
    readonly state: State,
    readonly system: SystemFlags,
    readonly predefined: MacroChanges,
    remote?: RemoteCache,
  ) {
    super(request);
    ({ reporter: this.reporter, toolchain: this.toolchain } = request);
    const { compiler } = this.toolchain;
    this.hashes = new FileHashes(state, this.root);
    this.cache = new ResultCache(this.hashes, this.reporter, remote);
    this.actions = new ActionRunner(state, this.hashes, this.cache, this.reporter);
    this.unlisted = new UnlistedInputs(this.hashes, compiler.includeFolders, (path) => this.isGenerated(path));
    this.commonFlags = [...system.compile, ...this.toolchain.flags, ...(request.compileFlags ?? [])];
    const headerNames = new HeaderNames(this.root, compiler);
    this.folders = new PackageFolders(this, this.hashes, headerNames, this.commonFlags);
    this.copies = new HeaderCopies(this, this.hashes, this.folders);
    this.flags = this.flagsOf(this.project);
    this.forcesInclude = forcesInclude(this.flags) || request.preamble !== undefined;
    this.hasAuxiliaryFiles = usesAuxiliaryFiles(this.flags);
    this.usesRootPlaceholder =
      hasDebugInfo(this.flags) &&
      platformOf(compiler.target).name === "linux" &&
      !request.exportsObjects &&
      !this.hasAuxiliaryFiles &&
      canUseRootPlaceholder([...compiler.command, ...this.flags, ...this.toolchain.linkFlags], this.root);
    const searched = includeFoldersIn(this.commonFlags).map((folder) => this.hashes.absolute(folder));
    const headers = headerNames.keys([...this.folders.foldersOf(this.project), ...searched], request.packages);
    this.hidesSystemHeaders = headers.hiding.some((names) => names.length > 0);
    const profiles = profilesFor(this.flags, this.workPath("obj"), this.hashes);
    const named = [...filesNamedBy(this.flags), ...assemblerWords(this.flags), ...profiles].map((path) =>
      this.hashes.input(path),
    );
    const place = hasDebugInfo(this.flags) && !this.usesRootPlaceholder ? this.root : "";
    this.flagsKey = actionKey(
      LEV_IDENTITY,
      compiler.identity,
      this.flags,
      this.toolchain.byNameFlags,
      this.folders.key,
      this.copies.key,
      named,
      predefined,
      headers.hiding,
      place,
      request.isStrict,
      request.preamble,
    );
    this.flagsPart = { "the compiler, its flags or lev": this.flagsKey };
    this.headersPart = { "the set of header files": headers.all };
  }

  /** A build that runs few actions makes little garbage, and is better off without the pause. */
  releaseGarbage(): void {
    if (this.actions.timeline.length >= MIN_ACTIONS_TO_COLLECT) releaseGarbage();
  }

  /** Runs compiles or links, with a live line on a terminal. */
  async runTasks(tasks: readonly Task[]): Promise<void> {
    await runTasks(tasks, this.request.jobs, {
      onProgress: (progress) => this.reporter.progress(progress),
      keepsGoing: this.request.keepsGoing,
    });
  }

  async runTool(command: string[], env?: Record<string, string>): Promise<ToolResult> {
    this.reporter.detail("Running", quoteWords(command));
    const result = await runTool(command, { cwd: this.root, env });
    return { ...result, stderr: normalizeMessages(result.stderr) };
  }

  flagsOf(owner: Package): string[] {
    // A library's sources must find its own `config.h` before another library's.
    const own = owner.library?.includeDirs.flatMap((folder) => ["-isystem", folder]) ?? [];
    return [...this.copies.includeFlagsOf(owner), ...own, ...this.commonFlags];
  }

  compilerFor({ isC }: CommandOptions): Compiler {
    return (isC && this.c?.compiler) || this.toolchain.compiler;
  }

  /** The compiler with the flags that decide what the code means. */
  compilerCommand({ owner = this.project, isLaunched, isC, hasPch }: CommandOptions = {}): string[] {
    const { compiler, launcher, byNameFlags = [] } = this.toolchain;
    const { preamble } = this.request;
    if (isC) return cCommand(present(this.c, "C compiler"), this.flagsOf(owner));
    return [
      ...((isLaunched && launcher) || compiler).command,
      ...byNameFlags,
      ...this.flagsOf(owner),
      ...(preamble && !hasPch ? ["-include", preamble] : []),
    ];
  }
}
