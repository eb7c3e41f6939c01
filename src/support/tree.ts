import { terminalSafe } from "./text.ts";

export interface Branch {
  node: string;
  label: string;
}

/** Draws a graph as a tree. A node whose children were drawn earlier is marked `(*)`, and they are not repeated. */
export function drawTree(
  root: Branch,
  branchesOf: (node: string) => Branch[],
  depth = Number.POSITIVE_INFINITY,
  drawn = new Set<string>(),
): string {
  const lines: string[] = [];
  const stack = [{ ...root, lead: "", indent: "", level: 0 }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, label, lead, indent, level } = next;
    const branches = level < depth ? branchesOf(node) : [];
    const isRepeat = branches.length > 0 && drawn.has(node);
    lines.push(`${lead}${terminalSafe(label)}${isRepeat ? " (*)" : ""}\n`);
    if (isRepeat || branches.length === 0) continue;
    drawn.add(node);
    for (const [index, branch] of branches.toReversed().entries()) {
      const [fork, line] = index === 0 ? ["└── ", "    "] : ["├── ", "│   "];
      stack.push({ ...branch, lead: indent + fork, indent: indent + line, level: level + 1 });
    }
  }
  return lines.join("");
}
