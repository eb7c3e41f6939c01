// Fetches git dependencies. A commit's files are read from a bare clone and never checked out. So no hook, filter or
// line-ending setting applies, and the files are the same on every machine.
import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fail, ignoreFailure, warning } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { runTool, type ToolResult } from "../../support/process.ts";
import { count } from "../../support/text.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { checkArchiveSize, packTar } from "../archives/archive.ts";
import type { Fetcher, RemoteArchive } from "./fetcher.ts";
import { filesOf, type Omissions, type TreeEntry } from "./git-files.ts";

export interface GitSource {
  url: string;
  /** A commit, `refs/heads/BRANCH` or `refs/tags/TAG`. Absent for the default branch. */
  rev?: string;
  /** The folder that a relative URL is resolved against. */
  base: string;
}

export interface Pinned {
  commit: string;
  /** The hash of the archive that lev makes of the commit's files, not git's own tree id. */
  tree: ContentHash;
}

const DEFAULT_BRANCH = "refs/lev/HEAD";
const REFSPECS = ["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"];
/** Git sets these when it runs a hook. If lev inherited them, its own git commands would use the hook's repository. */
export const WITHOUT_HOOK_VARIABLES = { GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
const ENVIRONMENT = {
  ...WITHOUT_HOOK_VARIABLES,
  GIT_OBJECT_DIRECTORY: undefined,
  GIT_ALLOW_PROTOCOL: "file:git:http:https:ssh",
  GIT_TERMINAL_PROMPT: "0",
};
/** By the first two digits of git's file mode. */
const KINDS: Record<string, TreeEntry["kind"]> = { "04": "folder", "10": "file", "12": "link" };
const MAX_OMISSIONS_SHOWN = 5;

/** Removes the user name and password, either of which may be a token. */
export function redactUrl(url: string): string {
  return url.replace(/(https?:\/\/)[^/@\s]*@/g, "$1");
}

class Repository {
  readonly folder: string;
  private readonly address: string;
  /** The hash algorithm for a new clone. It overrides the user's default. */
  private objectFormat = "sha1";

  constructor(
    private readonly source: GitSource,
    private readonly fetcher: Fetcher,
  ) {
    this.address = /^[^/]*:/.test(source.url) ? source.url : resolve(source.base, source.url);
    this.folder = join(cacheFolder(), "git", actionKey(this.address));
  }

  private git(args: string[], input?: string): Promise<ToolResult> {
    const program =
      findProgram("git") ?? fail("a dependency comes from git, which was not found", { hint: "install git" });
    return runTool([program, `--git-dir=${this.folder}`, ...args], {
      env: { ...ENVIRONMENT, GIT_DEFAULT_HASH: this.objectFormat },
      input: input ? Buffer.from(input) : undefined,
    });
  }

  private async mustRun(args: string[], input?: string): Promise<Buffer> {
    const { ok, stdout, stderr } = await this.git(args, input);
    if (ok) return stdout;
    // A local command may have failed because the clone is damaged, so the next run starts with a new one.
    if (!args.includes(this.address)) remove(this.folder);
    return fail(`git could not read ${redactUrl(this.source.url)}`, {
      notes: [{ message: `it says: ${redactUrl(stderr.trim())}` }],
      hint: "check the URL, and that `git clone` works for it without asking anything",
    });
  }

  private fetchArguments(...refspecs: string[]): string[] {
    // Without `--update-shallow`, git skips the branches of a shallow repository and reports success.
    const options = ["--quiet", "--force", "--prune", "--update-shallow", "--no-recurse-submodules"];
    return ["fetch", ...options, "--", this.address, ...refspecs];
  }

  private async create(): Promise<void> {
    remove(this.folder);
    mkdirSync(this.folder, { recursive: true });
    await this.mustRun(["init", "--quiet", "--bare", "--template="]);
  }

  /** The clone must use the remote's hash algorithm. Finding that out costs a connection, so it waits for a failure. */
  private async fetch(refspecs: string[]): Promise<void> {
    if (!(await this.git(["rev-parse", "--git-dir"])).ok) await this.create();
    if ((await this.git(this.fetchArguments(...refspecs))).ok) return;
    const listed = await this.mustRun(["ls-remote", "--", this.address]);
    const format = listed.indexOf("\t") === 64 ? "sha256" : "sha1";
    const own = (await this.git(["config", "--local", "extensions.objectFormat"])).stdout.toString().trim() || "sha1";
    if (format !== own) {
      this.objectFormat = format;
      await this.create();
    }
    await this.mustRun(this.fetchArguments(...refspecs));
  }

  private async find(rev: string): Promise<string | undefined> {
    const { ok, stdout } = await this.git(["rev-parse", "--verify", "--quiet", "--end-of-options", `${rev}^{commit}`]);
    return ok ? stdout.toString().trim() : undefined;
  }

  async commitOf(name = "HEAD"): Promise<string> {
    // The clone's own HEAD is not the remote's.
    const rev = name === "HEAD" || name === "@" ? DEFAULT_BRANCH : name;
    const { options, reporter } = this.fetcher;
    const url = redactUrl(this.source.url);
    const known = options.offline || /^[0-9a-f]{40,64}$/.test(rev) ? await this.find(rev) : undefined;
    if (known) return known;
    if (options.offline)
      fail(`${url} has not been downloaded yet, and \`--offline\` forbids it`, {
        hint: "run once without `--offline`",
      });
    reporter.status("Updating", url);
    await this.fetch([...REFSPECS, ...(rev === DEFAULT_BRANCH ? [`+HEAD:${DEFAULT_BRANCH}`] : [])]);
    // A commit on no branch, such as a pull request's, must be asked for by name, which may itself start with `+`.
    const found =
      (await this.find(rev)) ??
      ((await this.git(this.fetchArguments(`+${rev}`))).ok ? await this.find("FETCH_HEAD") : undefined);
    return (
      found ??
      fail(`${url} has no \`${rev}\``, { hint: "check the name; if the locked commit is gone, run `lev update`" })
    );
  }

  /** Also false if one of the two commits cannot be fetched. */
  async isAncestor(commit: string, other: string): Promise<boolean> {
    for (const each of [commit, other]) await this.commitOf(each).catch(ignoreFailure);
    return (await this.git(["merge-base", "--is-ancestor", commit, other])).ok;
  }

  async entriesOf(commit: string): Promise<TreeEntry[]> {
    const listing = (await this.mustRun(["ls-tree", "-r", "-t", "-z", "--long", commit])).toString();
    const listed = [...listing.matchAll(/(\d\d)\d+ (\w+) (\w+) +(\S+)\t([^\0]*)\0/g)];
    const blobs = listed.filter(([, , type]) => type === "blob");
    checkArchiveSize(
      redactUrl(this.source.url),
      new Map(blobs.map(([, , , , size, path = ""]) => [path, Number(size)])),
    );
    const ids = listed.map(([, , type, id]) => (type === "blob" ? `${id}\n` : ""));
    const contents = await this.mustRun(["cat-file", "--batch"], ids.join(""));
    let at = 0;
    return listed.map(([, mode = "", type, , , path = ""]) => {
      const kind = KINDS[mode] ?? "submodule";
      if (type !== "blob") return { path, kind, content: Buffer.alloc(0) };
      const start = contents.indexOf("\n", at) + 1;
      const end = start + Number(contents.toString("latin1", at, start).split(" ")[2]);
      at = end + 1;
      return { path, kind, content: contents.subarray(start, end) };
    });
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

function reportOmissions(url: string, omissions: Omissions, { reporter }: Fetcher): void {
  if (omissions.size === 0) return;
  const notes = [...omissions].map(([path, reason]) => ({ message: `\`${path}\` is ${reason}` }));
  const message = `${redactUrl(url)} does not hold the content of ${count(notes.length, "path")}`;
  reporter.reportIncident(warning(message, { notes: notes.slice(0, MAX_OMISSIONS_SHOWN) }));
}

/** Chooses between the commits that the two sides of a merge locked: the first, unless the other descends from it. */
export async function latestPin(
  source: GitSource,
  pins: readonly Pinned[],
  fetcher: Fetcher,
): Promise<Pinned | undefined> {
  const [first] = pins;
  const other = pins.find(({ commit }) => commit !== first?.commit);
  if (!first || !other) return first;
  const isBehind = await withRepository(source, fetcher, (repository) =>
    repository.isAncestor(first.commit, other.commit),
  );
  return isBehind ? other : first;
}

/** The archive of the pinned commit. Without a pin, that of the commit which `source.rev` names now. */
export async function treeOf(
  source: GitSource,
  pinned: Pinned | undefined,
  fetcher: Fetcher,
): Promise<RemoteArchive & Pinned> {
  const read = (rev?: string): Promise<[string, Buffer]> =>
    withRepository(source, fetcher, async (repository) => {
      const commit = await repository.commitOf(rev);
      const entries = await repository.entriesOf(commit);
      const { files, omissions } = filesOf(entries);
      reportOmissions(source.url, omissions, fetcher);
      const archive = packTar(files);
      if (!pinned || hashContent(archive) === pinned.tree) return [commit, archive];
      // Older lock files have the hash of the commit's regular files alone, LFS pointers included.
      const regular = entries.filter(({ kind }) => kind === "file");
      const older = packTar(new Map(regular.map(({ path, content }) => [path, content])));
      if (hashContent(older) === pinned.tree)
        fetcher.reporter.reportIncident(
          warning(`the lock file has ${redactUrl(source.url)} without its links, and with any LFS pointers as files`, {
            hint: "`lev update` with the package's name locks it anew",
          }),
        );
      return [commit, older];
    });
  const [commit, archive] = pinned ? [pinned.commit] : await read(source.rev);
  const tree = archive ? hashContent(archive) : (pinned as Pinned).tree;
  const what = `${redactUrl(source.url)} at ${commit.slice(0, 10)}`;
  return { commit, tree, hash: tree, what, download: async () => archive ?? (await read(commit))[1] };
}
