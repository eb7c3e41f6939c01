// Records the layout of an ordinary library's types. It has no units to import, so its headers are included instead: as
// many of them as compile together with nothing else installed.
import { relative } from "node:path";
import { isHeaderFile, listFiles } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { allInOrder, Limiter } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { isInside } from "../../support/files.ts";
import { runTool, type ToolResult } from "../../support/process.ts";
import { compileEnvironment } from "../../toolchain/compiler.ts";
import { parseDepfile } from "../../toolchain/depfile.ts";
import { type LayoutInput, listTypes, measure } from "../prebuilt/layout/measure.ts";
import { queriesFor } from "../prebuilt/layout/queries.ts";
import { BUILD_FORMAT, type Layout } from "../registries/format.ts";
import { isToolchainHeader } from "./conditions.ts";

/** Relative to a system include folder: the operating system's headers, which the C library's own include. */
const SYSTEM_HEADER =
  /^(linux|sys|net|netinet|arpa|rpc|psdk_inc|sdks|sec_api)\/|^(_mingw|corecrt|crtdefs|vadefs|execinfo|link|elf|malloc|paths|sys_?types)\w*\.h$/;

/** Such a header has the definitions that the library's own sources compile, or that another header includes. */
const IMPLEMENTATION_HEADER = /[-_.](inl|impl)\.\w+$/;

function compileWith(
  { toolchain, program }: LayoutInput,
  library: Package,
  headers: readonly string[],
  mode: string,
): Promise<ToolResult> {
  const folders = present(library.library, "library").includeDirs.flatMap((folder) => ["-isystem", folder]);
  const input = Buffer.from(headers.map((name) => `#include <${name}>\n`).join(""));
  const args = [...folders, ...toolchain.flags, "-w", "-x", "c++", mode, "-"];
  return runTool([...toolchain.compiler.command, ...args], {
    cwd: program.root,
    input,
    env: compileEnvironment(toolchain.compiler),
  });
}

/** The line of the input whose `#include` leads to the first error. */
function lineOfFirstError(messages: string): number | undefined {
  const before = messages.split(/\berror: /, 1)[0] ?? "";
  const line = [...before.matchAll(/<stdin>:([1-9]\d*)/g)].at(-1)?.[1];
  return line === undefined ? undefined : Number(line);
}

/** The library's headers that need no other library, and that compile together. */
export async function usableHeaders(subject: LayoutInput, library: Package): Promise<string[]> {
  const { compiler } = subject.toolchain;
  const depth = (name: string): number => name.split("/").length;
  const names = present(library.library, "library").includeDirs.flatMap((folder) => listFiles(folder));
  const candidates = [...new Set(names)]
    .filter((name) => /^[\w./+-]+$/.test(name) && (/\.h(h|pp|xx)?$/.test(name) || !/\.[^/]*$/.test(name)))
    .filter((name) => !IMPLEMENTATION_HEADER.test(name))
    .sort((left, right) => depth(left) - depth(right) || Number(isHeaderFile(right)) - Number(isHeaderFile(left)));
  const isEverywhere = (path: string): boolean =>
    isInside(library.root, path) ||
    isToolchainHeader(path, compiler) ||
    compiler.includeFolders.some((folder) => SYSTEM_HEADER.test(relative(folder, path)));
  const limiter = new Limiter(subject.jobs);
  const standsAlone = async (name: string): Promise<string[]> => {
    const { ok, stdout } = await compileWith(subject, library, [name], "-M");
    return ok && parseDepfile(stdout.toString()).every(isEverywhere) ? [name] : [];
  };
  let headers = (await allInOrder(candidates.map((name) => limiter.run(() => standsAlone(name))))).flat();
  while (headers.length > 0) {
    const { ok, stderr } = await compileWith(subject, library, headers, "-fsyntax-only");
    if (ok) break;
    const line = lineOfFirstError(stderr);
    // An error in a template's instantiation may name no line of the input.
    headers =
      line === undefined
        ? headers.slice(0, headers.length >> 1)
        : headers.toSpliced(Math.min(line, headers.length) - 1, 1);
  }
  return headers;
}

/** Undefined if it cannot be measured. `dependsOnNdebug` is whether a build without NDEBUG has another layout. */
export async function libraryLayout(
  subject: LayoutInput & { headers: string[] },
): Promise<{ layout: Layout; dependsOnNdebug: boolean } | undefined> {
  const types = subject.headers.length > 0 ? (await listTypes(subject))?.types : undefined;
  if (!types) return undefined;
  const queries = [...new Set(types)].sort().flatMap(queriesFor);
  const debugToolchain = { ...subject.toolchain, flags: subject.toolchain.flags.filter((flag) => flag !== "-DNDEBUG") };
  const [release, debug] = await Promise.all(
    [subject, { ...subject, toolchain: debugToolchain }].map((each) =>
      queries.length > 0 ? measure(each, queries) : { answers: [] },
    ),
  );
  if (!release) return undefined;
  return {
    layout: { format: BUILD_FORMAT, headers: subject.headers, answers: release.answers },
    dependsOnNdebug: !Bun.deepEquals(release.answers, debug?.answers),
  };
}
