import { existsSync, readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { nameParts, nameProblem } from "../language/unit-name.ts";
import { fail, failUsage } from "../support/diagnostic.ts";
import { displayPath, isFolder, writeFile } from "../support/files.ts";
import { discover, discoverBare } from "./discover.ts";
import { isProjectName, MANIFEST_FILE } from "./manifest.ts";
import { targetFolder } from "./project.ts";
import { tomlValue } from "./toml.ts";
import { joinWorkspace } from "./workspace.ts";

export interface Scaffold {
  name: string;
  folder: string;
  isLibrary: boolean;
}

const PUBLISH_TABLE = `
[publish]
# With the source, users whose compiler or flags fit no prebuilt objects can still build the package.
# Set this to false to publish declarations and objects only.
source = true
`;

const MAIN_UNIT = `#include <iostream>

namespace :: {
int main() {
  std::cout << "Hello, world!\\n";
}
}
`;

const LIBRARY_UNIT = `#public
#include <string>

/// A greeting for \`name\`.
std::string greet(const std::string& name) {
  return "Hello, " + name + "!";
}
`;

function testUnit(name: string): string {
  return `#import ${name}

namespace :: {
// A test passes if it exits with 0.
int main() {
  return ${name}::greet("world") == "Hello, world!" ? 0 : 1;
}
}
`;
}

function checkName({ name, isLibrary }: Scaffold): void {
  const problem = isLibrary ? nameProblem(name) : isProjectName(name) ? undefined : "use letters, digits, `-` and `_`";
  if (problem === undefined) return;
  const hint = isLibrary
    ? "a library is named like its namespace: `lev new --lib some::Package`"
    : "for example, `lev new my-app`";
  failUsage(`\`${name}\` cannot name a ${isLibrary ? "library" : "program"}: ${problem}`, { hint });
}

/** Writes those files of a new project that the folder does not have yet. No file is ever replaced. */
function populate({ name, folder, isLibrary }: Scaffold): void {
  const manifest = `[package]\nname = ${tomlValue(name)}\nversion = "0.1.0"\nstd = "c++17"\n\n[dependencies]\n`;
  const samples = isLibrary
    ? { [`src/${nameParts(name).join("/")}.cppl`]: LIBRARY_UNIT, "tests/greet.cppl": testUnit(name) }
    : { "src/main.cppl": MAIN_UNIT };
  const files = {
    ...(discover(folder).files.length === 0 ? samples : {}),
    ".gitignore": "/target/\n",
    [MANIFEST_FILE]: manifest + (isLibrary ? PUBLISH_TABLE : ""),
  };
  for (const [path, text] of Object.entries(files))
    if (!existsSync(join(folder, path))) writeFile(join(folder, path), text);
}

/** `wanted` is a name, or for a program also a path that ends in one. */
export function newProject(wanted: string, options: { lib?: boolean; dir?: string }): Scaffold {
  const isLibrary = options.lib === true;
  const name = isLibrary ? wanted : basename(wanted);
  const folder = resolve(options.dir ?? (wanted.includes("::") ? (nameParts(wanted).at(-1) ?? "") : wanted));
  const scaffold = { name, folder, isLibrary };
  checkName(scaffold);
  if (existsSync(folder) && !(isFolder(folder) && readdirSync(folder).length === 0)) {
    fail(`${displayPath(folder)} already exists`, {
      hint: "choose another name or `--dir`, or run `lev init` inside it",
    });
  }
  populate(scaffold);
  joinWorkspace(folder);
  return scaffold;
}

export function initProject(folder: string, name: string | undefined, isLibrary: boolean): Scaffold {
  if (existsSync(join(folder, MANIFEST_FILE)))
    fail(`${MANIFEST_FILE} already exists here`, { hint: "run `lev build`" });
  const scaffold = { name: name ?? basename(folder).replace(/[^\p{L}\p{N}_.+-]+/gu, "-"), folder, isLibrary };
  checkName(scaffold);
  const skipped = [targetFolder(folder), join(folder, "src"), join(folder, "tests")];
  const stray = discoverBare(folder, skipped).files.find(
    (file) => file.role !== "legacy" || file.entry?.kind === "main",
  );
  if (stray) {
    fail(`${displayPath(stray.path)} would be left out: with a manifest, the sources live in src/`, {
      hint: "move the sources into src/, then run `lev init` again",
    });
  }
  populate(scaffold);
  joinWorkspace(folder);
  return scaffold;
}
