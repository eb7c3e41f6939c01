import { displayPath } from "../../support/files.ts";
import { count } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import { type Preamble, PreambleCache } from "../cache/preamble.ts";
import type { Job } from "../planning/plan.ts";
import { chooseLibraryIncludes, chooseStandardHeaders, FEWEST_USERS } from "../planning/preambles.ts";
import type { Surveyed } from "../planning/survey.ts";
import type { Task } from "../schedule.ts";
import type { Session } from "../session.ts";
import type { Workshop } from "./compile.ts";

/** A preamble that is there, or that `task` is about to make. */
export interface Pending {
  preamble?: Preamble;
  task?: Task;
}

function taskFor(session: Session, title: string, cache: PreambleCache, pending: Pending): Task {
  const run = async (): Promise<void> => {
    session.reporter.status("Precompiling", title);
    pending.preamble = await cache.make();
  };
  // It starts first, and nothing waits for it: the other cores meanwhile do the largest jobs without one.
  return { title, kind: "preamble", cost: Number.MAX_SAFE_INTEGER, after: [], run };
}

function usersOf(jobs: readonly Job[]): Surveyed[] {
  return jobs.flatMap((job) => (job.isPruned ? job.members : []));
}

/** The header that the user puts before every unit. Compilers take no precompiled one together with modules, or for C. */
function chosenPreambleFor(
  session: Session,
  header: string,
  stale: readonly Job[],
  usesModules: boolean,
): Map<Job, Pending> {
  const users = stale.filter(({ members }) => !usesModules && !isCFile(members[0]?.unit.name ?? ""));
  const cache = new PreambleCache(session, [`#include "${header}"`]);
  const pending: Pending = { preamble: cache.find() };
  if (!pending.preamble) pending.task = taskFor(session, displayPath(header), cache, pending);
  return new Map(users.map((job) => [job, pending]));
}

/** Finds the preamble for each job that must be compiled, and has it made if enough units can use it. */
export function preamblesFor(
  { session, graph }: Workshop,
  all: readonly Job[],
  stale: readonly Job[],
): Map<Job, Pending> {
  const { state, request } = session;
  if (request.preamble && !session.toolchain.launcher)
    return chosenPreambleFor(session, request.preamble, stale, !!graph.modules);
  const [users, waiting] = [usersOf(all), usersOf(stale)];
  // distcc sends preprocessed text, and compiler caches refuse precompiled headers.
  if (waiting.length === 0 || session.toolchain.launcher) return new Map();
  // A new `#include` must not cost a new preamble, so the choice stands until most units are compiled anyway.
  if (!state.preamble?.length || (waiting.length >= FEWEST_USERS && waiting.length * 2 > users.length))
    state.preamble = chooseStandardHeaders(users);
  const standard = state.preamble.map((name) => `#include <${name}>`);
  const libraries = chooseLibraryIncludes(users);

  function pendingFor(library: readonly string[]): Pending {
    if (standard.length + library.length === 0) return {};
    const cache = new PreambleCache(session, [...standard, ...library]);
    const pending: Pending = { preamble: cache.find() };
    if (
      pending.preamble ||
      users.filter((user) => (libraries.get(user) ?? []).join() === library.join()).length < FEWEST_USERS
    )
      return pending;
    const title = [
      ...library.map((line) => line.slice("#include ".length)),
      count(standard.length, "standard header"),
    ].join(", ");
    pending.task = taskFor(session, title, cache, pending);
    return pending;
  }

  const byLibrary = Map.groupBy(
    stale.filter((job) => job.isPruned),
    (job) => {
      // The members of a batch have the same legacy includes.
      const [first] = job.members;
      return (first && libraries.get(first)) ?? NO_LIBRARY;
    },
  );
  return new Map(
    [...byLibrary].flatMap(([library, jobs]) => {
      const pending = pendingFor(library);
      return jobs.map((job) => [job, pending] as const);
    }),
  );
}

const NO_LIBRARY: readonly string[] = [];
