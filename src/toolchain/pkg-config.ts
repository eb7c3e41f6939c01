import { fail } from "../support/diagnostic.ts";
import { observeOutside } from "../support/observed.ts";
import { runTool } from "../support/process.ts";
import { splitWords } from "../support/words.ts";
import { type Compiler, findProgram } from "./compiler.ts";
import { isForeign, plainTriple } from "./target.ts";

export interface SystemLibrary {
  name: string;
  /** `*`, or a version with an optional comparison before it. A bare version is a minimum. */
  bound: string;
  wantedBy: string;
}

export interface SystemFlags {
  compile: string[];
  link: string[];
}

/** Such as `zlib >= 1.2`. */
export function pkgConfigQuery({ name, bound }: SystemLibrary): string {
  return bound === "*" ? name : `${name} ${bound.replace(/^([<>=]*) */, (_, operator) => `${operator || ">="} `)}`;
}

async function query(program: string, library: SystemLibrary, what: string): Promise<string[]> {
  const [wanted, { name, wantedBy }] = [pkgConfigQuery(library), library];
  const result = await runTool([program, what, "--print-errors", "--short-errors", wanted]);
  if (!result.ok) {
    fail(`the system library \`${wanted}\`, which ${wantedBy} needs, was not found`, {
      notes: [{ message: `pkg-config says: ${result.stderr.trim()}` }],
      hint: `install the development package that has ${name}.pc, or add that file's folder to PKG_CONFIG_PATH`,
    });
  }
  return splitWords(result.stdout.toString(), "pkg-config's answer");
}

/** Another target has a pkg-config of its own, as this machine's would name libraries that cannot be linked. */
function findPkgConfig(library: SystemLibrary, compiler: Compiler): string {
  const name =
    process.env.PKG_CONFIG ||
    (isForeign(compiler.target) && !process.env.PKG_CONFIG_LIBDIR
      ? `${plainTriple(compiler.target)}-pkg-config`
      : "pkg-config");
  observeOutside();
  return (
    findProgram(name) ??
    fail(`${library.wantedBy} needs the system library \`${library.name}\`, and ${name} was not found`, {
      hint: "install it, or set PKG_CONFIG to its path",
    })
  );
}

export async function systemFlags(libraries: readonly SystemLibrary[], compiler: Compiler): Promise<SystemFlags> {
  const flags: SystemFlags = { compile: [], link: [] };
  for (const library of libraries) {
    const program = findPkgConfig(library, compiler);
    flags.compile.push(...(await query(program, library, "--cflags")));
    flags.link.push(...(await query(program, library, "--libs")));
  }
  return flags;
}

export async function systemVersion(library: SystemLibrary, compiler: Compiler): Promise<string> {
  return (await query(findPkgConfig(library, compiler), library, "--modversion")).join(" ");
}
