import { availableParallelism, cpus } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { remove } from "../../../src/support/files.ts";
import { LEV, mustRun, scratchFolder } from "../tools.ts";
import { editLoop, noOp, STEPS } from "./edit-loop.ts";
import { prebuilt, resolving } from "./packages.ts";
import { registry } from "./registry.ts";
import { PEERS, type Peer, type Settings } from "./settings.ts";
import { largeUnits, library, scale } from "./suites.ts";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: "string" },
    peers: { type: "string" },
    program: { type: "string", default: "namespaced" },
    only: { type: "string" },
    lev: { type: "string", default: LEV },
    pause: { type: "string", default: "0" },
    release: { type: "boolean", default: false },
    jobs: { type: "string", default: String(availableParallelism()) },
    seed: { type: "string", default: "1" },
    edits: { type: "string", default: "3" },
  },
});

const { program } = options;
// The global program repeats its file-local names, so CMake's unity build does not compile it.
const DEFAULT_PEERS = program === "global" ? "plain" : "plain,pch,unity,ccache";

interface Suite {
  size: string;
  peers?: string;
  run(settings: Settings, sizes: number[]): Promise<void>;
}

const SUITES: Record<string, Suite> = {
  edits: { size: "100", peers: DEFAULT_PEERS, run: (settings, [size = 0]) => editLoop(settings, size) },
  "no-op": { size: "1000", peers: "plain", run: (settings, [size = 0]) => noOp(settings, size) },
  scale: { size: "1000,10000", run: scale },
  "large-unit": { size: "5000,50000", run: largeUnits },
  prebuilt: { size: "100", run: (settings, [count = 0]) => prebuilt(settings, count) },
  resolve: {
    size: "500,50",
    run: (settings, [packages = 0, versions = 50]) => resolving(settings, packages, versions),
  },
  registry: { size: "100,10000", run: registry },
  library: { size: "16", run: (settings, [count = 0]) => library(settings, count) },
};

const suite = SUITES[positionals[0] ?? "edits"];
const peers = (options.peers ?? suite?.peers)?.split(",") ?? [];
const steps = options.only?.split(",") ?? Object.keys(STEPS);
if (
  !suite ||
  !peers.every((peer): peer is Peer => PEERS.includes(peer as Peer)) ||
  !steps.every((step) => step in STEPS) ||
  (program !== "namespaced" && program !== "global")
) {
  console.error(`usage: scripts/bench [${Object.keys(SUITES).join("|")}]
  [--size N] [--release] [--jobs N] [--seed N] [--lev PATH] [--peers ${PEERS.join(",")}]
  [--program namespaced|global] [--edits N] [--pause SECONDS]
  [--only ${Object.keys(STEPS).join(",")}]`);
  process.exit(2);
}

const scratch = scratchFolder("lev-bench-");
try {
  const sizes = (options.size ?? suite.size).split(",").map(Number);
  const compiler = (await mustRun([process.env.CXX || "g++", "--version"], { cwd: scratch })).stdout.split("\n")[0];
  console.log(
    `size ${sizes}, ${options.release ? "release" : "debug"}, ${options.jobs} jobs; ${compiler}; ${cpus()[0]?.model}\n`,
  );
  const settings: Settings = {
    ...{ scratch, program, peers, steps, lev: resolve(options.lev), jobs: options.jobs, isRelease: options.release },
    ...{ seed: Number(options.seed), edits: Number(options.edits), pause: Number(options.pause) },
  };
  await suite.run(settings, sizes);
} finally {
  remove(scratch);
}
