// The unit graph as a picture, with importers on the left.
import { Graph, layout } from "@dagrejs/dagre";
import { postOrder } from "../../project/traversal.ts";
import type { GraphNode } from "./graph-node.ts";

interface Edge {
  from: string;
  to: string;
  isBody: boolean;
}

interface Point {
  x: number;
  y: number;
}

/** With more edges than this, the edges that others imply are left out. */
const MAX_EDGES = 60;
const CHARACTER_WIDTH = 7.3;
const NODE_HEIGHT = 26;
const LEGEND = { height: 44, width: 470 };
const HUES = [222, 150, 285, 45, 185, 335, 95, 255];

const text = (content: string): string => Bun.escapeHTML(content);

/** An import is implied if a longer path of declaration imports leads to the same unit. */
function withoutImplied(edges: readonly Edge[], nodes: readonly GraphNode[]): Edge[] {
  const imports = new Map(nodes.map((node) => [node.name, node.imports]));
  const after = (name: string): string[] => imports.get(name) ?? [];
  const implied = new Map(nodes.map((node) => [node.name, new Set(postOrder(node.imports.flatMap(after), after))]));
  return edges.filter(({ from, to }) => !implied.get(from)?.has(to));
}

/** The curve is horizontal at both ends and at each bend, so that it meets the sides of the boxes. */
function curveThrough([first, ...rest]: readonly Point[]): string {
  let last = first ?? { x: 0, y: 0 };
  const round = (value: number): number => Math.round(value * 10) / 10;
  const steps = rest.map((point) => {
    const [from, middle] = [last, round((last.x + point.x) / 2)];
    last = point;
    return `C${middle},${round(from.y)} ${middle},${round(point.y)} ${round(point.x)},${round(point.y)}`;
  });
  return `M${round(first?.x ?? 0)},${round(first?.y ?? 0)}${steps.join("")}`;
}

function styleFor(count: number): string {
  const hovered = Array.from({ length: count }, (_, index) => `svg:has(#n${index}:hover) .n${index}`).join();
  return `text{font:12px ui-monospace,Menlo,"DejaVu Sans Mono",monospace;fill:#1b1e27}
.node text{text-anchor:middle}.entry text{font-weight:700}.entry rect{stroke-width:2}.dependency rect{fill:#fff;stroke:#8a90a0}.dependency text,.legend text{fill:#596072}
.edge{fill:none;stroke:#7c8396;stroke-width:1.2;marker-end:url(#import)}.body{stroke:#d9650d;stroke-dasharray:5 4;marker-end:url(#body)}
svg:has(.node:hover) .edge{opacity:.12}${hovered}{opacity:1;stroke-width:2}`;
}

export function asSvg(nodes: readonly GraphNode[]): string {
  const all = nodes.flatMap(({ name: from, imports, bodyImports }) => [
    ...imports.map((to) => ({ from, to, isBody: false })),
    ...bodyImports.map((to) => ({ from, to, isBody: true })),
  ]);
  const edges = all.length > MAX_EDGES ? withoutImplied(all, nodes) : all;
  const graph = new Graph().setGraph({ rankdir: "LR", nodesep: 10, edgesep: 4, ranksep: 56, marginx: 16, marginy: 16 });
  for (const { name } of nodes)
    graph.setNode(name, { width: Math.ceil(Bun.stringWidth(name) * CHARACTER_WIDTH) + 18, height: NODE_HEIGHT });
  // A body import may close a cycle. It is reversed for the layout, so that it does not reorder the declarations.
  const imports = new Map(nodes.map((node) => [node.name, node.imports]));
  const leadsBack = ({ from, to, isBody }: Edge): boolean =>
    isBody && postOrder([to], (name) => imports.get(name) ?? []).includes(from);
  const ends = (edge: Edge): [string, string] => (leadsBack(edge) ? [edge.to, edge.from] : [edge.from, edge.to]);
  for (const edge of edges) graph.setEdge(...ends(edge), {});
  layout(graph);
  const numbers = new Map(nodes.map(({ name }, index) => [name, index]));
  // An edge stays horizontal across each column, and so avoids that column's boxes.
  const columns = Map.groupBy(
    nodes.map(({ name }) => graph.node(name)),
    ({ x }) => Math.round(x),
  );
  const across = ({ x, y }: Point, side: number): [Point, Point] => {
    const reach = (side * Math.max(0, ...(columns.get(Math.round(x)) ?? []).map(({ width }) => width))) / 2;
    return [
      { x: x - reach, y },
      { x: x + reach, y },
    ];
  };
  const lines = edges.map((edge) => {
    const [source, target] = [graph.node(edge.from), graph.node(edge.to)];
    const side = Math.sign(target.x - source.x);
    // An edge that runs from right to left is shifted, so that it does not overlap the edge in the other direction.
    const shift = side < 0 ? NODE_HEIGHT / 3 : 0;
    const bends: Point[] = graph
      .edge(...ends(edge))
      .points.slice(1, -1)
      .filter((_: Point, index: number) => index % 2 === 1);
    const way = [
      { x: source.x + (side * source.width) / 2, y: source.y },
      across(source, side)[1],
      ...(leadsBack(edge) ? bends.toReversed() : bends).flatMap((bend) => across(bend, side)),
      across(target, side)[0],
      { x: target.x - (side * target.width) / 2, y: target.y },
    ];
    return `<path class="edge${edge.isBody ? " body" : ""} n${numbers.get(edge.from)} n${numbers.get(edge.to)}" d="${curveThrough(way.map(({ x, y }) => ({ x, y: y + shift })))}"/>`;
  });
  const folderOf = (name: string): string => name.replace(/(^|::|\/)[^:/]*$/, "");
  const folders = [...new Set(nodes.map(({ name }) => folderOf(name)))];
  const boxes = nodes.map(({ name, kind, file, package: owner }, index) => {
    const { x, y, width } = graph.node(name);
    const hue = HUES[folders.indexOf(folderOf(name)) % HUES.length];
    const box = `<rect x="${x - width / 2}" y="${y - NODE_HEIGHT / 2}" width="${width}" height="${NODE_HEIGHT}" rx="6" fill="hsl(${hue},70%,94%)" stroke="hsl(${hue},45%,48%)"/>`;
    return `<g class="node ${kind}" id="n${index}"><title>${text(file ?? `in ${owner}`)}</title>${box}<text x="${x}" y="${y + 4}">${text(name)}</text></g>`;
  });
  const remark =
    edges.length < all.length ? `${all.length - edges.length} imports that others imply are not drawn` : "";
  const [width, height] = [
    Math.max(graph.graph().width ?? 0, LEGEND.width + remark.length * CHARACTER_WIDTH - 170, 300),
    Math.max(0, graph.graph().height ?? 0) + LEGEND.height,
  ].map(Math.ceil);
  const arrow = (id: string, colour: string): string =>
    `<marker id="${id}" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" markerUnits="userSpaceOnUse" orient="auto"><path d="M0,0L8,4L0,8z" fill="${colour}"/></marker>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<style>${styleFor(nodes.length)}</style>
<defs>${arrow("import", "#7c8396")}${arrow("body", "#d9650d")}</defs>
<rect width="100%" height="100%" fill="#fff"/>
<g class="legend"><path class="edge" d="M16,22h36"/><text x="60" y="26">import</text><path class="edge body" d="M130,22h36"/><text x="174" y="26">body import</text><text x="284" y="26">${remark}</text></g>
<g transform="translate(0,${LEGEND.height - 10})">
${[...lines, ...boxes].join("\n")}
</g>
</svg>
`;
}
