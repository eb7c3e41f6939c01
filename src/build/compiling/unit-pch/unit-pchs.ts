// A unit that is being edited gets a precompiled header of its own, a unit PCH. It holds the unit's prefix: the
// directives that come before its code.
//
//   #import db::Table             // these two are the prefix
//   #include <gtest/gtest.h>
//   TEST(Table, IsEmpty) { ... }  // an edit here compiles only this
//
// The compiler loads the unit PCH and then reads the unchanged source, whose includes find their guards defined. Making
// one takes longer than the compile, so a build only orders it from a background process, and a later build uses it if it
// is there by then. It is no part of the compile's key, since the object is the same with it and without.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { present } from "../../../support/diagnostic.ts";
import { errorCode, ignoringErrors } from "../../../support/files.ts";
import { cacheFolder } from "../../../support/home.ts";
import { racyUntil, statusOf } from "../../../support/observed.ts";
import { compileEnvironment } from "../../../toolchain/compiler.ts";
import { depfileFlags } from "../../../toolchain/depfile.ts";
import { usePrecompiledFlags } from "../../../toolchain/flags.ts";
import {
  type CompilerRun,
  commandFor,
  compilerOptionsFor,
  generatedPrefix,
  type Preloaded,
} from "../../compiler/run.ts";
import type { BatchAssignments } from "../../planning/assignments.ts";
import type { Job } from "../../planning/plan.ts";
import type { CompileContext } from "../context.ts";
import { candidatesFor, canHaveUnitPch, warnsOfPrivateFields } from "./candidates.ts";
import { DEPFILE, type Order } from "./folder.ts";
import { canStartInBackground, startInBackground } from "./start.ts";
import { HEADER_SUFFIX, UnitPchStore } from "./store.ts";

export interface UnitPch extends Preloaded {
  name: string;
}

/** A compile that has succeeded. */
export interface Compile {
  job: Job;
  /** The flags that it had besides the build's. */
  flags: string[];
  run: CompilerRun;
  /** The files in the precompiled header that it used, if any. */
  precompiled: readonly string[];
  startedAt: number;
}

/** Less than this of headers outside the precompiled header in use is parsed in a few hundredths of a second. */
const MIN_BYTES = 200_000;

class UnitPchs {
  private readonly store: UnitPchStore;
  /** Of this build's compiles, that of the source that was saved last. */
  private latest: (Compile & { savedAt: number }) | undefined;

  constructor(private readonly context: CompileContext) {
    this.store = new UnitPchStore(context.session);
  }

  private sourceOf({ members }: Job): string {
    return this.context.graph.sourceOf(present(members[0], "unit").unit).path;
  }

  find(job: Job, flags: string[]): UnitPch | undefined {
    const { context, store } = this;
    const { root, toolchain, reporter } = context.session;
    if (!canHaveUnitPch(context, job) || store.names().length === 0) return undefined;
    for (const { key } of ignoringErrors("all", () => candidatesFor(context, job, flags)) ?? []) {
      const stored = ignoringErrors("all", () => store.find(key));
      if (stored?.kind === "declined")
        reporter.detail("Skipping", `a unit PCH of ${this.sourceOf(job)}: ${stored.reason}`);
      if (stored?.kind !== "ready") continue;
      const { name, read } = stored;
      store.markUsed(name);
      const header = store.headerOf(name);
      // The longer map comes last, where every version of Clang prefers it.
      const maps = [`${root}/`, `${root}/${generatedPrefix(context.session)}`].map(
        (from) => `-ffile-prefix-map=${from}=`,
      );
      const own = toolchain.compiler.family === "clang" ? maps : ["-Werror=invalid-pch"];
      return { name, read, flags: [...usePrecompiledFlags(toolchain.compiler, header), ...own] };
    }
    return undefined;
  }

  /** A message about a header could be one that a precompiled pragma should have silenced. */
  private hasForeignMessage(job: Job, { diagnostics }: CompilerRun): boolean {
    return diagnostics.some(({ spans }) => spans[0]?.file !== this.sourceOf(job));
  }

  /** Whether a compile with a unit PCH has to be repeated without it. */
  isDoubtful(job: Job, run: CompilerRun, object: string): boolean {
    const { root, toolchain, hashes } = this.context.session;
    // Code that lacks a standard `#include` may compile with the shared PCH, and must not fail from one edit to the next.
    if (!run.ok || this.hasForeignMessage(job, run)) return true;
    if (toolchain.compiler.family !== "clang") return false;
    const hasAbsolutePath = run.read.some((path) => path.startsWith(`${root}/`));
    return hasAbsolutePath || readFileSync(hashes.absolute(object)).includes(`${root}/`);
  }

  /** For a unit PCH that was in doubt although the code is right. */
  decline({ name }: UnitPch): void {
    ignoringErrors("all", () => this.store.decline(name, "a compile with it had to be repeated"));
  }

  noteCompile(compile: Compile): void {
    if (!canHaveUnitPch(this.context, compile.job)) return;
    const savedAt = statusOf(this.context.session.hashes.located(this.sourceOf(compile.job)))?.changedAt ?? 0;
    if (savedAt >= (this.latest?.savedAt ?? 0)) this.latest = { ...compile, savedAt };
  }

  /** Undefined if the headers cost too little, or one has been saved since the compile began. */
  private filesOf({ job, run, precompiled, startedAt }: Compile): Order["files"] | undefined {
    const { session } = this.context;
    const [isPrecompiled, isRead, source] = [new Set(precompiled), new Set(run.read), this.sourceOf(job)];
    const files: Order["files"] = [];
    let bytes = 0;
    for (const path of new Set([...run.read, ...run.inputs, ...precompiled])) {
      // The sources come after the prefix, and the precompiled header that it used may go at any time.
      const isOwn = session.isGenerated(path) && (path.endsWith(".cpp") || path.endsWith(HEADER_SUFFIX));
      if (path === source || isOwn || path.startsWith(`${cacheFolder()}/preambles/`)) continue;
      const status = statusOf(session.hashes.located(path));
      if (status ? !session.isGenerated(path) && racyUntil(status) > startedAt : isRead.has(path)) return undefined;
      files.push([path, status?.signature ?? ""]);
      if (status && isRead.has(path) && !isPrecompiled.has(path)) bytes += Number.parseInt(status.signature, 10);
    }
    return bytes >= MIN_BYTES ? files : undefined;
  }

  private isEditedByHand({ members: [member] }: Job): boolean {
    const { units } = this.context.session.state.get<BatchAssignments>("plan", "assignments") ?? {};
    const kind = member && units?.[member.id]?.placement?.kind;
    return kind === "alone" || kind === "standalone";
  }

  private async order(compile: Compile & { savedAt: number }): Promise<void> {
    const [{ context, store }, { job, flags, run, savedAt }] = [this, compile];
    const { session, declarations } = context;
    if (run.readsClock || run.mentionsAssemblerInput || this.hasForeignMessage(job, run)) return;
    const files = this.filesOf(compile);
    if (!files || !this.isEditedByHand(job)) return;
    const { unit } = present(job.members[0], "unit");
    const ownHeader = declarations.declarationPath(unit);
    // An edit that has changed the unit's header is likely to be followed by others that do.
    const isHeaderStable = (statusOf(session.hashes.absolute(ownHeader))?.changedAt ?? 0) < savedAt;
    for (const { key, lines, hasOwnHeader } of candidatesFor(context, job, flags)) {
      const { kind, name } = store.find(key);
      if (kind === "ready" || kind === "pending") return;
      if (kind === "declined" || (hasOwnHeader && !isHeaderStable)) continue;
      const [{ compiler }, header] = [session.toolchain, store.headerOf(name)];
      const folder = store.add(name, lines, {
        ...{ root: session.root, header, generatedPrefix: generatedPrefix(session) },
        files: files.filter(([path]) => hasOwnHeader || path !== ownHeader),
        command: [
          ...commandFor(session, compilerOptionsFor(unit), session.isGenerated(declarations.definitionPath(unit))),
          ...flags,
        ],
        depfileFlags: depfileFlags(compiler, join(store.folder, name, DEPFILE), session.overridesDepfileFlags),
        environment: compileEnvironment(compiler),
        isClang: compiler.family === "clang",
        warnsOfPrivateFields: warnsOfPrivateFields(session, job),
      });
      session.reporter.detail("Ordering", `a unit PCH of ${this.sourceOf(job)}`);
      if (process.env.LEV_UNIT_PCH === "wait") return await (await import("./background.ts")).carryOutOrder(folder);
      return await startInBackground(folder);
    }
  }

  /** Call it when the build has done its work. */
  async orderForEditedUnit(): Promise<void> {
    const { latest } = this;
    this.latest = undefined;
    try {
      if (latest && canStartInBackground()) await this.order(latest);
    } catch (thrown) {
      // The build is complete without it.
      if (errorCode(thrown) === undefined) throw thrown;
    }
  }
}

const byContext = new WeakMap<CompileContext, UnitPchs>();

export function unitPchsOf(context: CompileContext): UnitPchs {
  const known = byContext.get(context) ?? new UnitPchs(context);
  byContext.set(context, known);
  return known;
}
