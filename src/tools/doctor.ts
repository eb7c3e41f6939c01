// `lev doctor`: what lev finds on this machine, and how to get what it does not.
import { accessSync, constants, mkdirSync } from "node:fs";
import { join } from "node:path";
import { cacheCap, cacheUsage } from "../build/cache/eviction.ts";
import { Registries } from "../packages/registries/registries.ts";
import { namedRegistries } from "../packages/registries/settings.ts";
import { formatBytes } from "../support/bytes.ts";
import { Failure, fail } from "../support/diagnostic.ts";
import { errorCode } from "../support/files.ts";
import { cacheFolder } from "../support/home.ts";
import { runTool } from "../support/process.ts";
import { Reporter } from "../support/reporter.ts";
import { withScratchFolder } from "../support/scratch.ts";
import { VERSION } from "../support/version.ts";
import { findClangd, setUpClangd, whyClangdFails } from "../toolchain/clangd.ts";
import { findCompiler, findVersioned } from "../toolchain/compiler.ts";
import { fastLinkerFlags, flagsFromEnvironment } from "../toolchain/flags.ts";

export interface Finding {
  subject: string;
  /** `missing` is for an optional tool. */
  state: "ok" | "missing" | "broken";
  text: string;
  hint?: string;
}

type Outcome = string | Pick<Finding, "state" | "text" | "hint">;

const TOOLS: [subject: string, programs: string[], purpose: string, debian: string][] = [
  ["formatter", ["clang-format"], "`lev fmt`", "clang-format"],
  ["debugger", ["gdb", "lldb"], "`lev debug`", "gdb"],
  ["pkg-config", ["pkg-config"], "[system] libraries", "pkg-config"],
  ["cmake", ["cmake"], "CMake libraries and `find-package`", "cmake"],
  ["git", ["git"], "git dependencies", "git"],
];

function toInstall(name: string): string {
  return `on Debian and Ubuntu: \`apt install ${name}\``;
}

function missing(purpose: string, debian: string): Outcome {
  return { state: "missing", text: `not found; it is needed for ${purpose}`, hint: toInstall(debian) };
}

async function clangd(): Promise<Outcome> {
  const command = findClangd();
  if (!command) return missing("completion and navigation in editors", "clangd");
  const setup = await setUpClangd(command);
  const [name, problem] = [`${command[0]} ${setup.version}`.trim(), await whyClangdFails(setup)];
  if (problem)
    fail(`${name} does not start with the arguments of \`lev lsp\`: ${problem}`, {
      hint: "install clangd 14 or later, or name one with LEV_CLANGD",
    });
  return name;
}

async function tool(programs: readonly string[], purpose: string, debian: string): Promise<Outcome> {
  const path = programs.map(findVersioned).find(Boolean);
  if (!path) return missing(purpose, debian);
  return `${path} ${/\d+\.\d+(\.\d+)?/.exec((await runTool([path, "--version"])).stdout.toString())?.[0] ?? ""}`.trim();
}

async function linker(): Promise<Outcome> {
  const compiler = await findCompiler();
  const own = [...flagsFromEnvironment("CXXFLAGS"), ...flagsFromEnvironment("LDFLAGS")];
  const fast = fastLinkerFlags(compiler, own);
  const input = Buffer.from("#include <string>\nint main() { return std::string().size(); }\n");
  const command = [...compiler.command, ...fast, "-std=c++17", "-x", "c++", "-", "-x", "none", ...own];
  const { ok, stderr } = await withScratchFolder("lev-doctor-", (folder) =>
    runTool([...command, "-o", join(folder, "program")], { input }),
  );
  if (!ok)
    fail(`a small program does not build: ${stderr.trim().split("\n")[0]}`, {
      hint: `check CXXFLAGS and LDFLAGS; ${toInstall("build-essential")}`,
    });
  const name = [...fast, ...own].findLast((flag) => flag.startsWith("-fuse-ld="))?.slice("-fuse-ld=".length);
  return name ?? { state: "ok", text: "the compiler's default", hint: `mold links faster; ${toInstall("mold")}` };
}

function cache(): Outcome {
  mkdirSync(cacheFolder(), { recursive: true });
  accessSync(cacheFolder(), constants.W_OK);
  return `${cacheFolder()}, ${formatBytes(cacheUsage().reduce((sum, { bytes }) => sum + bytes, 0))} of at most ${formatBytes(cacheCap())}`;
}

async function registry(name: string, isOffline: boolean): Promise<Outcome> {
  const opened = await new Registries(".", { offline: isOffline }, new Reporter({ quiet: true })).open(name);
  if (opened.isRemote && isOffline) return `${opened.location}, not asked`;
  await opened.listings("lev");
  return `${opened.location}, ${opened.isRemote ? "which answers" : "a folder"}`;
}

async function examine(subject: string, look: () => Promise<Outcome> | Outcome): Promise<Finding> {
  try {
    const outcome = await look();
    return typeof outcome === "string" ? { subject, state: "ok", text: outcome } : { subject, ...outcome };
  } catch (thrown) {
    if (!(thrown instanceof Failure) && errorCode(thrown) === undefined) throw thrown;
    const hint = thrown instanceof Failure ? thrown.diagnostics[0]?.hint : "LEV_HOME moves lev's own files elsewhere";
    return { subject, state: "broken", text: (thrown as Error).message, hint };
  }
}

export async function doctor(isOffline: boolean): Promise<Finding[]> {
  const compiler = await examine("compiler", async () => {
    const { command, family, version, target } = await findCompiler();
    return `${command.join(" ")}, ${family} ${version} for ${target}`;
  });
  let names = ["default"];
  const settings = await examine("registry", () => {
    names = [...namedRegistries().keys()].sort();
    return "";
  });
  const registries =
    settings.state === "ok"
      ? names.map((name) =>
          examine(name === "default" ? "registry" : `registry ${name}`, () => registry(name, isOffline)),
        )
      : [settings];
  return await Promise.all([
    examine("lev", () => `${process.execPath} ${VERSION}`),
    compiler,
    ...(compiler.state === "ok" ? [examine("linker", linker)] : []),
    examine("clangd", clangd),
    ...TOOLS.map(([subject, ...rest]) => examine(subject, () => tool(...rest))),
    examine("cache", cache),
    ...registries,
  ]);
}
