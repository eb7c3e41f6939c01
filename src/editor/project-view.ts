// One project, with the editor's unsaved texts. It is lowered by the same code as in a build. Where a build would stop,
// the error is recorded and the file gets a fallback text, so that one half-typed unit does not break the others.
import { resolve } from "node:path";
import { type Build, withBuild } from "../build/build.ts";
import { withGenerated } from "../build/generating/generate.ts";
import type { BuildRequest } from "../build/request.ts";
import { toolchainFor } from "../build/toolchain.ts";
import { type BuildOptions, configurationFor, placeOf, requestFor } from "../packages/request.ts";
import { ALL_PROGRAMS } from "../project/discover.ts";
import { type FeatureRequest, featureIn } from "../project/features.ts";
import { allEdges, declarationEdges, type Unit } from "../project/graph.ts";
import { MANIFEST_FILE } from "../project/manifest.ts";
import { rootPackage } from "../project/package.ts";
import type { Project } from "../project/project.ts";
import { postOrder } from "../project/traversal.ts";
import { findProjects } from "../project/workspace.ts";
import { getOrCreate, Limiter } from "../support/concurrency.ts";
import { asFailure, type Diagnostic, type Span } from "../support/diagnostic.ts";
import { actionKey } from "../support/hash.ts";
import { Reporter } from "../support/reporter.ts";
import { isCFile } from "../toolchain/c.ts";
import type { Documents } from "./documents.ts";
import { FallbackTexts } from "./fallback-texts.ts";
import { OutsideInputs } from "./outside-inputs.ts";
import { Shadow } from "./shadow.ts";

/** What clangd needs to parse one source. */
export interface ClangdInput {
  /** The source, and the file that clangd knows it as. */
  path: string;
  file: string;
  shadow: Shadow;
  directory: string;
  command: string[];
  /** A hash of the flags and of the generated headers that the file includes. */
  context: string;
}

const MAX_ATTEMPTS = 40;
const OPTIONS: BuildOptions = { needsOwnObjects: true, extras: "recognized" };
/** clangd cannot read the module interfaces that GCC writes. */
const GCC_MODULE_FLAG = /^-(fmodule|Mno-modules$)/;

export class ProjectView {
  /** lev's own diagnostics, by the absolute path of the file that each is about. */
  problems = new Map<string, Diagnostic[]>();
  build: Build | undefined;
  private units = new Map<string, Unit>();
  private readonly shadows = new Map<string, Shadow>();
  /** The last text of each open file that could be lowered. */
  private readonly lastValid = new Map<string, string>();
  private readonly outside = new OutsideInputs();
  private readonly queue = new Limiter(1);
  private refreshing: Promise<void> | undefined;
  private readonly reporter = new Reporter({ quiet: true });

  constructor(
    readonly root: string,
    private readonly documents: Documents,
    private readonly features: FeatureRequest = {},
  ) {}

  private note(problems: Map<string, Diagnostic[]>, diagnostics: readonly Diagnostic[]): void {
    const absolute = (span: Span): Span => ({ ...span, file: resolve(this.root, span.file) });
    for (const each of diagnostics) {
      const notes = each.notes.map((note) => ({ ...note, span: note.span && absolute(note.span) }));
      const spans = each.spans.length > 0 ? each.spans : [{ file: MANIFEST_FILE, line: 1, column: 1 }];
      for (const span of spans.map(absolute))
        getOrCreate(problems, span.file, () => []).push({ ...each, notes, spans: [span] });
    }
  }

  private async request(project: Project, problems: Map<string, Diagnostic[]>): Promise<BuildRequest> {
    const place = placeOf(project, "editor", OPTIONS);
    // The editor's setting is for all the projects that it has open, and each takes the features that it has.
    const features = this.features.features?.filter((name) => featureIn(project.manifest?.features ?? {}, name));
    const options = { ...OPTIONS, ...this.features, features };
    try {
      return { ...(await requestFor(project, options, this.reporter, true)), ...place, keepsGoing: true };
    } catch (thrown) {
      // Without its dependencies, the project's own units can still be lowered.
      this.note(problems, asFailure(thrown).diagnostics);
      const own = { ...rootPackage(project, configurationFor(project, options), OPTIONS.extras), system: {} };
      return {
        ...place,
        packages: [own],
        toolchain: await toolchainFor(own, "debug"),
        isStrict: false,
        jobs: 1,
        reporter: this.reporter,
      };
    }
  }

  /** If a generator fails, the project's other units are still lowered. */
  private async generate(request: BuildRequest, problems: Map<string, Diagnostic[]>): Promise<BuildRequest> {
    this.outside.start(request);
    try {
      return (await withGenerated(request)).request;
    } catch (thrown) {
      this.note(problems, asFailure(thrown).diagnostics);
      return { ...request, packages: request.packages.map((each) => ({ ...each, generators: [] })) };
    }
  }

  private async lower(problems: Map<string, Diagnostic[]>): Promise<Build | undefined> {
    const [project = { root: this.root }] = findProjects(this.root);
    const unsaved = new Map([...this.documents.open].map(([path, { text }]) => [path, text]));
    const request = await this.generate({ ...(await this.request(project, problems)), unsaved }, problems);
    const fallbacks = new Map<string, FallbackTexts>();
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      try {
        const build = await withBuild({ ...request, unsaved }, ALL_PROGRAMS, async (lowered) => lowered);
        for (const [path, text] of unsaved) if (!fallbacks.has(path)) this.lastValid.set(path, text);
        return build;
      } catch (thrown) {
        const found = new Map<string, Diagnostic[]>();
        this.note(found, asFailure(thrown).diagnostics);
        let isChanged = false;
        for (const [path, own] of found) {
          const text = unsaved.get(path) ?? this.documents.textOf(path);
          // An error in a fallback text is shown only if it is on a directive that the user's text has too.
          const lineIn = (whole: string, { spans: [span] }: Diagnostic): string | undefined =>
            whole.split("\n")[(span?.line ?? 1) - 1];
          const real = own.filter(
            (each) =>
              !fallbacks.has(path) ||
              (lineIn(text, each)?.trim().startsWith("#") &&
                lineIn(text, each) === lineIn(this.documents.textOf(path), each)),
          );
          problems.set(path, [...(problems.get(path) ?? []), ...real]);
          const texts = getOrCreate(fallbacks, path, () => new FallbackTexts(this.lastValid.get(path)));
          const next = request.packages.some(({ files }) => files.some((file) => file.path === path))
            ? texts.after(text, own)
            : undefined;
          if (next !== undefined) unsaved.set(path, next);
          isChanged ||= next !== undefined;
        }
        if (!isChanged) return undefined;
      }
    }
    return undefined;
  }

  /** Lowers the project as it is now. Calls that come while a refresh is queued share that refresh. */
  refresh(): Promise<void> {
    this.refreshing ??= this.queue.run(async () => {
      // If the queue is empty, this function starts at once, before `refreshing` has been assigned.
      await Promise.resolve();
      this.refreshing = undefined;
      const problems = new Map<string, Diagnostic[]>();
      const build = await this.lower(problems).catch((thrown) => this.note(problems, asFailure(thrown).diagnostics));
      for (const unit of build?.graph.order ?? []) this.note(problems, build?.declarations.of(unit)?.warnings ?? []);
      this.problems = problems;
      const embedded = build?.graph.order.flatMap((unit) => build.declarations.embeddedBy(unit, "whole"));
      this.outside.finish(embedded?.map((path) => resolve(this.root, path)));
      if (!build) return;
      this.build = build;
      this.units = new Map(build.graph.order.flatMap((unit) => (unit.file ? [[unit.file.path, unit]] : [])));
      this.shadows.clear();
    });
    return this.refreshing;
  }

  /** Whether a generator's input or an embedded file has changed. It is not asked while generators may be running. */
  hasOutsideChange(): Promise<boolean> {
    return this.queue.run(async () => this.outside.poll());
  }

  /** Waits for a lowering that is under way. */
  idle(): Promise<void> {
    return this.queue.run(async () => {});
  }

  get allUnits(): Unit[] {
    return [...this.units.values()];
  }

  unitAt(path: string): Unit | undefined {
    return this.units.get(path);
  }

  private async shadowOf(unit: Unit, part: "header" | "whole"): Promise<Shadow | undefined> {
    const key = `${part} ${unit.file?.path}`;
    const known = this.shadows.get(key);
    if (known) return known;
    return await this.queue.run(async () => {
      const [{ build }, now] = [this, this.units.get(unit.file?.path ?? "")];
      if (!build || !now) return undefined;
      const shadow = Shadow.of(await build.declarations.analyze(now), build.declarations.emitContext(now), part);
      this.shadows.set(key, shadow);
      return shadow;
    });
  }

  /** The source and the shadow of one of the headers that lev generated. */
  async headerAt(file: string): Promise<{ path: string; shadow: Shadow } | undefined> {
    const { build } = this;
    const unit = this.allUnits.find(
      (each) => build?.session.hashes.absolute(build.declarations.declarationPath(each)) === file,
    );
    const shadow = unit && (await this.shadowOf(unit, "header"));
    return shadow && unit.file && { path: unit.file.path, shadow };
  }

  /** Returns undefined for a `.cppl` file outside the project. Any other file outside it is parsed as a C++ header. */
  async clangdInput(path: string): Promise<ClangdInput | undefined> {
    const [{ build }, unit, text] = [this, this.units.get(path), this.documents.textOf(path)];
    if (!build || (!unit && path.endsWith(".cppl"))) return undefined;
    const { session, declarations } = build;
    const isLowered = unit !== undefined && declarations.of(unit) !== undefined;
    const shadow = isLowered ? (await this.shadowOf(unit, "whole"))?.updatedTo(text, true) : Shadow.same(text);
    const file = isLowered
      ? session.hashes.absolute(`${session.generated}/${declarations.stem(unit)}.shadow.cpp`)
      : path;
    const own = unit
      ? declarations
          .flagsFor(unit)
          .filter((flag) => session.toolchain.compiler.family === "clang" || !GCC_MODULE_FLAG.test(flag))
      : [];
    const compiler = session.compilerCommand({ owner: unit?.package, isC: unit !== undefined && isCFile(path) });
    const language = unit ? [] : ["-x", "c++-header"];
    const seen = unit ? postOrder(allEdges(unit), declarationEdges).filter((each) => each !== unit) : [];
    return (
      shadow && {
        ...{ path, file, shadow, directory: session.root },
        command: [...compiler, ...own, ...language, "-fsyntax-only", file],
        context: actionKey(
          session.flagsKey,
          own,
          seen.map((each) => declarations.of(each)?.declaration),
        ),
      }
    );
  }
}
