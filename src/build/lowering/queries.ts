// Some declarations cannot be split without knowing what a name from a header is. `Foo x(a);` declares a function if `a`
// is a type, and otherwise a variable. lev then compiles a copy of the declaration, and the errors are the answers.
import { type Analysis, type AnalysisInput, analyze } from "../../language/analysis.ts";
import type { EmitContext } from "../../language/emit/cpp-file.ts";
import { generateQueries } from "../../language/emit/generate.ts";
import { type Answers, type Query, readAnswers } from "../../language/split/queries.ts";
import type { Package } from "../../project/package.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { remove, writeFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { allErrorsFlags } from "../../toolchain/flags.ts";
import type { ActionKind, KeyParts } from "../actions/action.ts";
import { type CompilerRun, runCompiler } from "../compiler/run.ts";
import type { Session } from "../session.ts";

export interface QueryContext {
  session: Session;
  owner: Package;
  emitContext: EmitContext;
  /** The unit's own flags, beside the build's. */
  flags(): string[];
  /** Covers everything outside the unit that an answer can depend on. */
  key: KeyParts;
}

const QUERY: ActionKind = { name: "query", verb: "Querying", isQuiet: true };

async function askGrammar(queries: readonly Query[]): Promise<Answers> {
  const answers: Record<string, number> = {};
  for (const { id, kind, subject } of queries) {
    if (kind === "parameters" && (await (await import("../../language/grammar.ts")).isOnlyArguments(subject)))
      answers[id] = 0;
  }
  return answers;
}

/** The stored answers are indexed by position in the list, because a query's id changes with every edit above it. */
async function askCompiler(
  { session, owner, emitContext, flags, key }: QueryContext,
  analysis: Analysis,
  queries: readonly Query[],
  pass: number,
): Promise<Answers> {
  const text = generateQueries(analysis, emitContext, queries);
  const { file } = analysis.unit.source;
  const path = `${session.generated}/queries-${actionKey(file)}.cpp`;
  const compile = async (content: string, more: string[]): Promise<CompilerRun> => {
    writeFile(session.hashes.absolute(path), bytesToBuffer(content));
    const run = await runCompiler(session, [...flags(), ...more, "-fsyntax-only", path], { owner });
    remove(session.hashes.absolute(path));
    return run;
  };
  const { value } = await session.actions.ensure({
    kind: QUERY,
    id: `${file} ${pass}`,
    title: `the compiler about ${file}`,
    key: { ...key, "its declaration": text },
    async run() {
      const answers = readAnswers(queries, (await compile(text, allErrorsFlags(session.toolchain.compiler))).stderr);
      if (answers) return { value: answers };
      const withoutQueries = await compile(generateQueries(analysis, emitContext, []), []);
      if (!withoutQueries.ok) throw new Failure(withoutQueries.diagnostics);
      return fail("lev cannot read the compiler's messages, which it needs in order to split a unit", {
        hint: "check whether the wrapper in CXX adds a flag that changes their form",
      });
    },
  });
  return value;
}

/** Analyzes a unit until no query is open. One answer can raise the next query: a variable may then be a constant. */
export async function analyzeToFixpoint(
  input: Omit<AnalysisInput, "answers">,
  context: QueryContext,
): Promise<{ analysis: Analysis; hasAskedCompiler: boolean }> {
  const answers: Record<string, number> = {};
  for (let passes = 0; ; ) {
    const analysis = analyze({ ...input, answers });
    const queries = analysis.split?.queries ?? [];
    if (queries.length === 0) return { analysis, hasAskedCompiler: passes > 0 };
    const byGrammar = await askGrammar(queries);
    Object.assign(answers, byGrammar);
    if (Object.keys(byGrammar).length > 0) continue;
    const byCompiler = await askCompiler(context, analysis, queries, passes++);
    for (const [number, { id }] of queries.entries()) answers[id] = byCompiler[number] ?? 0;
  }
}
