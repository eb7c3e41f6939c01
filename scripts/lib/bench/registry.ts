// A registry with few packages beside one with many, and beside nginx. It needs wrk and nginx.
import { join } from "node:path";
import { indexPath } from "../../../src/packages/registries/format.ts";
import { writeFile } from "../../../src/support/files.ts";
import { publicFiles, sourceRelease, upload } from "../releases.ts";
import { freePort, type Running, serveRegistry, startNginx } from "../servers.ts";
import { LEV, mustRun, seededRandom } from "../tools.ts";
import { sampleRelease } from "./packages.ts";
import { median, timed } from "./race.ts";
import type { Settings } from "./settings.ts";

const VERSIONS_EACH = 3;
const ROUNDS = 3;
const PUBLISHES = 200;
const WORDS = "json parser fast http client text format matrix image audio logging thread pool cache geometry".split(
  " ",
);
const QUERIES = ["json", "fast parser", "Package77", "a", "", "team3::Pakage3", "nothing like it"];

interface Served {
  size: number;
  folder: string;
  server: Running;
  token: string;
}

const nameOf = (number: number): string => `team${number % 100}::Package${number}`;

/** Requests a second for index files picked at random, over 32 connections. */
async function readRate(url: string, size: number, scratch: string): Promise<number> {
  const paths = Array.from({ length: size }, (_, number) => `"/${indexPath(nameOf(number))}"`);
  const script = `local paths, made = {${paths.join()}}, {}
function init() for i, path in ipairs(paths) do made[i] = wrk.format("GET", path) end end
function request() return made[math.random(#made)] end`;
  writeFile(join(scratch, "reads.lua"), script);
  const { stdout } = await mustRun(["wrk", "-t1", "-c32", "-d4s", "-s", "reads.lua", url], { cwd: scratch });
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`some reads failed:\n${stdout}`);
  return Number(/Requests\/sec: *([\d.]+)/.exec(stdout)?.[1]);
}

async function milliseconds(send: () => Promise<Response>): Promise<number> {
  const seconds = await timed(async () => {
    const response = await send();
    const text = await response.text();
    if (!response.ok) throw new Error(text);
  });
  return 1000 * seconds;
}

export async function registry({ scratch, seed }: Settings, sizes: readonly number[]): Promise<void> {
  const random = seededRandom(seed);
  const word = (): string => WORDS[Math.floor(random() * WORDS.length)] ?? "";
  const sample = await sampleRelease(scratch);
  await using servers = new AsyncDisposableStack();
  const all: Served[] = [];
  for (const size of sizes) {
    const folder = join(scratch, `registry${size}`);
    const releases = Array.from({ length: size * VERSIONS_EACH }, (_, index) => {
      const about = {
        description: `A ${word()} ${word()} library for ${word()} and ${word()}`,
        keywords: [word(), word()],
      };
      return {
        release: { ...sample, ...about, name: nameOf(index % size), version: `1.${Math.floor(index / size)}.0` },
        archives: [],
      };
    });
    for (const [path, content] of Object.entries(publicFiles(releases)))
      writeFile(join(folder, "public", path), content);
    const token = (
      await mustRun([LEV, "registry", "token", "add", "bench", "--dir", folder], { cwd: scratch })
    ).stdout.trim();
    all.push({
      size,
      folder,
      token,
      server: servers.use(await serveRegistry(folder, ["--write-rate", "0", "--query-rate", "0"])),
    });
  }
  await mustRun(["sync"], { cwd: scratch });
  const [publishes, searches] = [all.map((): number[] => []), all.map((): number[] => [])];
  for (let number = 0; number < PUBLISHES; number++) {
    const made = sourceRelease(`fresh::Package${number}`);
    for (const [index, { server, token }] of all.entries()) {
      publishes[index]?.push(await milliseconds(() => upload(server.url, token, made)));
      searches[index]?.push(
        await milliseconds(() => fetch(`${server.url}/api/v1/search?q=${QUERIES[number % QUERIES.length]}`)),
      );
    }
  }
  console.log(
    "| Packages | Index reads a second | nginx | Ratio | Search, median ms | Search, 99th percentile | Publish, median ms |",
  );
  console.log("|---|---|---|---|---|---|---|");
  for (const [index, { size, folder, server }] of all.entries()) {
    const port = freePort();
    await using nginx = await startNginx(
      join(scratch, "nginx"),
      port,
      `server { listen 127.0.0.1:${port}; root ${folder}/public; }`,
    );
    const rates: [number[], number[]] = [[], []];
    for (let round = 0; round < ROUNDS; round++)
      for (const side of [0, 1] as const) rates[side].push(await readRate((side ? nginx : server).url, size, scratch));
    const [own = 0, other = 0] = rates.map(median);
    const times = searches[index]?.toSorted((left, right) => left - right) ?? [];
    const figures = [median(times), times[Math.floor(times.length * 0.99)] ?? 0, median(publishes[index] ?? [])].map(
      (each) => each.toFixed(1),
    );
    console.log(`| ${[size, Math.round(own), Math.round(other), (own / other).toFixed(2), ...figures].join(" | ")} |`);
  }
}
