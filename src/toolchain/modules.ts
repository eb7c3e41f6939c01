// How each compiler is told about C++20 modules.
import { isAbsolute } from "node:path";
import { fail, type Span } from "../support/diagnostic.ts";
import { type Compiler, findToolOf } from "./compiler.ts";
import { majorVersion } from "./flags.ts";

/** A built module interface (BMI) of a named module or of a header unit. The name of a header unit is its path. */
export interface Bmi {
  name: string;
  isHeader: boolean;
  path: string;
}

export interface ModuleScan {
  /** A module, or `module:partition`. An implementation unit provides none. */
  provides?: string;
  requires: string[];
}

const FIRST_WITH_MODULES = { gcc: 11, clang: 17 };

export function checkModuleSupport(compiler: Compiler, cplusplus: number, at: Span): void {
  const { family, version } = compiler;
  const first = FIRST_WITH_MODULES[family];
  if (majorVersion(compiler) < first)
    fail(`${family} ${version} cannot build C++20 modules`, {
      at,
      hint: `set CXX to ${family} ${first} or later; Clang 19 does best`,
    });
  if (cplusplus < 202002)
    fail("modules need C++20", { at, hint: 'set `std = "c++20"` under [package] in levitation.toml' });
}

/** GCC's support for modules is incomplete before release 14, so correct code may fail to compile. */
export function moduleLimitsHint({ family, version }: Compiler): string | undefined {
  const isEarly = family === "gcc" && Number.parseInt(version, 10) < 14;
  return isEarly
    ? `g++ ${version} has only a part of C++20 modules; if the code is right, build it with CXX=clang++-19`
    : undefined;
}

export function bmiSuffix({ family }: Compiler): string {
  return family === "clang" ? ".pcm" : ".gcm";
}

/** Clang's dependency scanner, of the same release. */
export function findScanner(compiler: Compiler): string | undefined {
  return compiler.family === "clang" ? findToolOf(compiler, "clang-scan-deps", /clang(\+\+)?/) : undefined;
}

/** Parses the scanner's output, which is in the P1689 format. */
export function readScannerOutput(json: string): ModuleScan {
  type Named = { "logical-name": string }[];
  const [rule] = (JSON.parse(json) as { rules: { provides?: Named; requires?: Named }[] }).rules;
  return {
    provides: rule?.provides?.[0]?.["logical-name"],
    requires: rule?.requires?.map((each) => each["logical-name"]) ?? [],
  };
}

/** Finds the module declaration and the imports in preprocessed text, for a compiler that has no scanner. */
export function readPreprocessed(text: string): ModuleScan {
  const scan: ModuleScan = { requires: [] };
  let own = "";
  for (const [, exported, word, written = ""] of text.matchAll(
    /^[ \t]*(export +)?(import|module) *((?:[\p{XID_Continue}.:] *)+)(?:\[\[.*)?;/gmu,
  )) {
    const name = written.replaceAll(" ", "");
    if (word === "import") scan.requires.push(name.startsWith(":") ? own + name : name);
    else if (name !== ":private") {
      own = name.split(":")[0] ?? "";
      if (exported || name.includes(":")) scan.provides = name;
      else scan.requires.push(name);
    }
  }
  return scan;
}

/** GCC reads the paths of BMIs from a module mapper file. `writeMap` writes that file and returns its path. */
export function moduleFlags(
  { family }: Compiler,
  imported: readonly Bmi[],
  output: Bmi | undefined,
  writeMap: (text: string) => string,
): string[] {
  if (family === "gcc") {
    const lines = [...imported, ...(output ? [output] : [])].map(
      ({ name, isHeader, path }) => `${isHeader && !isAbsolute(name) ? "./" : ""}${name} ${path}\n`,
    );
    return ["-fmodules-ts", "-Mno-modules", `-fmodule-mapper=${writeMap(`$root .\n${lines.join("")}`)}`];
  }
  return [
    "-Wno-experimental-header-units",
    ...imported.map(({ name, isHeader, path }) => `-fmodule-file=${isHeader ? "" : `${name}=`}${path}`),
    // Otherwise a header that was only touched makes Clang refuse the interface.
    ...(output ? ["-Xclang", "-fno-pch-timestamp"] : []),
  ];
}

/** Compiles a file that is part of a module into its object, and its interface if it has one. */
export function moduleUnitArguments(
  { family }: Compiler,
  source: string,
  object: string,
  output: Bmi | undefined,
): string[] {
  const language =
    family === "clang" && output ? ["-x", "c++-module", `-fmodule-output=${output.path}`] : ["-x", "c++"];
  return [...language, "-c", source, "-o", object];
}

/** `systemName` is the header's name where it lies in a system folder. */
export function headerUnitArguments({ family }: Compiler, output: Bmi, systemName: string | undefined): string[] {
  if (family === "gcc") return systemName ? ["-x", "c++-system-header", systemName] : ["-x", "c++-header", output.name];
  const kind = systemName ? "-fmodule-header=system" : "-fmodule-header";
  return ["-w", kind, "-x", "c++-header", systemName ?? output.name, "-o", output.path];
}
