// A mode for lev's own tests, which checks the shortcuts that spare a compile or make it cheaper. Each job is compiled
// again from the current text, with no precompiled header and no cache. The result is its reference object, which a test
// compares with the object in use. The reference of a patched batch is the batch of the members that it still provides.
import { appendFileSync, copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { importOrder } from "../../project/graph.ts";
import { allInOrder, Limiter } from "../../support/concurrency.ts";
import { fail, present } from "../../support/diagnostic.ts";
import { readCachedJson, readIfExists, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { memoized } from "../../support/memoized.ts";
import { compilerOptionsFor, runCompiler, sourceArguments } from "../compiler/run.ts";
import { jobSource } from "../planning/job-source.ts";
import type { Job } from "../planning/plan.ts";
import { jobSourcePath } from "./compile.ts";
import type { CompileContext } from "./context.ts";
import type { CompiledObject } from "./objects.ts";

/** One line of `pairs.jsonl`. Both objects are copies, which the reader may remove. */
interface Pair {
  units: string[];
  used: string;
  reference: string;
  /** Whether the object in use also has the dead code of units that have left its batch. */
  isPatched: boolean;
}

/** What a job's last pair was made from. */
interface Listed {
  key: ActionKey;
  inputs: string[];
}

/** The variable that libstdc++'s <iostream> defines in every object, up to GCC 12. */
const IOSTREAM_SYMBOL = "_ZStL8__ioinit";

class References {
  /** This reads the files themselves, so that a fault in the build's own keys cannot spare a comparison too. */
  private readonly hashOf = memoized((path): ContentHash | null => {
    const content = readIfExists(this.context.session.hashes.absolute(path), false);
    return content ? hashContent(content) : null;
  });

  constructor(
    private readonly context: CompileContext,
    private readonly folder: string,
  ) {}

  private keyOf({ path, units }: CompiledObject, source: string, inputs: readonly string[]): ActionKey {
    const { session, declarations } = this.context;
    const generated = units.flatMap((unit) => [
      declarations.definitionPath(unit),
      ...importOrder(unit).map((other) => declarations.declarationPath(other)),
    ]);
    const hashes = [path, ...generated, ...inputs].map((file) => this.hashOf(file));
    return actionKey(session.flagsKey, session.headersPart, source, hashes);
  }

  /** A precompiled header or another member of a batch may bring <iostream>, whose initializer is harmless. */
  private sourceOf({ job, path }: CompiledObject): string {
    const { session, inputs } = this.context;
    if (job.isStandalone) return "";
    const hasIostream = readFileSync(session.hashes.absolute(path)).includes(IOSTREAM_SYMBOL);
    return (hasIostream ? "#include <iostream>\n" : "") + jobSource(job, inputs);
  }

  /** Returns the files that the compiler read. */
  private async compile(job: Job, source: string, output: string): Promise<string[]> {
    const { session, declarations } = this.context;
    const { unit } = present(job.members[0], "unit");
    const path = job.isStandalone ? declarations.definitionPath(unit) : jobSourcePath(this.context, job.name);
    if (!job.isStandalone) writeFile(session.hashes.absolute(path), source);
    const args = [
      ...(unit.package.isLocal ? [] : ["-w"]),
      ...declarations.flagsFor(unit),
      ...["-c", ...sourceArguments(path), "-o", output],
    ];
    const run = await runCompiler(session, args, compilerOptionsFor(unit));
    if (!run.ok)
      fail(`the build missed an error: the reference of ${titlesOf(job).join(", ")} does not compile`, {
        notes: [{ message: run.stderr }],
      });
    return run.inputs;
  }

  /** Lists a pair for this object, unless one was listed for the same object and the same text. */
  async list(object: CompiledObject): Promise<void> {
    const { session } = this.context;
    const { job } = object;
    const source = this.sourceOf(object);
    const record = join(this.folder, `${actionKey(session.root, object.compiledPath)}.json`);
    const listed = readCachedJson<Listed>(record);
    if (listed && listed.key === this.keyOf(object, source, listed.inputs)) return;
    const stem = join(this.folder, crypto.randomUUID());
    const pair: Pair = {
      units: titlesOf(job),
      used: `${stem}.used.o`,
      reference: `${stem}.reference.o`,
      isPatched: Boolean(job.reused?.overridden.length),
    };
    const inputs = await this.compile(job, source, pair.reference);
    copyFileSync(session.hashes.absolute(object.path), pair.used);
    appendFileSync(join(this.folder, "pairs.jsonl"), `${JSON.stringify(pair)}\n`);
    writeFile(record, JSON.stringify({ key: this.keyOf(object, source, inputs), inputs } satisfies Listed));
  }
}

function titlesOf({ members }: Job): string[] {
  return members.map((member) => member.title);
}

/** Compiles the references of these objects into `folder`, and fails if one does not compile. */
export async function compileReferences(
  context: CompileContext,
  objects: readonly CompiledObject[],
  folder: string,
): Promise<void> {
  mkdirSync(folder, { recursive: true });
  const references = new References(context, resolve(folder));
  const limiter = new Limiter(context.session.request.jobs);
  const compiled = objects.filter(({ job }) => !job.members[0]?.object);
  await allInOrder(compiled.map((object) => limiter.run(() => references.list(object))));
}
