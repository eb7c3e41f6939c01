// C++20 module interfaces over the exported headers. They export the headers' own entities rather than declaring new
// ones, so one library serves those who import and those who include.
import { type Entry, qualifiedName } from "../../language/api/entry.ts";
import { readApi } from "../../language/api/read.ts";
import { nameParts } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import { type ExportedHeaders, GENERATED_NOTE } from "./headers.ts";

function moduleNameOf(name: string): string {
  return nameParts(name).join(".");
}

/** What a using-declaration can name. The enumerators of a plain enum are in its namespace too. */
function exportable(entries: readonly Entry[]): Entry[] {
  return entries.flatMap((entry) => {
    const isNamed = !/^(macro|declaration)$/.test(entry.kind) && !entry.name.includes("::") && entry.scope[0] !== "std";
    const isSpecialization = entry.kind !== "function" && entry.overload !== "";
    if (entry.access !== "public" || !isNamed || isSpecialization) return [];
    const isPlainEnum = entry.kind === "enum" && !/^enum (class|struct)\b/.test(entry.text);
    return [entry, ...(isPlainEnum ? entry.members.map((member) => ({ ...member, scope: entry.scope })) : [])];
  });
}

function exportsOf(entries: readonly Entry[]): string {
  const blocks = [...Map.groupBy(exportable(entries), (entry) => entry.scope.join("::"))].map(([scope, own]) => {
    const lines = own.map((entry) =>
      entry.text.startsWith("namespace ") ? `${entry.text};` : `using ::${qualifiedName(entry)};`,
    );
    return `\nexport ${scope === "" ? "" : `namespace ${scope} `}{\n${[...new Set(lines)].join("\n")}\n}\n`;
  });
  return blocks.join("");
}

/** Interfaces by their modules' names, each after those that it imports. `includeFolder` is as seen from them. */
export function moduleInterfaces(
  { files, units }: ExportedHeaders,
  packageName: string | undefined,
  includeFolder: string,
): Map<string, string> {
  const headers = [...files].map(([name, text]) => ({ name, text, isUnit: false }));
  const api = readApi(headers, []);
  const interfaces = new Map<string, string>();
  const imports = (imported: readonly Unit[]): string =>
    imported.map(({ name }) => `export import ${moduleNameOf(name)};\n`).join("");
  for (const [unit, path] of units) {
    const head = `${GENERATED_NOTE}module;\n#include "${includeFolder}/${path}"\nexport module ${moduleNameOf(unit.name)};\n`;
    const entries = api.find(({ name }) => name === path)?.entries ?? [];
    interfaces.set(moduleNameOf(unit.name), head + imports(unit.imports) + exportsOf(entries));
  }
  const whole = packageName && moduleNameOf(packageName);
  if (whole && !interfaces.has(whole))
    interfaces.set(whole, `${GENERATED_NOTE}export module ${whole};\n${imports([...units.keys()])}`);
  return interfaces;
}
