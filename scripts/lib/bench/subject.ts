// What the edit loop needs to know about a generated program.
type Files = Record<string, string>;

export type Replacement = [before: string, after: string];

/** One edit to the central part, for each of the files that the part may be written in. */
export interface Change {
  header: Replacement[];
  source: Replacement[];
  /** For the one file of a unit or a module. If absent, that file gets the replacements of the other two. */
  unit?: Replacement[];
}

export const INTERFACE_EDITS = {
  method: "Add a method to the central class",
  function: "Add a free function to the central unit",
  signature: "Change a signature that few use",
  inline: "Change an inline body that few use",
  comment: "Add a comment to the central unit",
  field: "Add a field to the central class",
} as const;

export type InterfaceEdit = keyof typeof INTERFACE_EDITS;

export interface Subject {
  units: Files;
  headers: Files;
  modules?: { files: Files; graph: { name: string; path: string; imports: string[] }[] };
  /** The path of the part that all others reach, without an extension. */
  central: string;
  /** The paths of the other parts. Each has `EDITED_LINE` in a function body. */
  others: string[];
  changes: Record<InterfaceEdit, Change>;
}

/** The line in each part that a body edit changes. */
export const EDITED_LINE = "long total = 0;";

export const MANIFEST = '[package]\nname = "program"\nversion = "0.1.0"\n';

export function includes(headers: readonly string[]): string {
  return [...new Set(headers)].map((header) => `#include <${header}>\n`).join("");
}

export function cmakeLists(paths: readonly string[]): string {
  return `cmake_minimum_required(VERSION 3.16)
project(program CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
add_executable(program src/main.cpp ${paths.map((path) => `${path}.cpp`).join(" ")})
target_include_directories(program PRIVATE src)
`;
}
