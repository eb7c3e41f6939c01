import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withBuild } from "../build/build.ts";
import type { BuildRequest } from "../build/session.ts";
import { barePackage, describePackage } from "../project/package.ts";
import { error, Failure } from "../support/diagnostic.ts";
import { remove, writeFile } from "../support/files.ts";
import { Reporter } from "../support/reporter.ts";
import { unpackArchive } from "./archive.ts";
import type { Release } from "./format.ts";
import { publishedPackage, withObjects } from "./published.ts";
import { writeFiles } from "./store.ts";

/** Unpacks a release somewhere else, and links a program that imports all of it, as its users will. */
export async function verify(
  release: Release,
  declarations: Buffer,
  objects: Buffer,
  request: BuildRequest,
): Promise<void> {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "lev-verify-")));
  try {
    const unpack = (archive: Buffer, name: string): string =>
      writeFiles(join(scratch, name), unpackArchive(archive, `the ${name}`)).folder;
    const library = withObjects(
      publishedPackage(release, unpack(declarations, "interface"), "release"),
      unpack(objects, "build"),
    );
    const root = join(scratch, "user");
    writeFile(
      join(root, "main.cppl"),
      `${library.files.map((file) => `#import ${file.name}\n`).join("")}namespace :: { int main() {} }\n`,
    );
    const user = { ...barePackage(root, []), std: library.std, dependencies: [release.name] };
    const packages = [user, ...request.packages.slice(1), library];
    await withBuild(
      { ...request, packages, folder: join(root, "target"), reporter: new Reporter({ quiet: true }) },
      () => true,
      (build) => build.link(),
    );
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    // The unpacked files are about to go, so their places become words.
    const shorten = (text: string): string => text.replaceAll(`${scratch}/interface/`, "");
    const notes = thrown.diagnostics.map(({ message, spans: [span] }) => ({
      message: shorten(span ? `${span.file}: ${message}` : message),
    }));
    const hint =
      "all that the public units include must lie inside the package's folder, and all that they use must be defined or come from `[system]`";
    throw new Failure([
      error(`a program cannot be built with ${describePackage(release)} as it would be published`, { notes, hint }),
    ]);
  } finally {
    remove(scratch);
  }
}
