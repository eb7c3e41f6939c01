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

/** The entries that a using-declaration can name. An unscoped enum's enumerators are in its namespace too. */
function exportable(entries: readonly Entry[]): Entry[] {
  return entries.flatMap((entry) => {
    const isNamed = !/^(macro|declaration)$/.test(entry.kind) && !entry.name.includes("::") && entry.scope[0] !== "std";
    const isSpecialization = entry.kind !== "function" && entry.overload !== "";
    if (entry.access !== "public" || !isNamed || isSpecialization) return [];
    const isUnscopedEnum = entry.kind === "enum" && !/^enum (class|struct)\b/.test(entry.text);
    return [entry, ...(isUnscopedEnum ? entry.members.map((member) => ({ ...member, scope: entry.scope })) : [])];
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

/** Module interfaces by module name, each after those that it imports. `includeFolder` is relative to their folder. */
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
