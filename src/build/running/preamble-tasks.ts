import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { displayPath } from "../../support/files.ts";
import { count } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import { type Preamble, PreambleCache } from "../cache/preamble.ts";
import type { Job } from "../planning/plan.ts";
import { chooseLibraryIncludes, chooseStandardHeaders, MIN_USERS } from "../planning/preambles.ts";
import type { Surveyed } from "../planning/survey.ts";
import type { Task } from "../schedule.ts";
import type { Session } from "../session.ts";
import type { CompileContext } from "./compile.ts";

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
  { session, graph }: CompileContext,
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
  if (!state.preamble?.length || (waiting.length >= MIN_USERS && waiting.length * 2 > users.length))
    state.preamble = chooseStandardHeaders(users);
  const standard = state.preamble.map((name) => `#include <${name}>`);
  const libraries = chooseLibraryIncludes(users);

  function choiceFor(member: Surveyed): { library: readonly string[]; owner: Package; id: string } {
    const library = libraries.get(member) ?? [];
    // All packages get the same standard headers, unless an include folder hides one.
    const owner = library.length > 0 || session.hidesSystemHeaders ? member.unit.package : session.project;
    return { library, owner, id: [...library, ...session.folders.flagsOf(owner)].join() };
  }

  function pendingFor(member: Surveyed): Pending {
    const { library, owner, id } = choiceFor(member);
    if (standard.length + library.length === 0) return {};
    const cache = new PreambleCache(session, [...standard, ...library], owner);
    const pending: Pending = { preamble: cache.find() };
    if (pending.preamble || users.filter((user) => choiceFor(user).id === id).length < MIN_USERS) return pending;
    const title = [
      ...library.map((line) => line.slice("#include ".length)),
      count(standard.length, "standard header"),
    ].join(", ");
    pending.task = taskFor(session, title, cache, pending);
    return pending;
  }

  const pendings = new Map<string, Pending>();
  return new Map(
    stale
      .filter((job) => job.isPruned)
      .map((job) => {
        // The members of a batch have the same package and the same leading includes.
        const first = present(job.members[0], "unit");
        return [job, getOrCreate(pendings, choiceFor(first).id, () => pendingFor(first))];
      }),
  );
}
