// A CMake build and a generator run a package's code on the user's machine. They do so only for the workspace, its
// path dependencies and the entries of its own manifests, and for the packages that its `[trust]` table names.
import { join } from "node:path";
import { MANIFEST_FILE, NEWEST_MANIFEST_FORMAT, WorkspaceSchema } from "../../project/manifest.ts";
import { projectIn, readManifestDocument, type Workspace } from "../../project/project.ts";
import { tomlValue } from "../../project/toml.ts";
import { type Details, fail, type Span } from "../../support/diagnostic.ts";
import { displayPath } from "../../support/files.ts";

/** A package that would run code without permission. */
export interface Unasked {
  name: string;
  /** What would run and who wants it, as a sentence. */
  reason: string;
}

export class Trust {
  /** The packages that a member's own entry takes from a path or from git. */
  readonly askedFor = new Set<string>();
  private listed: { top: string[]; all: string[] } | undefined;

  constructor(private readonly workspace: Workspace) {}

  /** The names in the `[trust]` table of the workspace's top manifest, and those with its members' added. */
  private get names(): { top: string[]; all: string[] } {
    if (this.listed) return this.listed;
    const { root, members } = this.workspace;
    const member = members.find((each) => each.root === root);
    const document = member ? undefined : readManifestDocument(root);
    const manifest =
      (member ?? (document && projectIn(root, document)))?.manifest ??
      document?.read(WorkspaceSchema, NEWEST_MANIFEST_FORMAT);
    const top = manifest?.trust?.run ?? [];
    this.listed = { top, all: [...top, ...members.flatMap((each) => each.manifest.trust?.run ?? [])] };
    return this.listed;
  }

  lists(name: string): boolean {
    return this.names.all.includes(name);
  }

  private hintFor(names: readonly string[]): string {
    const { top } = this.names;
    const file = displayPath(join(this.workspace.root, MANIFEST_FILE));
    const line = `run = ${tomlValue([...top, ...names])}`;
    return `if you trust ${names.length > 1 ? "them" : "it"}, write this in ${file}:\n[trust]\n${line}`;
  }

  /** The message and its details, for packages that may not run their code. */
  explain(unasked: readonly Unasked[]): [message: string, details: Details] {
    const names = [...new Set(unasked.map(({ name }) => name))];
    const subject = names.map((name) => `\`${name}\``).join(", ");
    const notes = unasked.map(({ reason }) => ({ message: reason }));
    return [`building ${subject} would run code that you have not asked for`, { notes, hint: this.hintFor(names) }];
  }

  /** Refuses a fetched manifest with a flag that could run code when `name` is built, unless that is allowed. */
  checkFlags(name: string, problem: string | undefined, origin: string, at?: Span): void {
    if (problem && !this.lists(name)) fail(`${origin} is refused: ${problem}`, { at, hint: this.hintFor([name]) });
  }
}
