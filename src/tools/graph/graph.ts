// `lev graph`: the project's units and what they import.
import { withBuild } from "../../build/build.ts";
import { type BuildOptions, requestFor } from "../../packages/request.ts";
import type { Entry } from "../../project/discover.ts";
import { isImportable, type Unit } from "../../project/graph.ts";
import type { Project } from "../../project/project.ts";
import { postOrder } from "../../project/traversal.ts";
import { type Diagnostic, warning } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { compareText } from "../../support/text.ts";
import { type Branch, drawTree } from "../../support/tree.ts";
import { type Advice, adviseOnImports } from "./advice.ts";
import type { GraphNode } from "./graph-node.ts";

export type GraphFormat = "tree" | "dot" | "json" | "svg";

function asTree(nodes: readonly GraphNode[]): string {
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const label = ({ name, kind, package: owner }: GraphNode): string =>
    kind === "dependency" ? `${name} (in ${owner})` : name;
  const branch = (name: string, mark = ""): Branch[] =>
    [byName.get(name) ?? []].flat().map((node) => ({ node: name, label: label(node) + mark }));
  const branchesOf = (name: string): Branch[] => {
    const { imports = [], bodyImports = [] } = byName.get(name) ?? {};
    return [...imports.flatMap((each) => branch(each)), ...bodyImports.flatMap((each) => branch(each, " [bodydep]"))];
  };
  const imported = new Set(nodes.flatMap((node) => [...node.imports, ...node.bodyImports]));
  // A cycle that nothing else imports has no root, so its first unit is drawn as one.
  const [seen, drawn] = [new Set<string>(), new Set<string>()];
  const roots = [...nodes.filter(({ name }) => !imported.has(name)), ...nodes].filter(
    ({ name }) => postOrder([name], (each) => branchesOf(each).map(({ node }) => node), seen).length > 0,
  );
  return roots.map((root) => drawTree({ node: root.name, label: label(root) }, branchesOf, undefined, drawn)).join("");
}

function asDot(nodes: readonly GraphNode[]): string {
  const looks = {
    unit: "",
    entry: " [style=bold]",
    source: " [shape=note]",
    dependency: " [color=gray, fontcolor=gray]",
  };
  const lines = nodes.flatMap(({ name, kind, imports, bodyImports }) => {
    const edge = (other: string, look = ""): string => `${JSON.stringify(name)} -> ${JSON.stringify(other)}${look}`;
    return [
      JSON.stringify(name) + looks[kind],
      ...imports.map((each) => edge(each)),
      ...bodyImports.map((each) => edge(each, " [style=dashed]")),
    ];
  });
  return `digraph units {\n  rankdir=LR;\n  node [shape=box];\n${lines.map((line) => `  ${line};\n`).join("")}}\n`;
}

function asWarning({ unit, imported, kind, span, headers }: Advice): Diagnostic {
  const list = headers.map((name) => `<${name}>`).join(", ");
  const notes = list ? [{ message: `it passes on ${list}; include what ${unit} needs of those` }] : [];
  return kind === "unused"
    ? warning(`${unit} does not use \`${imported}\``, { at: span, notes, hint: "remove this line" })
    : warning(`only the definition of ${unit} uses \`${imported}\``, {
        at: span,
        notes,
        hint: `write \`#import [bodydep] ${imported}\`, and its importers no longer see it`,
      });
}

export async function graph(
  project: Project,
  format: GraphFormat,
  options: BuildOptions & { tests?: boolean },
  reporter: Reporter,
): Promise<string> {
  const request = await requestFor(project, options, reporter, options.tests);
  const isWanted = ({ kind }: Entry): boolean => kind !== "test" || options.tests === true;
  return await withBuild(request, isWanted, async (build) => {
    const own = new Set(build.units);
    const names = (units: readonly Unit[], unit: Unit): string[] =>
      own.has(unit) ? [...new Set(units.map(({ name }) => name))].sort() : [];
    const nodes = [...new Set(build.units.flatMap((unit) => [unit, ...unit.imports, ...unit.bodyImports]))]
      .map(
        (unit): GraphNode => ({
          name: unit.name,
          kind: !own.has(unit) ? "dependency" : unit.entry ? "entry" : isImportable(unit) ? "unit" : "source",
          package: unit.package.name,
          file: own.has(unit) ? build.graph.sourceOf(unit).path : undefined,
          imports: names(unit.imports, unit),
          bodyImports: names(unit.bodyImports, unit),
        }),
      )
      .sort((left, right) => compareText(left.name, right.name));
    const advice = adviseOnImports(build);
    if (format === "json") return `${JSON.stringify({ format: 1, units: nodes, advice }, undefined, 2)}\n`;
    for (const each of advice) reporter.report(asWarning(each));
    if (format === "svg") return (await import("./svg.ts")).asSvg(nodes);
    return format === "dot" ? asDot(nodes) : asTree(nodes);
  });
}
