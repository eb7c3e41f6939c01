// Runs the compiler with the build's flags, and tells what it said and which files its result depends on.

import { conditionExpansionInput } from "../language/preprocess/lookups.ts";
import type { Unit } from "../project/graph.ts";
import type { Package } from "../project/package.ts";
import { type Diagnostic, fail, warning } from "../support/diagnostic.ts";
import { isInside, readIfExists, remove, writeFile } from "../support/files.ts";
import type { ToolResult } from "../support/process.ts";
import { bytesToBuffer } from "../support/text.ts";
import { isCFile } from "../toolchain/c.ts";
import { compileEnvironment } from "../toolchain/compiler.ts";
import { rootPlaceholderFlags, stripPrefixFlags } from "../toolchain/debug-root.ts";
import { depfileFlags, parseDepfile } from "../toolchain/depfile.ts";
import { messageFlags } from "../toolchain/flags.ts";
import { failureMessages, parseMessages } from "../toolchain/messages.ts";
import { type Unlisted, UnlistedInputs } from "./inputs/unlisted.ts";
import type { Session } from "./session.ts";

export interface CompilerRun extends ToolResult, Omit<Unlisted, "paths"> {
  /** On failure at least one is an error. */
  diagnostics: Diagnostic[];
  /** The files that it read, but for those that lev generated, and then those that it may have looked for. */
  inputs: string[];
  startedAt: number;
}

export interface CompilerOptions {
  /** The package whose include folders it gets; the project if absent. */
  owner?: Package;
  isLaunched?: boolean;
  isC?: boolean;
  /** Its flags bring the request's preamble, precompiled. */
  hasPreamble?: boolean;
  /** A tool that takes the compiler's command line. */
  before?: string[];
}

export function compilerOptionsFor(unit: Unit): CompilerOptions {
  return { owner: unit.package, isC: isCFile(unit.name) };
}

/** A compile's arguments without those that say what it makes. */
export function withoutOutput(args: readonly string[]): string[] {
  return args.filter(
    (word, index) => !/^-([cEoS]|d[DI]|fsyntax-only|fmodule-output=.*)$/.test(word) && args[index - 1] !== "-o",
  );
}

export class CompilerRuns {
  private readonly unlisted: UnlistedInputs;
  /** Set once a depfile turns out to lack the system's headers. */
  private insistsOnDepfile = false;

  /** `detour` is the way from the project's root through the folder of the generated files and back. */
  constructor(
    private readonly session: Session,
    private readonly detour: string,
  ) {
    const { hashes, toolchain } = session;
    this.unlisted = new UnlistedInputs(hashes, toolchain.compiler.includeFolders, (path) => session.isGenerated(path));
  }

  /** Has a header be known by its own path. */
  private withoutDetour(text: string): string {
    return text.replaceAll(this.detour, "");
  }

  private async start(args: string[], options: CompilerOptions): Promise<[ToolResult, read: string[]]> {
    const { session } = this;
    const compiler = session.compilerFor(options);
    const [depfile, insists] = [session.scratchPath("d"), this.insistsOnDepfile];
    const result = await session.runTool(
      [
        ...(options.before ?? []),
        ...session.compilerCommand(options),
        ...messageFlags(compiler),
        ...(session.hidesRoot ? rootPlaceholderFlags(compiler, session.root) : []),
        ...stripPrefixFlags(session.flags, this.detour),
        ...depfileFlags(compiler, depfile, insists),
        ...args,
      ],
      compileEnvironment(compiler),
    );
    const listed = readIfExists(session.hashes.absolute(depfile), false)?.toString();
    remove(session.hashes.absolute(depfile));
    if (!result.ok) return [result, []];
    const read = parseDepfile(this.withoutDetour(listed ?? ""));
    // With the GNU C library, GCC reads <stdc-predef.h> before every source.
    const isSystem = (path: string): boolean => compiler.includeFolders.some((folder) => isInside(folder, path));
    if (!insists && compiler.isWrapped && compiler.family === "gcc" && !read.some(isSystem)) {
      this.insistsOnDepfile = true;
      return await this.start(args, options);
    }
    if (listed === undefined)
      fail("the compiler did not write the list of the headers that it read", {
        hint: "lev passes `-MD -MF FILE`; a wrapper script in CXX or CC must pass these on, and add no `-MF` of its own",
      });
    return [result, read];
  }

  /** What the preprocessor makes of these conditions in this compile. */
  private async expand(conditions: string[], args: string[], options: CompilerOptions): Promise<string> {
    const { session } = this;
    const [macros, path] = [session.scratchPath("ii"), session.scratchPath("cpp")];
    const plain = { ...options, isLaunched: false, before: [] };
    await this.start([...withoutOutput(args), "-w", "-E", "-dD", "-o", macros], plain);
    const defined = readIfExists(session.hashes.absolute(macros), false)?.toString("latin1") ?? "";
    writeFile(session.hashes.absolute(path), bytesToBuffer(conditionExpansionInput(conditions, defined)));
    const { stdout } = await session.runTool([...session.compilerFor(options).command, "-w", "-E", "-P", path]);
    return stdout.toString("latin1");
  }

  private diagnosticsOf(result: ToolResult, { isLaunched }: CompilerOptions): Diagnostic[] {
    const { session } = this;
    const messages = parseMessages(this.withoutDetour(result.stderr), (path) => session.isGenerated(path));
    if (!result.ok) return failureMessages(messages, "the compiler", result.signal);
    // What a launcher says of itself, such as that a host is down, is not kept with the object.
    const aboutCode = isLaunched ? messages.filter((each) => each.spans.length > 0) : messages;
    const aside = messages.find((each) => !aboutCode.includes(each));
    if (aside)
      session.reporter.report(
        warning("the launcher reported a problem, and the compile went on", {
          notes: [{ message: aside.message.replace(/\S+\.(job|lev)\.cpp/g, "the compile") }],
        }),
      );
    return aboutCode;
  }

  async run(args: string[], options: CompilerOptions): Promise<CompilerRun> {
    const { session } = this;
    const startedAt = Date.now();
    const [result, listed] = await this.start(args, options);
    const read = listed.map((path) => session.folders.copies.originalOf(path));
    const { paths, ...facts } = await this.unlisted.find(
      read,
      [...session.compilerCommand(options), ...args],
      (conditions) => this.expand(conditions, args, options),
    );
    const inputs = [...read.filter((path) => !session.isGenerated(path)), ...paths];
    return { ...result, ...facts, diagnostics: this.diagnosticsOf(result, options), inputs, startedAt };
  }
}
