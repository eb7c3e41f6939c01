import { count } from "../../support/text.ts";
import { type Conversion, ONLY_MACROS } from "./conversion.ts";
import type { OldFile } from "./old-file.ts";
import type { NewFile } from "./rewrite.ts";

export const REPORT_FILE = "MIGRATION.md";

export interface Outcome {
  conversion: Conversion;
  files: ReadonlyMap<string, NewFile>;
  /** What is not built, with the reason. */
  unbuilt: ReadonlyMap<OldFile, string>;
  remarks: readonly string[];
}

export function summaryOf({ conversion }: Outcome): string {
  const { pairs, units, keptHeaders } = conversion;
  const joined = [...pairs.keys()].filter((header) => conversion.bodyOf(header)).length;
  const share = pairs.size > 0 ? ` (${Math.floor((100 * joined) / pairs.size)}%)` : "";
  const kept = [...keptHeaders.values()].filter((reason) => reason !== ONLY_MACROS).length;
  return `${joined} of ${count(pairs.size, "pair")} of header and source became units${share}, and ${count(units.length - joined, "more header")}; ${kept} with code stayed headers`;
}

function table(title: string, headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const cell = (text: string): string => text.replace(/\s+/g, " ").replaceAll("|", "\\|");
  const lines = [headings, headings.map(() => "---"), ...rows.toSorted()].map(
    (row) => `| ${row.map(cell).join(" | ")} |`,
  );
  return rows.length > 0 ? `\n## ${title}\n\n${lines.join("\n")}\n` : "";
}

export function reportText(outcome: Outcome): string {
  const { conversion, files, unbuilt, remarks } = outcome;
  const written = [...files].filter(([path]) => !/\.macros\d*\.h$/.test(path));
  const whyNotUnit = ({ header, source }: NewFile): string | undefined => {
    const own = source && [...conversion.pairs].find(([, each]) => each === source)?.[0];
    if (header) return conversion.keptHeaders.get(header);
    return (
      (source && conversion.separateSources.get(source)) ??
      (own ? `its header ${own.name} stays a header` : "it has no header of its own")
    );
  };
  const names = ({ header, source }: NewFile): string =>
    [header, source].flatMap((file) => file?.name ?? []).join(", ");
  return [
    `# Migration\n\n${summaryOf(outcome)}.\n`,
    remarks.length > 0 ? `\n${remarks.map((remark) => `- ${remark}\n`).join("")}` : "",
    table(
      "Still plain C++",
      ["Old", "New", "Why"],
      written.flatMap(([path, file]) => (path.endsWith(".cppl") ? [] : [[names(file), path, whyNotUnit(file) ?? ""]])),
    ),
    table(
      "Not built, and copied to unbuilt/",
      ["Old", "Why"],
      [...unbuilt].map(([file, reason]) => [file.name, reason]),
    ),
    table(
      "Units",
      ["Old", "New"],
      written.flatMap(([path, file]) => (path.endsWith(".cppl") ? [[names(file), path]] : [])),
    ),
  ].join("");
}
