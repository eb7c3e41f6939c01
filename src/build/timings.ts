// The page that `--timings` writes: one file, with no script and nothing from outside.
import { displayPath, writeFile } from "../support/files.ts";
import { count } from "../support/text.ts";
import type { Timed } from "./actions/runner.ts";
import type { CompileContext } from "./compiling/context.ts";
import type { CompiledObject } from "./compiling/objects.ts";
import { ownOutputPath } from "./output-names.ts";
import type { Pruning } from "./planning/pruning.ts";

interface InterfaceCost {
  name: string;
  /** How many other units reach its declaration. */
  users: number;
  /** Their share of the compile time. */
  seconds: number;
}

const MAX_INTERFACES = 15;
const TICKS = 8;
/** A step shorter than this share of the build is too narrow to see, so it is merged with others of its kind. */
const MIN_SHARE = 0.02;

const STYLE = `
:root { color-scheme: light dark; --critical: #d9480f; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; } h2 { margin: 2rem 0 .3rem; font-size: 1.15rem; } p { margin: .3rem 0 .8rem; opacity: .8; }
.lane { position: relative; height: 2rem; margin: 4px 0; background: #8881; }
.bar { position: absolute; top: 0; bottom: 0; min-width: 2px; box-sizing: border-box; border-right: 1px solid Canvas; color: white;
  font-size: 12px; line-height: 2rem; text-indent: .4rem; overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }
.critical { box-shadow: inset 0 -5px var(--critical); }
.axis { position: relative; height: 1.4rem; font-size: 12px; } .axis span { position: absolute; border-left: 1px solid #888; padding-left: 3px; }
.key { display: inline-block; width: .8em; height: .8em; margin: 0 .3em 0 1em; } .key:first-child { margin-left: 0; }
table { border-collapse: collapse; width: 100%; } th, td { text-align: left; padding: .25rem .6rem .25rem 0; border-bottom: 1px solid #8883; }
td { overflow-wrap: anywhere; } :is(td, th):not(:first-child) { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }`;

/** What an edit to each declaration would recompile, costliest first. A batch's time is shared equally. */
function interfaceCosts(objects: readonly CompiledObject[], pruning: Pruning): InterfaceCost[] {
  const costs = new Map<string, InterfaceCost>();
  for (const { units, seconds, job } of objects) {
    for (const { unit } of job.members.filter((each) => !each.object)) {
      for (const { name } of pruning.reachedBy([unit]).filter((each) => each !== unit)) {
        const cost = costs.get(name) ?? { name, users: 0, seconds: 0 };
        costs.set(name, { name, users: cost.users + 1, seconds: cost.seconds + seconds / units.length });
      }
    }
  }
  return [...costs.values()].sort((left, right) => right.seconds - left.seconds).slice(0, MAX_INTERFACES);
}

/** Joins the short steps of a quiet kind that follow each other closely, such as the scans of a thousand sources. */
function joinShortSteps(steps: readonly Timed[], shortest: number): Timed[] {
  const joined: (Timed & { amount: number })[] = [];
  const latest = new Map<string, (typeof joined)[number]>();
  for (const step of steps.toSorted((left, right) => left.start - right.start)) {
    const [name, isShort] = [`${step.kind.name} ${step.status}`, step.end - step.start < shortest];
    const mayJoin = isShort && (step.kind.isQuiet || step.status === "restored");
    const earlier = mayJoin ? latest.get(name) : undefined;
    if (earlier && step.start - earlier.end < shortest) {
      Object.assign(earlier, { end: Math.max(earlier.end, step.end), title: count(++earlier.amount, "step") });
      continue;
    }
    const own = { ...step, amount: 1 };
    joined.push(own);
    if (mayJoin) latest.set(name, own);
  }
  return joined;
}

/** Starts at the last step, and keeps going back to the latest step that ended before the current one began. */
function criticalPath(steps: readonly Timed[]): Timed[] {
  const byEnd = steps.toSorted((left, right) => left.end - right.end);
  const path: Timed[] = [];
  for (let step = byEnd.pop(); step; step = byEnd.pop())
    if (step.end <= (path.at(-1)?.start ?? Number.POSITIVE_INFINITY)) path.push(step);
  return path.reverse();
}

function lanesOf(steps: readonly Timed[]): Timed[][] {
  const lanes: Timed[][] = [];
  for (const step of steps.toSorted((left, right) => left.start - right.start)) {
    const free = lanes.find((lane) => (lane.at(-1)?.end ?? 0) <= step.start);
    if (free) free.push(step);
    else lanes.push([step]);
  }
  return lanes;
}

function table(headings: string[], rows: (string | number)[][]): string {
  const row = (tag: string, cells: (string | number)[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${Bun.escapeHTML(cell)}</${tag}>`).join("")}</tr>`;
  return `<table>${row("th", headings)}${rows.map((cells) => row("td", cells)).join("\n")}</table>`;
}

function timingsPage(title: string, actions: readonly Timed[], costs: readonly InterfaceCost[]): string {
  const total = actions.reduce((last, step) => Math.max(last, step.end), 1);
  const steps = joinShortSteps(actions, total * MIN_SHARE);
  const byKind = Map.groupBy(actions, ({ kind }) => kind.name);
  const colorOf = (kind: string): string => `hsl(${210 + 67 * [...byKind.keys()].indexOf(kind)} 50% 40%)`;
  const ran = (some: readonly Timed[] = []): number => some.filter(({ status }) => status === "run").length;
  const critical = criticalPath(steps);
  const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(2);
  const share = (milliseconds: number): string => `${((100 * milliseconds) / total).toFixed(3)}%`;
  const bar = (step: Timed): string => {
    const label = Bun.escapeHTML(`${step.title} (${seconds(step.end - step.start)} s)`);
    const style = `left:${share(step.start)};width:${share(step.end - step.start)};background:${colorOf(step.kind.name)}`;
    return `<div class="bar${critical.includes(step) ? " critical" : ""}" style="${style}" title="${label}">${label}</div>`;
  };
  const ticks = Array.from(
    { length: TICKS },
    (_, tick) => `<span style="left:${share((total * tick) / TICKS)}">${seconds((total * tick) / TICKS)} s</span>`,
  );
  const keys = [...[...byKind.keys()].map((kind) => [colorOf(kind), kind]), ["var(--critical)", "critical path"]].map(
    ([color, label]) => `<span class="key" style="background:${color}"></span>${label}`,
  );
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Timings of ${Bun.escapeHTML(title)}</title><style>${STYLE}</style>
<h1>${Bun.escapeHTML(title)}</h1>
<p>${seconds(total)} s, with ${count(ran(byKind.get("compile")), "compile")}</p>
<h2>Timeline</h2><p>${keys.join("")}</p>
${lanesOf(steps)
  .map((lane) => `<div class="lane">${lane.map(bar).join("")}</div>`)
  .join("\n")}
<div class="axis">${ticks.join("")}</div>
<h2>Steps by kind</h2><p>Steps overlap, so the times can add up to more than the build's. Steps that were up to date are left out.</p>
${table(
  ["Kind", "Run", "Restored from the cache", "Time (s)"],
  [...byKind].map(([kind, some]) => [
    kind,
    ran(some),
    some.length - ran(some),
    seconds(some.reduce((sum, { start, end }) => sum + end - start, 0)),
  ]),
)}
<h2>Critical path</h2><p>Each step started when the one above it ended.</p>
${table(
  ["Step", "Start (s)", "Time (s)"],
  critical.map((step) => [`${step.kind.name}: ${step.title}`, seconds(step.start), seconds(step.end - step.start)]),
)}
<h2>Costliest interfaces</h2><p>What an edit to a unit's declaration would compile again.</p>
${table(
  ["Unit", "Units that reach it", "Compile time (s)"],
  costs.map((cost) => [cost.name, cost.users, cost.seconds.toFixed(2)]),
)}
</html>
`;
}

export function writeTimings({ session, inputs }: CompileContext, objects: readonly CompiledObject[]): void {
  const path = ownOutputPath(session.request, "timings.html");
  const title = `${session.project.name}, ${session.toolchain.profile}`;
  writeFile(path, timingsPage(title, session.actions.timeline, interfaceCosts(objects, inputs.pruning)));
  session.reporter.status("Timings", displayPath(path));
}
