// Git dependencies. A commit's files are read from a bare copy of the repository and never checked out, so no hook,
// filter or line-end setting takes part, and they are the same on every machine.
import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fail } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { type Finished, runTool } from "../../support/process.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { packTar } from "./archive.ts";
import type { Fetcher, Wanted } from "./fetcher.ts";

export interface GitSource {
  url: string;
  /** A commit, `refs/heads/BRANCH` or `refs/tags/TAG`. Absent for the default branch. */
  rev?: string;
  /** Where a relative URL starts. */
  base: string;
}

export interface Pinned {
  commit: string;
  tree: ContentHash;
}

const DEFAULT_BRANCH = "refs/lev/HEAD";
const REFSPECS = ["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"];
const ENVIRONMENT = {
  GIT_ALLOW_PROTOCOL: "file:git:http:https:ssh",
  GIT_TERMINAL_PROMPT: "0",
  // These are set when lev runs in a git hook.
  ...{ GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined, GIT_OBJECT_DIRECTORY: undefined },
};

/** Without a user and password, which may be a token. */
export function showUrl(url: string): string {
  return url.replace(/(https?:\/\/)[^/@\s]*@/g, "$1");
}

class Repository {
  readonly folder: string;
  private readonly address: string;

  constructor(
    private readonly source: GitSource,
    private readonly fetcher: Fetcher,
  ) {
    this.address = /^[^/]*:/.test(source.url) ? source.url : resolve(source.base, source.url);
    this.folder = join(cacheFolder(), "git", actionKey(this.address));
  }

  private git(args: string[], input?: string): Promise<Finished> {
    const program =
      findProgram("git") ?? fail("a dependency comes from git, which was not found", { hint: "install git" });
    return runTool([program, `--git-dir=${this.folder}`, ...args], {
      env: ENVIRONMENT,
      input: input ? Buffer.from(input) : undefined,
    });
  }

  private async mustRun(args: string[], input?: string): Promise<Buffer> {
    const { ok, stdout, stderr } = await this.git(args, input);
    if (ok) return stdout;
    // The copy may be what is at fault, and the next run makes a new one.
    if (args[0] !== "fetch") remove(this.folder);
    return fail(`git could not read ${showUrl(this.source.url)}`, {
      notes: [{ message: `it says: ${showUrl(stderr.trim())}` }],
      hint: "check the URL, and that `git clone` works for it without asking anything",
    });
  }

  private fetchArguments(...refspecs: string[]): string[] {
    return ["fetch", "--quiet", "--force", "--prune", "--no-recurse-submodules", "--", this.address, ...refspecs];
  }

  private async find(rev: string): Promise<string | undefined> {
    const { ok, stdout } = await this.git(["rev-parse", "--verify", "--quiet", "--end-of-options", `${rev}^{commit}`]);
    return ok ? stdout.toString().trim() : undefined;
  }

  async commitOf(rev = DEFAULT_BRANCH): Promise<string> {
    const { options, reporter } = this.fetcher;
    const url = showUrl(this.source.url);
    const known = options.offline || /^[0-9a-f]{40,64}$/.test(rev) ? await this.find(rev) : undefined;
    if (known) return known;
    if (options.offline)
      fail(`${url} has not been downloaded yet, and \`--offline\` forbids it`, {
        hint: "run once without `--offline`",
      });
    reporter.status("Updating", url);
    mkdirSync(this.folder, { recursive: true });
    await this.mustRun(["init", "--quiet", "--bare", "--template="]);
    await this.mustRun(
      this.fetchArguments(...REFSPECS, ...(rev === DEFAULT_BRANCH ? [`+HEAD:${DEFAULT_BRANCH}`] : [])),
    );
    // A commit on no branch, such as a pull request's, must be asked for by name.
    const found =
      (await this.find(rev)) ??
      ((await this.git(this.fetchArguments(rev))).ok ? await this.find("FETCH_HEAD") : undefined);
    return (
      found ??
      fail(`${url} has no \`${rev}\``, { hint: "check the name; if the locked commit is gone, run `lev update`" })
    );
  }

  async pack(commit: string): Promise<Buffer> {
    const listing = (await this.mustRun(["ls-tree", "-r", "-z", commit])).toString();
    const entries = [...listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g)].flatMap(([, mode = "", id, path = ""]) => {
      if (mode.startsWith("100")) return { id, path };
      if (!/(^|\/)src(\/|$)/.test(path)) return [];
      return fail(`${showUrl(this.source.url)} has a link or a submodule among its sources: ${path}`, {
        hint: "lev follows neither; clone it yourself, and depend on it by path",
      });
    });
    const contents = await this.mustRun(["cat-file", "--batch"], entries.map(({ id }) => `${id}\n`).join(""));
    let at = 0;
    const files = entries.map(({ path }): [string, Buffer] => {
      const start = contents.indexOf("\n", at) + 1;
      const end = start + Number(contents.toString("latin1", at, start).split(" ")[2]);
      at = end + 1;
      return [path, contents.subarray(start, end)];
    });
    return packTar(new Map(files));
  }
}

function withRepository<T>(
  source: GitSource,
  fetcher: Fetcher,
  work: (repository: Repository) => Promise<T>,
): Promise<T> {
  const repository = new Repository(source, fetcher);
  return withLock(`${repository.folder}.lock`, () => work(repository));
}

/** The files of the pinned commit, or else of the one that the source names now. */
export async function treeOf(
  source: GitSource,
  pinned: Pinned | undefined,
  fetcher: Fetcher,
): Promise<Wanted & Pinned> {
  const read = (rev?: string): Promise<[string, Buffer]> =>
    withRepository(source, fetcher, async (repository) => {
      const commit = await repository.commitOf(rev);
      return [commit, await repository.pack(commit)];
    });
  const [commit, archive] = pinned ? [pinned.commit] : await read(source.rev);
  const tree = archive ? hashContent(archive) : (pinned as Pinned).tree;
  const what = `${showUrl(source.url)} at ${commit.slice(0, 10)}`;
  return { commit, tree, hash: tree, what, download: async () => archive ?? (await read(commit))[1] };
}
