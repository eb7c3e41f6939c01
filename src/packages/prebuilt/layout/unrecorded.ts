// A build with no conditions.json records no type layout, but only which compiler made it. If that compiler is
// installed here, lev measures the types with it.
import { ignoreFailure } from "../../../support/diagnostic.ts";
import { abiDifferences, probeAbi } from "../../../toolchain/abi.ts";
import { type Compiler, compilerAt, findProgram } from "../../../toolchain/compiler.ts";
import { allFlags, flagsWith } from "../../../toolchain/flag-effects.ts";
import { withStandardName } from "../../../toolchain/flags.ts";
import type { PublishedBuild } from "../../registries/format.ts";
import { type CompilerSetup, describeCompiler } from "../identity.ts";
import type { BuiltLayout } from "./check.ts";
import { type LayoutInput, listTypes, measure } from "./measure.ts";
import { queriesFor } from "./queries.ts";

/** The CPU features that give vectors wider registers. */
const VECTOR_FLAGS: Record<string, string> = { __AVX__: "-mavx", __AVX512F__: "-mavx512f" };

/** Whether the compiler and the vector registers are the same as the build's, and no flag here has unknown effects. */
export function hasSameLayoutSettings(
  { compiler, abi }: PublishedBuild,
  { toolchain, abi: here }: CompilerSetup,
): boolean {
  const flags = allFlags(toolchain.compiler, toolchain.flags);
  return (
    compiler === describeCompiler(toolchain.compiler) &&
    Object.keys(VECTOR_FLAGS).every((feature) => abi.cpu.includes(feature) === here.cpu.includes(feature)) &&
    flagsWith(flags, "unknown").length === 0
  );
}

/** The installed compiler that has this description, without any flags of the user's. */
export async function findPublishersCompiler(
  description: string,
  own: Compiler,
  cwd: string,
): Promise<Compiler | undefined> {
  const [, family, major] = /^(gcc|clang) (\d+)/.exec(description) ?? [];
  const program = family === "clang" ? "clang++" : "g++";
  for (const name of [own.command[0] ?? "", `${program}-${major}`, program]) {
    const path = findProgram(name);
    const found = path && (await compilerAt([path], cwd).catch(ignoreFailure));
    if (found && describeCompiler(found) === description) return found;
  }
  return undefined;
}

/** Measures the types with the publisher's compiler and the user's ABI flags, or says why that is not possible. */
export async function reconstructLayout(
  subject: LayoutInput,
  build: PublishedBuild,
  compiler: Compiler | undefined,
): Promise<BuiltLayout> {
  const { types, inputs } = (await listTypes(subject)) ?? {};
  if (types?.length === 0) return { inputs };
  const caveat = `it does not record the layout of its types, and lev cannot measure them with ${build.compiler} here`;
  const unknown = { caveat, inputs };
  if (!types || !compiler) return unknown;
  const own = allFlags(subject.toolchain.compiler, subject.toolchain.flags);
  const flags = [
    ...flagsWith(own, "macros", "folder", "abi").map((flag) => withStandardName(compiler, flag)),
    ...build.abi.cpu.flatMap((feature) => (Object.hasOwn(VECTOR_FLAGS, feature) && VECTOR_FLAGS[feature]) || []),
  ];
  const abi = await probeAbi(compiler, flags, subject.program.root).catch(ignoreFailure);
  if (!abi || abiDifferences({ ...build.abi, cpu: [], runtimes: [] }, abi).length > 0) return unknown;
  const there = { ...subject, toolchain: { ...subject.toolchain, compiler, flags } };
  return (await measure(there, [...new Set(types)].flatMap(queriesFor))) ?? unknown;
}
