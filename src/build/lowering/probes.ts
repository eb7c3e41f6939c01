// A probe runs the compiler's preprocessor on a unit's directives, without its code. It tells which `#if` branches are
// taken and which macros the headers define. Its result outlives every edit to the code, and units with the same
// directives share it.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { hasTuLocalState, readHeaderCode } from "../../language/batching/header-state.ts";
import { parseDefine } from "../../language/lex/directives.ts";
import { dependsOnBody, exportedMacroOrigin } from "../../language/preprocess/body-imports.ts";
import {
  type DirectivesOnly,
  declarationDirectives,
  directivesOnlyOf,
  withResolvedBranches,
} from "../../language/preprocess/directives-only.ts";
import { HeaderTexts } from "../../language/preprocess/header-texts.ts";
import { type HeaderTrace, HeaderTracer } from "../../language/preprocess/header-trace.ts";
import { defineLines, type ImportedMacros, mergeImportedMacros } from "../../language/preprocess/imported-macros.ts";
import {
  emptyProbe,
  exportedTraces,
  type Probe,
  readProbeOutput,
  standardHeadersOf,
} from "../../language/preprocess/probe-output.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure, ignoreFailure, present } from "../../support/diagnostic.ts";
import { readIfExists, remove, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey, type ContentHash } from "../../support/hash.ts";
import { bytesToBuffer, fromBytes } from "../../support/text.ts";
import type { ActionKind, Outcome } from "../actions/action.ts";
import { type CompilerRun, runCompiler } from "../compiler/run.ts";
import { MIN_UNITS_TO_BATCH } from "../request.ts";
import type { Session } from "../session.ts";
import type { ProbeFacts } from "./lowered-unit.ts";
import { type ProbedFiles, probeText } from "./probe-text.ts";
import type { ScannedFile } from "./sources.ts";

export interface ProbeRequest extends ProbedFiles {
  title: string;
  /** The package whose include folders count. */
  owner: Package;
  /** False if only the imports' macros are needed, which their own probes may supply without another run. */
  needsPreprocessor: boolean;
  /** Whether the unit is read only up to `#body`. */
  isDeclaration?: boolean;
  /** The imports that export macros, if their own probes may be used in place of reading their headers again. */
  macroSources?(): MacroSource[] | undefined;
  /** The imports that have an `#if` around an include. Each is decided by that import's own probe. */
  conditionalImports?(): ProbeRequest[];
  /** Changes with the directives that come before those conditionals. */
  conditionalKey?: ActionKey;
}

export interface MacroSource extends Omit<ImportedMacros, "probe"> {
  request(): ProbeRequest;
}

export interface ProbeResult extends ProbeFacts {
  inputs?: ActionKey;
  /** The hash of all that `load` gives. */
  hash?: ContentHash | null;
  load(): Probe;
}

/** A probe that is about to run. */
interface ProbeRun {
  id: ActionKey;
  flags: string[];
  request: ProbeRequest;
  /** A file's directives, with the imports' conditionals decided. */
  directivesOf(file: ScannedFile): DirectivesOnly;
}

type Found = Outcome<Probe>;

const PROBE: ActionKind = { name: "probe", verb: "Probing", isQuiet: true };
const MAX_PROBES_PER_FILE = 4;
const MAX_LOADED = 64;

function directivesIn({ own, isDeclaration }: ProbeRequest, file: ScannedFile): DirectivesOnly {
  const { directivesOnly } = file.record;
  return isDeclaration && file === own ? declarationDirectives(directivesOnly) : directivesOnly;
}

export class Probes {
  private readonly results = new Map<string, Promise<ProbeResult>>();
  private readonly loaded = new Map<string, Probe>();
  private readonly headers: HeaderTexts;
  private readonly statefulHeaders = new Map<string, boolean>();
  /** Only batching needs to know what a header declares, and reading that takes time. */
  private readonly readsHeaders: boolean;

  constructor(private readonly session: Session) {
    this.headers = new HeaderTexts(
      (path) => readIfExists(session.hashes.absolute(fromBytes(path)), false)?.toString("latin1") ?? "",
    );
    const { isStrict, packages } = session.request;
    this.readsHeaders = !isStrict && packages.flatMap((each) => each.files).length >= MIN_UNITS_TO_BATCH;
  }

  private headerStateOf(probe: Probe): ProbeFacts["headerState"] {
    const isStateful = (trace: HeaderTrace): boolean =>
      !this.readsHeaders ||
      (!trace.isPosix &&
        getOrCreate(this.statefulHeaders, `${Bun.hash(trace.text)}`, () => hasTuLocalState(readHeaderCode(trace))));
    if (exportedTraces(probe).some(isStateful)) return "declaration";
    return Object.values(probe.traces).flat().some(isStateful) ? "definition" : undefined;
  }

  /** What is known without the preprocessor. */
  unprobed(file: ScannedFile): Probe {
    const { predefined } = this.session;
    const own = file.defines.map(parseDefine).map(({ name, definition }) => [name, definition]);
    return { ...emptyProbe(), initial: own.length === 0 ? predefined : { ...predefined, ...Object.fromEntries(own) } };
  }

  private textOf(files: ProbedFiles, directivesOf: (file: ScannedFile) => DirectivesOnly): string {
    return probeText(files, directivesOf, this.session.request.isStrict);
  }

  probe(request: ProbeRequest): Promise<ProbeResult> {
    const { session } = this;
    const { title, owner, own } = request;
    const text = this.textOf(request, (file) => directivesIn(request, file));
    // If a header's name comes from a macro, its path cannot be written in, so `-iquote` adds the unit's folder.
    const looksBeside = /__has_(include|embed)\s*\(\s*\w|^#include [^<"]/m.test(text);
    const flags = [...(looksBeside && own ? ["-iquote", dirname(own.path)] : []), ...(own?.flags ?? [])];
    const key = {
      ...session.flagsPart,
      ...session.headersPart,
      "an include folder or a flag of its own": [...session.copies.includeFlagsOf(owner), ...flags],
      "a directive in it or in an import": actionKey(text, request.conditionalKey, request.needsPreprocessor),
      "its use in batches": [request.isDeclaration, this.readsHeaders],
    };
    const id = actionKey(key);
    return getOrCreate(this.results, id, async () => {
      const { value, inputs, outputs } = await session.actions.ensure({
        ...{ kind: PROBE, id, title, key },
        outputs: [this.resultPath(id)],
        subjects: () => [{ id: title, title, key }],
        run: () => this.run(id, flags, request),
      });
      return { ...value, inputs, hash: outputs[0], load: () => this.load(id) };
    });
  }

  /** Removes the oldest results that this build has not used. Some are kept, since `lev test` may need them next. */
  forgetUnused(): void {
    const { state, actions, project } = this.session;
    const unused = state.ids(PROBE.name).filter((id) => !this.results.has(id));
    for (const id of unused.slice(0, Math.max(0, unused.length - MAX_PROBES_PER_FILE * project.files.length)))
      actions.forget({ kind: PROBE, id }, [this.resultPath(id)]);
  }

  private resultPath(id: string): string {
    return this.session.workPath("probes", `${id}.json`);
  }

  /** Macro tables are large, so only the latest few stay in memory. */
  private load(id: ActionKey, made?: Probe): Probe {
    const path = this.session.hashes.absolute(this.resultPath(id));
    const probe = made ?? this.loaded.get(id) ?? (JSON.parse(readFileSync(path, "utf8")) as Probe);
    this.loaded.delete(id);
    this.loaded.set(id, probe);
    if (this.loaded.size > MAX_LOADED) this.loaded.delete(present(this.loaded.keys().next().value, "probe"));
    return probe;
  }

  /** The output goes to a file, so that the compiler never waits for lev to read it. */
  private async preprocess({ id, flags, request }: ProbeRun, text: string): Promise<[CompilerRun, string]> {
    const { session } = this;
    const [path, output] = [`${session.generated}/probe-${id}.cpp`, session.scratchPath("ii")];
    writeFile(session.hashes.absolute(path), bytesToBuffer(text));
    try {
      const args = [...flags, "-w", "-E", "-dD", "-dI", path, "-o", output];
      const run = await runCompiler(session, args, { owner: request.owner });
      return [run, run.ok ? readFileSync(session.hashes.absolute(output), "latin1") : ""];
    } finally {
      for (const each of [path, output]) remove(session.hashes.absolute(each));
    }
  }

  /** Reads all the headers in order, as the compile will. */
  private async readAllHeaders(probe: ProbeRun): Promise<Found> {
    const [run, output] = await this.preprocess(probe, this.textOf(probe.request, probe.directivesOf));
    if (run.ok) return { value: readProbeOutput(output, new HeaderTracer(this.headers)), inputs: run.inputs };
    // A second run, with `#line`s, puts the error at its place in the source.
    const withLines = this.textOf(probe.request, (file) => directivesOnlyOf(file.scan(), true));
    const [located] = await this.preprocess(probe, withLines);
    throw new Failure((located.ok ? run : located).diagnostics);
  }

  /** Starts from the macros that the imports' own probes found. Returns undefined where that is not safe, or on an error. */
  private async reuseImportedMacros(probe: ProbeRun): Promise<Found | undefined> {
    const { predefined } = this.session;
    const { request } = probe;
    const sources: (ImportedMacros & { file?: ScannedFile; inputs?: ActionKey })[] = [];
    for (const source of request.macroSources?.() ?? []) {
      const theirs = source.request();
      const result = await this.probe(theirs).catch(ignoreFailure);
      if (!result) return undefined;
      sources.push({ ...source, file: theirs.own, probe: result.load(), inputs: result.inputs });
    }
    const merged = sources.length > 0 ? mergeImportedMacros(predefined, sources) : undefined;
    if (!merged) return undefined;
    const inheritedInputs = sources.map(({ inputs }) => inputs);
    if (!request.needsPreprocessor) return { value: merged, inheritedInputs };
    const done = new Set(sources.map(({ file }) => file));
    const rest = this.textOf(
      { ...request, imports: request.imports.filter((file) => !done.has(file)) },
      probe.directivesOf,
    );
    const [run, output] = await this.preprocess(probe, defineLines(merged.initial, predefined) + rest);
    if (!run.ok) return undefined;
    const read = new Set(sources.flatMap((source) => exportedTraces(source.probe).map(({ identity }) => identity)));
    const tracer = new HeaderTracer(this.headers, read);
    const value = readProbeOutput(output, tracer);
    return tracer.needsFullPreprocess ? undefined : { value, inputs: run.inputs, inheritedInputs };
  }

  private async run(id: ActionKey, flags: string[], request: ProbeRequest): Promise<Outcome<ProbeFacts>> {
    // An import whose probe fails is left as it is written, and reports the error itself.
    const decided = new Map<ScannedFile | undefined, ProbeResult>();
    for (const other of request.conditionalImports?.() ?? []) {
      const result = await this.probe(other).catch(ignoreFailure);
      if (result) decided.set(other.own, result);
    }
    const directivesOf = (file: ScannedFile): DirectivesOnly => {
      const [directives, live] = [directivesIn(request, file), decided.get(file)?.live];
      return live ? withResolvedBranches(directives, live) : directives;
    };
    const run = { id, flags, request, directivesOf };
    const found = (await this.reuseImportedMacros(run)) ?? (await this.readAllHeaders(run));
    const probe = this.load(id, found.value);
    this.session.hashes.write(this.resultPath(id), JSON.stringify(probe));
    const { live, configuresLibrary, configuresSystemHeader, observesPositions } = probe;
    return {
      inputs: found.inputs,
      inheritedInputs: [...(found.inheritedInputs ?? []), ...decided.values().map(({ inputs }) => inputs)],
      value: {
        ...{ live, configuresLibrary, configuresSystemHeader, observesPositions },
        headerState: this.headerStateOf(probe),
        dependsOnBody: request.own !== undefined && dependsOnBody(request.own.record.directivesOnly, probe),
        exportedMacros: exportedMacroOrigin(probe),
        standardHeaders: standardHeadersOf(probe),
        expandedNames: [
          ...new Set(
            Object.values(probe.traces)
              .flat()
              .flatMap((trace) => trace.expandedNames),
          ),
        ].join(" "),
      },
    };
  }
}
