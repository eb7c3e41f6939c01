import { mkdirSync, realpathSync } from "node:fs";
import { relative, resolve } from "node:path";
import type { UnitName } from "../language/unit-name.ts";
import type { Package } from "../project/package.ts";
import { present } from "../support/diagnostic.ts";
import { isInside, remove } from "../support/files.ts";
import { actionKey } from "../support/hash.ts";
import { type BuildRequest, workFolder } from "./request.ts";

const MAX_NAME_BYTES = 150;

/** A compiler reads a leading `-` as an option, `@` as a response file, and `=` or `$SYSROOT` as the sysroot. */
function asOperand(path: string): string {
  return /^([-@=$]|$)/.test(path) ? `./${path}` : path;
}

/** A file name for a unit or a source's path, flat and distinct. */
export function fileStem(name: string, owner?: Package): string {
  const stem = name.replaceAll("::", ".");
  if (!owner && Buffer.byteLength(stem) <= MAX_NAME_BYTES) return stem;
  return `${stem.replace(/[^\w.]/g, "_").slice(-80)}-${actionKey(name, (owner?.version || owner?.library) && owner.name).slice(0, 8)}`;
}

/** Where a build's files are. The compiler runs in `root`, and every relative path starts from there. */
export class BuildPaths {
  readonly root: string;
  readonly project: Package;
  /** The folder of the generated headers and sources. */
  readonly generated: string;
  private readonly work: string;
  private readonly wayToRoot: string;
  private scratchFiles = 0;

  constructor(readonly request: BuildRequest) {
    this.project = present(request.packages[0], "project");
    this.root = this.project.root;
    this.work =
      request.member === undefined ? this.shorten(workFolder(request)) : relative(this.root, workFolder(request));
    this.generated = this.workPath("src");
    remove(resolve(this.root, this.workPath("tmp")));
    for (const name of ["src", "obj", "modules", "tmp"])
      mkdirSync(resolve(this.root, this.workPath(name)), { recursive: true });
    this.wayToRoot = relative(realpathSync(resolve(this.root, this.generated)), realpathSync(this.root));
  }

  /** Makes a path inside the project relative, so that moving the project changes no key. */
  shorten(path: string): string {
    if (path.startsWith(`${this.root}/`)) return path.slice(this.root.length + 1);
    return path === this.root ? "" : path;
  }

  /** The name by which messages, `__FILE__` and debuggers know a package's file. */
  pathIn(owner: Package, path: string): string {
    const isPathDependency = owner.isLocal && owner !== this.project && isInside(owner.root, path);
    return asOperand(isPathDependency ? relative(this.root, path) : this.shorten(path));
  }

  workPath(...parts: string[]): string {
    return `${this.work}/${parts.join("/")}`;
  }

  /** A name that no other process has used, in a folder that each build empties. */
  scratchPath(extension: string): string {
    return this.workPath("tmp", `${process.pid}-${this.scratchFiles++}.${extension}`);
  }

  declarationFile(name: UnitName): string {
    return `${fileStem(name)}.lev.h`;
  }

  /** Turns a path relative to the project's root into one relative to the folder of generated files. */
  fromGenerated(path: string): string {
    return path.startsWith("/") ? path : `${this.wayToRoot}/${path}`;
  }

  isGenerated(path: string): boolean {
    return path.startsWith(this.work) && path[this.work.length] === "/";
  }
}
