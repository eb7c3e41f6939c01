// Compiles a package's interface as a program would import it, to list or to measure its types.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Build, withBuild } from "../../../build/build.ts";
import { type CompilerRun, runCompiler } from "../../../build/compiler/run.ts";
import type { Session } from "../../../build/session.ts";
import type { Toolchain } from "../../../build/toolchain.ts";
import { ALL_PROGRAMS } from "../../../project/discover.ts";
import { barePackage, type Package } from "../../../project/package.ts";
import { ignoreFailure, present } from "../../../support/diagnostic.ts";
import { remove, writeFile } from "../../../support/files.ts";
import { Reporter } from "../../../support/reporter.ts";
import { withScratchFolder } from "../../../support/scratch.ts";
import { fromBytes } from "../../../support/text.ts";
import { flagsWith } from "../../../toolchain/flag-effects.ts";
import { allErrorsFlags } from "../../../toolchain/flags.ts";
import { readTypeInfo, typeInfoFlags } from "../../../toolchain/type-info.ts";
import { unitAt } from "../../archives/contents.ts";
import type { FileSummary } from "../interface.ts";
import {
  type LayoutAnswer,
  type LayoutQuery,
  QUERY_FLAGS,
  querySource,
  readAnswers,
  withoutRejected,
} from "./queries.ts";
import { usedTypes } from "./used-types.ts";

/** An interface, and how it is compiled. */
export interface LayoutInput {
  /** Its flags include those from pkg-config. */
  toolchain: Toolchain;
  /** The importing program. The compiler runs in its folder, and gets its include folders. */
  program: Package;
  /** The package's declarations first, then those of its dependencies. */
  packages: readonly Package[];
  files: readonly FileSummary[];
  /** For an ordinary library, the headers that the program includes. */
  headers?: readonly string[];
  jobs: number;
}

export interface Measurement {
  /** The answers to the queries that the compiler accepted. */
  answers: LayoutAnswer[];
  /** The absolute paths of the headers that it read or looked for. */
  inputs: string[];
}

interface TypeInfoCompile extends CompilerRun {
  object?: Buffer;
}

/** Has the debug info describe every type that a file declares, used or not. */
export const ALL_TYPES_FLAG = "-fno-eliminate-unused-debug-types";

/** Compiles with the debug info that `readTypeInfo` reads, and keeps no file. */
export async function compileForTypes(session: Session, args: readonly string[]): Promise<TypeInfoCompile> {
  const { compiler } = session.toolchain;
  const output = session.hashes.absolute(session.scratchPath("o"));
  const run = await runCompiler(session, [
    ...allErrorsFlags(compiler),
    ...typeInfoFlags(compiler),
    ...args,
    "-c",
    "-o",
    output,
  ]);
  const object = run.ok ? readFileSync(output) : undefined;
  remove(output);
  return { ...run, object, inputs: run.inputs.map((input) => session.hashes.absolute(input)) };
}

/** The flags that can affect the layout of types. */
export function layoutFlags(flags: readonly string[]): string[] {
  return flagsWith(flags, "macros", "folder", "cpu", "abi", "unknown");
}

/** Gives `use` a function that compiles text after importing the interface. Undefined if that cannot be lowered. */
async function withInterface<T>(
  { toolchain, program, packages, files, headers = [], jobs }: LayoutInput,
  use: (
    compile: (text: string, flags: readonly string[]) => Promise<TypeInfoCompile>,
    build: Build,
  ) => Promise<T | undefined>,
): Promise<T | undefined> {
  return await withScratchFolder("lev-layout-", async (scratch) => {
    const units = files.flatMap(({ path }) => unitAt(path) ?? []);
    const lines = [...headers.map((name) => `#include <${name}>\n`), ...units.map((unit) => `#import ${unit}\n`)];
    writeFile(join(scratch, "main.cppl"), lines.join(""));
    const importer = {
      ...barePackage(scratch, []),
      root: program.root,
      std: program.std,
      includeDirs: program.includeDirs,
      dependencies: packages.map(({ name }) => name),
    };
    const request = {
      toolchain: { ...toolchain, flags: layoutFlags(toolchain.flags) },
      packages: [importer, ...packages.map((each) => ({ ...each, system: {} }))],
      folder: join(scratch, "target"),
      reporter: new Reporter({ quiet: true }),
      isStrict: true,
      jobs,
    };
    return await withBuild(request, ALL_PROGRAMS, (build) => {
      const { session, declarations, units } = build;
      const main = present(units[0], "entry unit");
      const imports = readFileSync(session.hashes.absolute(declarations.definitionPath(main)));
      return use((text, flags) => {
        const path = `${session.generated}/layout.cpp`;
        writeFile(session.hashes.absolute(path), Buffer.concat([imports, Buffer.from(text)]));
        return compileForTypes(session, [...declarations.flagsFor(main), ...flags, path]);
      }, build);
    }).catch(ignoreFailure);
  });
}

export function namesReferencedIn(files: readonly FileSummary[]): Set<string> {
  return new Set(files.flatMap(({ names }) => names));
}

/** GCC leaves an unused alias in a namespace out of the debug info, whatever its flags. This text uses each of them. */
function aliasUses({ graph, declarations }: Build): string {
  const kinds = new Map(graph.order.flatMap((unit) => Object.entries(declarations.of(unit)?.summary.names ?? {})));
  const isInNamespace = (name: string): boolean =>
    (kinds.get(name.replace(/::[^:]+$/, "")) ?? "namespace") === "namespace";
  const aliases = [...kinds].filter(([name, kind]) => kind === "alias" && isInNamespace(name));
  return `struct lev_uses { ${aliases.map(([name], index) => `typedef ::${fromBytes(name)} lev_${index};`).join(" ")} };\n`;
}

/** The types that the interface uses. Templates that its functions only take or return are not instantiated. */
export function listTypes(subject: LayoutInput): Promise<{ types?: string[]; inputs: string[] } | undefined> {
  return withInterface(subject, async (compile, build) => {
    const { object, inputs } = await compile(aliasUses(build), [ALL_TYPES_FLAG]);
    const file = object && readTypeInfo(object);
    return object && { types: file && usedTypes(file, namesReferencedIn(subject.files)), inputs };
  });
}

/** If the compiler rejects some queries, compiles again without them. Undefined if nothing can be measured. */
export function measure(subject: LayoutInput, queries: readonly LayoutQuery[]): Promise<Measurement | undefined> {
  return withInterface(subject, async (compile) => {
    for (let remaining = queries; ; ) {
      const { object, inputs, stderr } = await compile(querySource(remaining), QUERY_FLAGS);
      const answers = object && readAnswers(remaining, object);
      if (object) return answers && { answers, inputs };
      const accepted = withoutRejected(remaining, stderr);
      if (accepted.length === remaining.length) return undefined;
      remaining = accepted;
    }
  });
}
