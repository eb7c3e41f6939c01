import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { hasOwnState, readHeaderCode } from "../../language/batching/header-state.ts";
import { parseDefine } from "../../language/lex/directives.ts";
import { type BlendPart, blend, definitionsOf } from "../../language/preprocess/blend.ts";
import { dependsOnBody, passedOnBy } from "../../language/preprocess/body-imports.ts";
import { HeaderTexts } from "../../language/preprocess/header-texts.ts";
import { type HeaderTrace, HeaderTracer } from "../../language/preprocess/header-trace.ts";
import {
  emptyProbe,
  type Probe,
  readProbeOutput,
  standardHeadersOf,
  tracesPassedOn,
} from "../../language/preprocess/probe-output.ts";
import { type Skeleton, settledSkeleton, skeletonOf } from "../../language/preprocess/skeleton.ts";
import { remembered } from "../../support/concurrency.ts";
import { Failure, ignoreFailure, present } from "../../support/diagnostic.ts";
import { readIfExists, remove, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey, hashContent } from "../../support/hash.ts";
import { bytesToBuffer, fromBytes } from "../../support/text.ts";
import { FEWEST_TO_BATCH } from "../planning/batches.ts";
import type { CompilerRun, Session } from "../session.ts";
import { type ProbedFiles, probeText } from "./probe-text.ts";
import type { ProbeRecord } from "./records.ts";
import type { ScannedFile } from "./sources.ts";

export interface ProbeSubject extends ProbedFiles {
  /** False if the macros that the imports pass on are all that is wanted. */
  asksOwn: boolean;
  /** The imports whose own probes may tell what those are. */
  parts?(): ProbePart[] | undefined;
  /** Changes with what those imports' conditionals have in sight in their own probes. */
  partsKey?: ActionKey;
}

export interface ProbePart extends Omit<BlendPart, "probe"> {
  subject(): ProbeSubject;
}

export interface ProbeResult extends ProbeRecord {
  load(): Probe;
}

interface Found {
  probe: Probe;
  inputs: ActionKey;
}

interface ProbedPart extends BlendPart, Found {
  file?: ScannedFile;
}

const MOST_PROBES_A_FILE = 4;
const MOST_LOADED = 64;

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
    this.readsHeaders = !isStrict && packages.flatMap((each) => each.files).length >= FEWEST_TO_BATCH;
  }

  private headerStateOf(probe: Probe): ProbeRecord["headerState"] {
    const isStateful = (trace: HeaderTrace): boolean =>
      !this.readsHeaders ||
      (!trace.isPosix &&
        remembered(this.statefulHeaders, `${Bun.hash(trace.text)}`, () => hasOwnState(readHeaderCode(trace))));
    if (tracesPassedOn(probe).some(isStateful)) return "declaration";
    return Object.values(probe.traces).flat().some(isStateful) ? "definition" : undefined;
  }

  /** What is known without the preprocessor. */
  unprobed(file: ScannedFile): Probe {
    const { predefined } = this.session;
    const own = file.defines.map(parseDefine).map(({ name, definition }) => [name, definition]);
    return { ...emptyProbe(), initial: own.length === 0 ? predefined : { ...predefined, ...Object.fromEntries(own) } };
  }

  probe(subject: ProbeSubject): Promise<ProbeResult> {
    const text = probeText(subject, (file) => file.record.skeleton);
    // A name that comes from a macro cannot be located beforehand.
    const looksBeside = /__has_include\s*\(\s*\w|^#include [^<"]/m.test(text);
    const flags = looksBeside && subject.own ? ["-iquote", dirname(subject.own.path)] : [];
    const beside = looksBeside ? subject.own?.record.quotedHeaders.map((name) => subject.own?.locate(name)) : [];
    const key = actionKey(
      this.session.flagsKey,
      this.session.headersKey,
      flags,
      beside,
      text,
      subject.asksOwn,
      subject.partsKey,
      this.readsHeaders,
    );
    const result = this.results.get(key) ?? this.find(key, text, flags, subject);
    this.results.set(key, result);
    return result;
  }

  /** Removes the results that have been unused longest. Some stay, since the next build may be that of the tests. */
  forgetUnused(): void {
    const { state, hashes, project } = this.session;
    const { used = [], unused = [] } = Object.groupBy(Object.entries(state.probes), ([key]) =>
      this.results.has(key as ActionKey) ? "used" : "unused",
    );
    const oldest = unused.splice(0, Math.max(0, unused.length - MOST_PROBES_A_FILE * project.files.length));
    for (const [key] of oldest) remove(hashes.absolute(this.resultPath(key as ActionKey)));
    state.probes = Object.fromEntries([...unused, ...used]);
  }

  private resultPath(key: ActionKey): string {
    return this.session.workPath("probes", `${key}.json`);
  }

  /** The output goes to a file, so that the compiler never waits for lev to read it. */
  private async preprocess(key: ActionKey, text: string, flags: string[]): Promise<[CompilerRun, string]> {
    const { session } = this;
    const [path, output] = [`${session.generated}/probe-${key}.cpp`, session.scratchPath("ii")];
    writeFile(session.hashes.absolute(path), bytesToBuffer(text));
    try {
      const run = await session.runCompiler([...flags, "-w", "-E", "-dD", "-dI", path, "-o", output]);
      return [run, run.ok ? readFileSync(session.hashes.absolute(output), "latin1") : ""];
    } finally {
      for (const each of [path, output]) remove(session.hashes.absolute(each));
    }
  }

  private async run(key: ActionKey, text: string, flags: string[], subject: ProbeSubject): Promise<Found> {
    const [run, output] = await this.preprocess(key, text, flags);
    if (!run.ok) {
      const [located] = await this.preprocess(
        key,
        probeText(subject, (file) => skeletonOf(file.scan(), true)),
        flags,
      );
      throw new Failure((located.ok ? run : located).diagnostics);
    }
    const probe = readProbeOutput(output, new HeaderTracer(this.headers));
    return { probe, inputs: this.session.hashes.record(run.inputs, run.startedAt) };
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

  /** Reads as few headers as the imports' own probes allow. Gives nothing on an error, which a plain run then explains. */
  private async fromParts(key: ActionKey, flags: string[], subject: ProbeSubject): Promise<Found | undefined> {
    const { hashes, predefined } = this.session;
    const parts = await this.probeParts(subject);
    if (!parts?.length) return undefined;
    const blended = blend(predefined, parts);
    const inputs = parts.map((part) => part.inputs);
    if (blended && !subject.asksOwn) return { probe: blended, inputs: hashes.recordAll(inputs) };
    const live = new Map(parts.map(({ file, probe }) => [file, probe.live]));
    const skeletonFor = (file: ScannedFile): Skeleton => {
      const branches = live.get(file);
      return branches ? settledSkeleton(file.record.skeleton, branches) : file.record.skeleton;
    };
    const attempt = async (text: string, tracer: HeaderTracer): Promise<Found | undefined> => {
      const [run, output] = await this.preprocess(key, text, flags);
      const probe = run.ok ? readProbeOutput(output, tracer) : undefined;
      if (!probe || tracer.isSpoilt) return undefined;
      return { probe, inputs: hashes.recordAll([...inputs, hashes.record(run.inputs, run.startedAt)]) };
    };
    if (blended) {
      const read = new Set(parts.flatMap(({ probe }) => tracesPassedOn(probe).map(({ identity }) => identity)));
      const rest = probeText({ ...subject, imports: subject.imports.filter((file) => !live.has(file)) }, skeletonFor);
      const found = await attempt(
        definitionsOf(blended.initial, predefined) + rest,
        new HeaderTracer(this.headers, read),
      );
      if (found) return found;
    }
    return await attempt(probeText(subject, skeletonFor), new HeaderTracer(this.headers));
  }

  private keep(path: string, probe: Probe): Probe {
    this.loaded.delete(path);
    this.loaded.set(path, probe);
    if (this.loaded.size > MOST_LOADED) this.loaded.delete(present(this.loaded.keys().next().value, "probe"));
    return probe;
  }

  private async find(key: ActionKey, text: string, flags: string[], subject: ProbeSubject): Promise<ProbeResult> {
    const { state, hashes } = this.session;
    const path = this.resultPath(key);
    const load = (): Probe =>
      this.keep(path, this.loaded.get(path) ?? (JSON.parse(readFileSync(hashes.absolute(path), "utf8")) as Probe));
    const stored = state.probes[key];
    if (stored && hashes.isFresh(stored.inputs) && hashes.output(path) === stored.result) return { ...stored, load };
    const { probe, inputs } =
      (await this.fromParts(key, flags, subject)) ?? (await this.run(key, text, flags, subject));
    const content = JSON.stringify(this.keep(path, probe));
    writeFile(hashes.absolute(path), content);
    const { configuresLibrary, isConfigured, observesPositions } = probe;
    const record: ProbeRecord = {
      ...{ inputs, configuresLibrary, isConfigured, observesPositions },
      headerState: this.headerStateOf(probe),
      result: hashContent(content),
      dependsOnBody: subject.own !== undefined && dependsOnBody(subject.own.record.skeleton, probe),
      passesOn: passedOnBy(probe),
      standardHeaders: standardHeadersOf(probe),
    };
    hashes.noteOutput(path, record.result);
    state.probes[key] = record;
    return { ...record, load };
  }
}
