// Compiles the old project unchanged, to learn what its text cannot tell: which sources build here, which symbols they
// define and use, and which macros are defined when each header is included.

import { realpathSync } from "node:fs";
import { join } from "node:path";
import { parseDefine } from "../../language/lex/directives.ts";
import type { Standard } from "../../project/manifest.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { isFile, withOpenFile } from "../../support/files.ts";
import { runTool, type ToolResult } from "../../support/process.ts";
import { mapWithProgress } from "../../support/progress.ts";
import type { Reporter } from "../../support/reporter.ts";
import { compareText, fromBytes } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { Compiler } from "../../toolchain/compiler.ts";
import { BINDING, readSymbols } from "../../toolchain/elf.ts";
import { flagsFromEnvironment, messageFlags, withStandardName } from "../../toolchain/flags.ts";
import type { Command } from "./compile-commands.ts";
import type { OldFile } from "./old-file.ts";
import type { OldProject } from "./old-project.ts";

export interface CompiledSource {
  /** The headers from outside the project that its own files include here. */
  externalHeaders: Set<string>;
  strongSymbols: Set<string>;
  /** Inline functions and template instantiations, which any number of objects may define. */
  weakSymbols: Set<string>;
  undefinedSymbols: Set<string>;
  /**
   * For each project header that it reads: the macros that the header references and that were set before it, and by
   * which file.
   */
  reads: Map<OldFile, Map<string, OldFile>>;
}

const EVENT = /^#(?: \d+ "(.*)"((?: \d)*)|(?:define|undef) (\w+).*)$/gm;

export class TrialBuild {
  readonly built = new Map<OldFile, CompiledSource>();
  /** The first error of each source that does not compile. */
  readonly failed = new Map<OldFile, string>();
  /** Set if some source needs the compiler's extensions. */
  usesExtensions = false;
  private readonly byPath = new Map<string, OldFile | undefined>();
  private objects = 0;

  constructor(
    private readonly project: OldProject,
    private readonly compiler: Compiler,
    private readonly std: Standard,
    private readonly scratch: string,
    private readonly jobs: number,
    private readonly reporter: Reporter,
  ) {}

  private run(
    file: OldFile,
    command: Omit<Command, "source">,
    args: string[],
    isExtended = this.usesExtensions,
  ): Promise<ToolResult> {
    const std = withStandardName(this.compiler, `-std=${isExtended ? this.std.replace("c", "gnu") : this.std}`);
    const language = isCFile(file.path)
      ? ["-x", "c", ...flagsFromEnvironment("CFLAGS")]
      : ["-x", "c++", std, ...flagsFromEnvironment("CXXFLAGS")];
    const own = [
      ...command.includeDirs.map((folder) => `-I${folder}`),
      ...command.defines.map((define) => `-D${define}`),
      ...command.forced.flatMap((path) => ["-include", path]),
      ...command.flags,
    ];
    return runTool(
      [...this.compiler.command, ...messageFlags(this.compiler), "-w", ...own, ...language, ...args, file.path],
      { cwd: this.scratch },
    );
  }

  private firstError({ stderr }: ToolResult): string {
    const line = stderr.split("\n").find((each) => /error/.test(each)) ?? stderr.trim();
    return line.replaceAll(`${this.project.root}/`, "").replace(/:\d+: (fatal )?error/, "");
  }

  private fileAt(escaped: string): OldFile | undefined {
    return getOrCreate(this.byPath, escaped, () => {
      const path = fromBytes(escaped.replace(/\\(.)/g, "$1"));
      return isFile(path) ? this.project.files.get(realpathSync(path)) : undefined;
    });
  }

  /** `-D` flags count as the source's own macros. */
  private readsOf(
    source: OldFile,
    output: string,
    defines: readonly string[],
  ): Pick<CompiledSource, "reads" | "externalHeaders"> {
    const externalHeaders = new Set<string>();
    const reads: CompiledSource["reads"] = new Map();
    const setBy = new Map(defines.map((define) => [parseDefine(define).name, source]));
    let current: OldFile | undefined;
    for (const [, path, flags, macro] of output.matchAll(EVENT)) {
      const entered = flags?.startsWith(" 1")
        ? current?.includes.find(({ target, name }) => !target && path?.endsWith(`/${name}`))
        : undefined;
      if (entered) externalHeaders.add(entered.name);
      if (path !== undefined) current = this.fileAt(path);
      if (macro !== undefined && current) setBy.set(macro, current);
      if (!current || current === source || !flags?.startsWith(" 1") || reads.has(current)) continue;
      const { identifiers } = current;
      reads.set(current, new Map([...setBy].filter(([name]) => identifiers.has(name))));
    }
    return { reads, externalHeaders };
  }

  private async trySource(file: OldFile, command: Command): Promise<void> {
    const object = join(this.scratch, `${this.objects++}.o`);
    let compiled = await this.run(file, command, ["-c", "-o", object], false);
    if (!compiled.ok && !command.std?.startsWith("c++") && !/No such file|not found/.test(compiled.stderr)) {
      const extended = await this.run(file, command, ["-c", "-o", object], true);
      if (extended.ok) [compiled, this.usesExtensions] = [extended, true];
    }
    if (!compiled.ok || file.problem) return void this.failed.set(file, file.problem ?? this.firstError(compiled));
    const symbols = withOpenFile(object, "r", readSymbols)?.symbols ?? [];
    const named = (test: (symbol: (typeof symbols)[number]) => boolean): Set<string> =>
      new Set(symbols.filter(test).map(({ name }) => name));
    const { stdout } = await this.run(file, command, ["-E", "-dD"]);
    this.built.set(file, {
      strongSymbols: named(({ isDefined, binding }) => isDefined && binding === BINDING.global),
      weakSymbols: named(({ isDefined, binding }) => isDefined && binding !== BINDING.global),
      undefinedSymbols: named(({ isDefined }) => !isDefined),
      ...this.readsOf(file, stdout.toString("latin1"), command.defines),
    });
  }

  private async each(files: readonly OldFile[], work: (file: OldFile) => Promise<void>): Promise<void> {
    await mapWithProgress(files, { verb: "Checking", jobs: this.jobs, reporter: this.reporter }, work);
  }

  async trySources(): Promise<void> {
    const { commands } = this.project;
    await this.each([...commands.keys()], (file) => this.trySource(file, commands.get(file)?.[0] as Command));
    // The compiles finish in any order, and the result must not depend on that.
    const sorted = [...this.built].sort(([left], [right]) => compareText(left.name, right.name));
    this.built.clear();
    for (const [file, compiledSource] of sorted) this.built.set(file, compiledSource);
  }

  /** The first error of each header that does not compile by itself. */
  async tryHeaders(
    headers: readonly OldFile[],
    commandFor: (header: OldFile) => Omit<Command, "source">,
  ): Promise<Map<OldFile, string>> {
    const errors = new Map<OldFile, string>();
    await this.each(headers, async (header) => {
      const result = await this.run(header, commandFor(header), ["-fsyntax-only"]);
      if (!result.ok) errors.set(header, this.firstError(result));
    });
    return errors;
  }
}
