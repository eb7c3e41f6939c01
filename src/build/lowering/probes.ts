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
import { type ActionKey, actionKey, hashContent } from "../../support/hash.ts";
import { bytesToBuffer, fromBytes } from "../../support/text.ts";
import type { CompilerRun } from "../compiler-runs.ts";
import { MIN_UNITS_TO_BATCH } from "../planning/batches.ts";
import type { Session } from "../session.ts";
import { type ProbedFiles, probeText } from "./probe-text.ts";
import type { ProbeRecord } from "./records.ts";
import type { ScannedFile } from "./sources.ts";

export interface ProbeSubject extends ProbedFiles {
  /** The package whose include folders count. */
  owner: Package;
  /** False if the macros that the imports pass on are all that is wanted. */
  asksOwn: boolean;
  /** Whether the unit is read only up to `#body`. */
  isDeclaration?: boolean;
  /** The imports whose own probes may tell what macros they pass on. */
  parts?(): ProbePart[] | undefined;
  /** The imports that have an `#if` around an include. Each is decided by that import's own probe. */
  conditional?(): ProbeSubject[];
  /** Changes with the directives that those conditionals come after. */
  conditionalKey?: ActionKey;
}

export interface ProbePart extends Omit<ImportedMacros, "probe"> {
  subject(): ProbeSubject;
}

export interface ProbeResult extends ProbeRecord {
  load(): Probe;
}

interface Found {
  probe: Probe;
  inputs: ActionKey;
}

interface ProbedPart extends ImportedMacros, Found {
  file?: ScannedFile;
}

/** A probe that is about to be made. */
interface Request {
  key: ActionKey;
  flags: string[];
  subject: ProbeSubject;
  /** With the imports' conditionals decided. */
  skeletonFor(file: ScannedFile): DirectivesOnly;
  /** Those of the probes that decided them. */
  inputs: ActionKey[];
}

function skeletonIn({ own, isDeclaration }: ProbeSubject, file: ScannedFile): DirectivesOnly {
  return isDeclaration && file === own ? declarationDirectives(file.record.directivesOnly) : file.record.directivesOnly;
}

const MAX_PROBES_A_FILE = 4;
const MAX_LOADED = 64;

/** Runs the compiler's preprocessor on skeletons. Units with the same skeleton share a run. */
export class Probes {
  private readonly results = new Map<ActionKey, Promise<ProbeResult>>();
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

  private headerStateOf(probe: Probe): ProbeRecord["headerState"] {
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

  private textOf(files: ProbedFiles, skeletonFor: (file: ScannedFile) => DirectivesOnly): string {
    return probeText(files, skeletonFor, this.session.request.isStrict);
  }

  probe(subject: ProbeSubject): Promise<ProbeResult> {
    const { session } = this;
    const text = this.textOf(subject, (file) => skeletonIn(subject, file));
    // A name that comes from a macro cannot be located beforehand.
    const looksBeside = /__has_(include|embed)\s*\(\s*\w|^#include [^<"]/m.test(text);
    const flags = looksBeside && subject.own ? ["-iquote", dirname(subject.own.path)] : [];
    const key = actionKey(
      session.flagsKey,
      session.headersKey,
      session.folders.flagsOf(subject.owner),
      flags,
      text,
      subject.asksOwn,
      subject.isDeclaration,
      subject.conditionalKey,
      this.readsHeaders,
    );
    return getOrCreate(this.results, key, () => this.find(key, flags, subject));
  }

  /** Removes the results that have been unused longest. Some stay, since the next build may be that of the tests. */
  forgetUnused(): void {
    const { state, hashes, project } = this.session;
    const { used = [], unused = [] } = Object.groupBy(Object.entries(state.probes), ([key]) =>
      this.results.has(key as ActionKey) ? "used" : "unused",
    );
    const oldest = unused.splice(0, Math.max(0, unused.length - MAX_PROBES_A_FILE * project.files.length));
    for (const [key] of oldest) remove(hashes.absolute(this.resultPath(key as ActionKey)));
    state.probes = Object.fromEntries([...unused, ...used]);
  }

  private resultPath(key: ActionKey): string {
    return this.session.workPath("probes", `${key}.json`);
  }

  /** The output goes to a file, so that the compiler never waits for lev to read it. */
  private async preprocess({ key, flags, subject }: Request, text: string): Promise<[CompilerRun, string]> {
    const { session } = this;
    const [path, output] = [`${session.generated}/probe-${key}.cpp`, session.scratchPath("ii")];
    writeFile(session.hashes.absolute(path), bytesToBuffer(text));
    try {
      const run = await session.runCompiler([...flags, "-w", "-E", "-dD", "-dI", path, "-o", output], {
        owner: subject.owner,
      });
      return [run, run.ok ? readFileSync(session.hashes.absolute(output), "latin1") : ""];
    } finally {
      for (const each of [path, output]) remove(session.hashes.absolute(each));
    }
  }

  /** Gives no probe if the preprocessor fails. */
  private async read(request: Request, text: string, tracer: HeaderTracer): Promise<[CompilerRun, Found?]> {
    const { hashes } = this.session;
    const [run, output] = await this.preprocess(request, text);
    if (!run.ok) return [run];
    const inputs = hashes.recordAll([...request.inputs, hashes.record(run.inputs, run.startedAt)]);
    return [run, { probe: readProbeOutput(output, tracer), inputs }];
  }

  /** Reads all the headers in order, as the compile will. */
  private async readAll(request: Request): Promise<Found> {
    const { subject, skeletonFor } = request;
    const [run, found] = await this.read(request, this.textOf(subject, skeletonFor), new HeaderTracer(this.headers));
    if (found) return found;
    const [located] = await this.preprocess(
      request,
      this.textOf(subject, (file) => directivesOnlyOf(file.scan(), true)),
    );
    throw new Failure((located.ok ? run : located).diagnostics);
  }

  /** Gives nothing if one has an error, which is for its own unit to report. */
  private async probeParts(subject: ProbeSubject): Promise<ProbedPart[] | undefined> {
    const parts: ProbedPart[] = [];
    for (const part of subject.parts?.() ?? []) {
      const own = part.subject();
      const result = await this.probe(own).catch(ignoreFailure);
      if (!result) return undefined;
      parts.push({ ...part, file: own.own, probe: result.load(), inputs: result.inputs });
    }
    return parts;
  }

  /** Starts from the macros that the imports' own probes found. Gives nothing where that is not safe, or on an error. */
  private async fromParts(request: Request): Promise<Found | undefined> {
    const { hashes, predefined } = this.session;
    const { subject, skeletonFor } = request;
    const parts = await this.probeParts(subject);
    const blended = parts?.length ? mergeImportedMacros(predefined, parts) : undefined;
    if (!parts || !blended) return undefined;
    const inputs = [...request.inputs, ...parts.map((part) => part.inputs)];
    if (!subject.asksOwn) return { probe: blended, inputs: hashes.recordAll(inputs) };
    const files = new Set(parts.map(({ file }) => file));
    const read = new Set(parts.flatMap(({ probe }) => exportedTraces(probe).map(({ identity }) => identity)));
    const rest = this.textOf({ ...subject, imports: subject.imports.filter((file) => !files.has(file)) }, skeletonFor);
    const tracer = new HeaderTracer(this.headers, read);
    const [, found] = await this.read({ ...request, inputs }, defineLines(blended.initial, predefined) + rest, tracer);
    return tracer.needsFullPreprocess ? undefined : found;
  }

  /** An import whose probe fails is left as it is written, and reports the error itself. */
  private async requestFor(key: ActionKey, flags: string[], subject: ProbeSubject): Promise<Request> {
    const decided = new Map<ScannedFile | undefined, ProbeResult>();
    for (const other of subject.conditional?.() ?? []) {
      const result = await this.probe(other).catch(ignoreFailure);
      if (result) decided.set(other.own, result);
    }
    const skeletonFor = (file: ScannedFile): DirectivesOnly => {
      const [directivesOnly, live] = [skeletonIn(subject, file), decided.get(file)?.live];
      return live ? withResolvedBranches(directivesOnly, live) : directivesOnly;
    };
    return { key, flags, subject, skeletonFor, inputs: [...decided.values()].map(({ inputs }) => inputs) };
  }

  private keep(path: string, probe: Probe): Probe {
    this.loaded.delete(path);
    this.loaded.set(path, probe);
    if (this.loaded.size > MAX_LOADED) this.loaded.delete(present(this.loaded.keys().next().value, "probe"));
    return probe;
  }

  private async find(key: ActionKey, flags: string[], subject: ProbeSubject): Promise<ProbeResult> {
    const { state, hashes } = this.session;
    const path = this.resultPath(key);
    const load = (): Probe =>
      this.keep(path, this.loaded.get(path) ?? (JSON.parse(readFileSync(hashes.absolute(path), "utf8")) as Probe));
    const stored = state.probes[key];
    if (stored && hashes.isFresh(stored.inputs) && hashes.output(path) === stored.result) return { ...stored, load };
    const request = await this.requestFor(key, flags, subject);
    const { probe, inputs } = (await this.fromParts(request)) ?? (await this.readAll(request));
    const content = JSON.stringify(this.keep(path, probe));
    writeFile(hashes.absolute(path), content);
    const { live, configuresLibrary, configuresSystemHeader, observesPositions } = probe;
    const record: ProbeRecord = {
      ...{ inputs, live, configuresLibrary, configuresSystemHeader, observesPositions },
      headerState: this.headerStateOf(probe),
      result: hashContent(content),
      dependsOnBody: subject.own !== undefined && dependsOnBody(subject.own.record.directivesOnly, probe),
      exportedMacros: exportedMacroOrigin(probe),
      standardHeaders: standardHeadersOf(probe),
    };
    hashes.noteOutput(path, record.result);
    state.probes[key] = record;
    return { ...record, load };
  }
}
