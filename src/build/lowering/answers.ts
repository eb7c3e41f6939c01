import { type Analysis, type AnalysisInput, analyze } from "../../language/analysis.ts";
import type { EmitContext } from "../../language/emit/cpp-file.ts";
import { generateQueries } from "../../language/emit/generate.ts";
import { type Answers, type Query, readAnswers } from "../../language/split/queries.ts";
import type { Package } from "../../project/package.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { remove, writeFile } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { allErrorsFlags } from "../../toolchain/flags.ts";
import type { Session } from "../session.ts";

export interface Inquiry {
  session: Session;
  owner: Package;
  emitContext: EmitContext;
  /** The unit's own, beside the build's. */
  flags(): string[];
  /** Changes with everything outside the unit that an answer can depend on. */
  contextKey: ActionKey;
  /** What the compiler answered for an earlier version of the unit. */
  earlier: Record<ActionKey, Answers>;
}

export interface Settled {
  analysis: Analysis;
  answers: Record<ActionKey, Answers>;
}

async function askGrammar(queries: readonly Query[]): Promise<Answers> {
  const answers: Record<string, number> = {};
  for (const { id, kind, subject } of queries) {
    if (kind === "parameters" && (await (await import("../../language/grammar.ts")).isOnlyArguments(subject)))
      answers[id] = 0;
  }
  return answers;
}

/** The answers are stored by the question's place in the list, since its id shifts with every edit above it. */
async function askCompiler(
  { session, owner, emitContext, contextKey, earlier, flags: ownFlags }: Inquiry,
  analysis: Analysis,
  queries: readonly Query[],
): Promise<[ActionKey, Answers]> {
  const text = generateQueries(analysis, emitContext, queries);
  const key = actionKey(contextKey, text);
  if (earlier[key]) return [key, earlier[key]];
  const path = `${session.generated}/queries-${key}.cpp`;
  const check = async (content: string, flags: string[]): ReturnType<Session["runCompiler"]> => {
    writeFile(session.hashes.absolute(path), bytesToBuffer(content));
    const run = await session.runCompiler([...ownFlags(), ...flags, "-fsyntax-only", path], { owner });
    remove(session.hashes.absolute(path));
    return run;
  };
  const answers = readAnswers(queries, (await check(text, allErrorsFlags(session.toolchain.compiler))).stderr);
  if (answers) return [key, answers];
  const plain = await check(generateQueries(analysis, emitContext, []), []);
  if (!plain.ok) throw new Failure(plain.diagnostics);
  return fail("lev cannot read the compiler's messages, which it needs in order to split a unit", {
    hint: "check whether the wrapper in CXX adds a flag that changes their form",
  });
}

/** Analyzes a unit until no question is open. One answer can raise the next: a variable may then be a constant. */
export async function settle(input: Omit<AnalysisInput, "answers">, inquiry: Inquiry): Promise<Settled> {
  const answers: Record<string, number> = {};
  const asked: Record<ActionKey, Answers> = {};
  for (;;) {
    const analysis = analyze({ ...input, answers });
    const queries = analysis.split?.queries ?? [];
    if (queries.length === 0) return { analysis, answers: asked };
    const byGrammar = await askGrammar(queries);
    Object.assign(answers, byGrammar);
    if (Object.keys(byGrammar).length > 0) continue;
    const [key, byCompiler] = await askCompiler(inquiry, analysis, queries);
    asked[key] = byCompiler;
    for (const [number, { id }] of queries.entries()) answers[id] = byCompiler[number] ?? 0;
  }
}
