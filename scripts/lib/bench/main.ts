import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { remove } from "../../../src/support/files.ts";
import { mustRun, scratchFolder } from "../tools.ts";
import { PEERS, type Peer } from "./contenders.ts";
import { prebuilt, resolving } from "./packages.ts";
import { generateParts } from "./program.ts";
import { registry } from "./registry.ts";
import { editLoop, largeUnits, library, noOp, type Settings, scale } from "./suites.ts";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    size: { type: "string" },
    peers: { type: "string" },
    release: { type: "boolean", default: false },
    jobs: { type: "string", default: String(availableParallelism()) },
    seed: { type: "string", default: "1" },
    edits: { type: "string", default: "3" },
  },
});

interface Suite {
  size: string;
  peers?: string;
  isSmall?: boolean;
  run(settings: Settings, sizes: number[]): Promise<void>;
}

const SUITES: Record<string, Suite> = {
  edits: { size: "100", peers: "plain,pch,unity,ccache", run: editLoop },
  "no-op": { size: "1000", peers: "plain", isSmall: true, run: noOp },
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
if (!suite || !peers.every((peer): peer is Peer => PEERS.includes(peer as Peer))) {
  console.error(
    `usage: scripts/bench [${Object.keys(SUITES).join("|")}] [--size N] [--peers ${PEERS.join(",")}] [--release] [--jobs N] [--seed N] [--edits N]`,
  );
  process.exit(2);
}

const scratch = scratchFolder("lev-bench-");
try {
  const sizes = (options.size ?? suite.size).split(",").map(Number);
  const seed = Number(options.seed);
  const parts = suite.peers ? generateParts(sizes[0] ?? 0, seed, suite.isSmall) : [];
  const compiler = (await mustRun([process.env.CXX || "g++", "--version"], { cwd: scratch })).stdout.split("\n")[0];
  console.log(
    `size ${sizes}, ${options.release ? "release" : "debug"}, ${options.jobs} jobs; ${compiler}; ${cpus()[0]?.model}\n`,
  );
  await suite.run(
    { scratch, seed, parts, peers, jobs: options.jobs, isRelease: options.release, edits: Number(options.edits) },
    sizes,
  );
} finally {
  remove(scratch);
}
