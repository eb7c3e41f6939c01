// The process that checks and precompiles one prefix after a build has ended. It takes no lock, creates no folder, and
// writes only into its own.
import { readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { setPriority } from "node:os";
import { basename, join } from "node:path";
import { ignoringErrors, remove } from "../../../support/files.ts";
import { statusOf } from "../../../support/observed.ts";
import { toolEnvironment } from "../../../support/tool-environment.ts";
import { parseDepfile } from "../../../toolchain/depfile.ts";
import {
  COMPILED_FILE,
  DEPFILE,
  HEARTBEAT_MILLISECONDS,
  ORDER_FILE,
  type Order,
  RESULT_FILE,
  type Result,
} from "./folder.ts";
import { leavesMacroPushed, obstacleIn, SECOND_PASS } from "./obstacles.ts";

const LOWEST_PRIORITY = 19;
const MAX_MILLISECONDS = 10 * 60 * 1000;

/** glibc leaves this defined if <stdarg.h> has been read already, when it has no effect, and <cstdarg> undefines it. */
const VA_LIST_REQUEST = /^#define __need___va_list.*\n/m;

/** The compiler's output, or undefined if it fails or warns: a compile would not repeat the warning. */
async function compile({ root, command, environment }: Order, args: string[], input = ""): Promise<string | undefined> {
  const child = Bun.spawn([...command, "-x", "c++-header", ...args], {
    cwd: root,
    env: { ...toolEnvironment(root), ...environment },
    stdin: Buffer.from(input),
    stderr: "pipe",
  });
  const [stdout, stderr] = await Promise.all([new Response(child.stdout).text(), new Response(child.stderr).text()]);
  return (await child.exited) === 0 && stderr === "" ? stdout : undefined;
}

/** The unit is compiled unchanged after its precompiled header, so reading the prefix again must do nothing. */
async function findObstacle(order: Order): Promise<string | undefined> {
  const { root, header, isClang, warnsOfPrivateFields } = order;
  const once = `#include "${header}"\n`;
  const text = await compile(order, ["-E", "-"], `${once}${SECOND_PASS}\n${once}`);
  if (text === undefined) return "its headers give a warning or an error";
  const hazards = { header: basename(header), warnsOfPrivateFields, root: isClang ? root : undefined };
  // Clang puts `./` before a file that the standard input includes.
  const obstacle = obstacleIn(text.replaceAll(`"./${header.slice(0, -hazards.header.length)}`, '"'), hazards);
  if (obstacle) return obstacle;
  const macrosAfter = async (input: string): Promise<string | undefined> =>
    (await compile(order, ["-E", "-dM", "-"], input))?.replace(VA_LIST_REQUEST, "").split("\n").sort().join("\n");
  const macros = await macrosAfter(once);
  return macros && macros === (await macrosAfter(once + once))
    ? undefined
    : "including its headers again changes a macro";
}

async function precompile(order: Order, folder: string): Promise<Result> {
  const reason = await findObstacle(order);
  if (reason) return { kind: "declined", reason };
  const compiled = join(folder, COMPILED_FILE);
  const isMade = (await compile(order, [...order.depfileFlags, "-c", order.header, "-o", compiled])) !== undefined;
  const signature = statusOf(compiled)?.signature;
  if (!isMade || !signature) return { kind: "declined", reason: "its headers give a warning or an error" };
  const read = parseDepfile(readFileSync(join(folder, DEPFILE), "utf8").replaceAll(order.generatedPrefix, ""));
  const watched = new Map(order.files);
  for (const path of read.filter((each) => each !== order.header)) {
    if (!watched.has(path)) return { kind: "declined", reason: `the unit's compile did not read ${path}` };
    if (leavesMacroPushed(readFileSync(path.startsWith("/") ? path : `${order.root}/${path}`, "latin1")))
      return { kind: "declined", reason: `${path} leaves a macro pushed` };
  }
  return { kind: "ready", read, signature };
}

export async function carryOutOrder(folder: string): Promise<void> {
  const result = await precompile(JSON.parse(readFileSync(join(folder, ORDER_FILE), "utf8")) as Order, folder);
  if (result.kind === "declined") remove(join(folder, COMPILED_FILE));
  writeFileSync(join(folder, "draft"), JSON.stringify(result));
  renameSync(join(folder, "draft"), join(folder, RESULT_FILE));
}

/** `group` is the process group that the build has made for this process and its compilers. */
export async function precompileInBackground(folder: string, group: number): Promise<void> {
  // Signalling the group 0 or 1 would reach other programs.
  if (!(group > 1)) return;
  ignoringErrors("all", () => setPriority(LOWEST_PRIORITY));
  // Linux may share the processors equally among sessions, whatever the priorities of their processes.
  ignoringErrors("all", () => writeFileSync("/proc/self/autogroup", `${LOWEST_PRIORITY}`));
  const heartbeat = setInterval(() => {
    try {
      utimesSync(folder, new Date(), new Date());
      if (performance.now() < MAX_MILLISECONDS) return;
    } catch {
      // The folder is gone.
    }
    process.kill(-group, "SIGTERM");
  }, HEARTBEAT_MILLISECONDS);
  await carryOutOrder(folder).finally(() => clearInterval(heartbeat));
}
