// A seeded program with each part in its own namespace, written as units, as careful headers with sources, and as C++20 modules.
import { seededRandom, shuffled } from "../tools.ts";
import { cmakeLists, EDITED_LINE, includes, MANIFEST, type Subject } from "./subject.ts";

interface Recipe {
  headers: string[];
  /** Statements that add to `total`, using `items_`, `name_` and the literal `N`. */
  code: string;
}

export interface Part {
  name: string;
  group: string;
  imports: Part[];
  recipes: Recipe[];
  salt: number;
}

const IMPORTS = 3;
const RECIPES_EACH = 3;

const RECIPES: Recipe[] = [
  {
    headers: ["map"],
    code: `std::map<std::string, long> sums;
    for (const auto& item : items_) sums[item.label] += item.weight * N;
    for (const auto& [label, sum] : sums) total += sum + static_cast<long>(label.size());`,
  },
  {
    headers: ["unordered_map"],
    code: `std::unordered_map<int, Item> byWeight;
    for (const auto& item : items_) byWeight.emplace(item.weight % N, item);
    total += static_cast<long>(byWeight.size());`,
  },
  {
    headers: ["algorithm"],
    code: `auto sorted = items_;
    std::sort(sorted.begin(), sorted.end(), [](const Item& a, const Item& b) { return a.weight > b.weight; });
    total += sorted.front().weight * N;`,
  },
  {
    headers: ["set"],
    code: `std::set<int> seen;
    for (const auto& item : items_) seen.insert(item.weight % N);
    total += *seen.rbegin();`,
  },
  {
    headers: ["sstream"],
    code: `std::ostringstream text;
    for (const auto& item : items_) text << name_ << item.label << item.weight * N;
    total += static_cast<long>(text.str().size());`,
  },
  {
    headers: ["deque"],
    code: `std::deque<int> window;
    for (const auto& item : items_) {
      window.push_back(item.weight + N);
      if (window.size() > 3) window.pop_front();
    }
    total += window.front();`,
  },
  {
    headers: ["functional", "memory"],
    code: `auto shared = std::make_shared<Item>(items_.back());
    std::function<long(int)> scale = [shared](int by) { return static_cast<long>(shared->weight) * by; };
    total += scale(N);`,
  },
  {
    headers: ["list", "numeric"],
    code: `std::list<long> chain;
    for (const auto& item : items_) chain.push_front(item.weight ^ N);
    total += std::accumulate(chain.begin(), chain.end(), 0L);`,
  },
];

export const STANDARD_HEADERS: string[] = ["string", "vector", ...new Set(RECIPES.flatMap((recipe) => recipe.headers))];

/** A small part has no containers, so that thousands compile in a reasonable time. */
export function generateParts(count: number, seed: number, areSmall = false): Part[] {
  const random = seededRandom(seed);
  const parts: Part[] = [];
  for (let number = 0; number < count; number++) {
    const imports = new Set<Part>();
    while (imports.size < Math.min(IMPORTS, number)) imports.add(parts[Math.floor(random() * number)] as Part);
    const recipes = areSmall ? [] : shuffled(RECIPES, random).slice(0, RECIPES_EACH);
    const salt = 2 + Math.floor(random() * 90);
    parts.push({
      name: `Part${number}`,
      group: `group${Math.floor(number / 10)}`,
      imports: [...imports],
      recipes,
      salt,
    });
  }
  return parts;
}

export function pathOf({ group, name }: Part): string {
  return `src/${group}/${name}`;
}

function scopeOf({ group, name }: Part): string {
  return `${group}::${name}`;
}

interface Bodies {
  construct: string;
  score: string;
  result: string;
  checksum: string;
}

function isSmall(part: Part): boolean {
  return part.recipes.length === 0;
}

function declarationIncludes(part: Part): string {
  return includes(isSmall(part) ? ["cstddef", "cstdint"] : ["string", "vector"]);
}

function bodyIncludes(part: Part): string {
  return includes(isSmall(part) ? ["cstdio", "cstdlib", "cstring"] : part.recipes.flatMap((recipe) => recipe.headers));
}

function nameType(part: Part): string {
  return isSmall(part) ? "const char*" : "std::string";
}

/** The statements of a part's recipes. */
export function stepsOf({ recipes, salt }: Part): string {
  return recipes.map(({ code }) => `  {\n    ${code.replaceAll(/\bN\b/g, String(salt))}\n  }\n`).join("");
}

/** The first part is the central one, and has two more functions. Each is called by two of the parts that follow it. */
function isCentral(part: Part): boolean {
  return part.imports.length === 0;
}

function rareCalls({ name, imports }: Part): string {
  const calls = { Part1: ["checksum"], Part2: ["checksum", "twice"], Part3: ["twice"] }[name] ?? [];
  return imports
    .filter(isCentral)
    .flatMap((central) => calls.map((call) => ` + ${scopeOf(central)}::${call}(7)`))
    .join("");
}

function bodiesOf(part: Part): Bodies {
  const imported = part.imports.map((each) => ` + ${scopeOf(each)}::result()`).join("");
  const fill = `\n  for (int i = 0; i < 8; ++i) items_.push_back({std::to_string(i % 3), i * ${part.salt} % 17});\n`;
  return {
    construct: isSmall(part) ? " : name_(name) {}" : ` : name_(std::move(name)) {${fill}}`,
    score: ` {\n  ${EDITED_LINE}\n${stepsOf(part)}  return total + name_[0]${rareCalls(part)};\n}`,
    result: ` {\n  static const long value = (Store("${part.name}").score()${imported}) % 1000003;\n  return value;\n}`,
    checksum: " { return seed * 31 % 17; }",
  };
}

function declarations(part: Part, bodies: Bodies): string {
  const rare = `long checksum(int seed)${bodies.checksum}\ninline long twice(long value) { return 2 * value; }\n`;
  return `struct Item { ${nameType(part)} label; int weight; };

class Store {
public:
  explicit Store(${nameType(part)} name)${bodies.construct}
  long score() const${bodies.score}

private:
  ${nameType(part)} name_;${isSmall(part) ? "" : "\n  std::vector<Item> items_;"}
};

${isCentral(part) ? rare : ""}long result()${bodies.result}
`;
}

/** An argument makes it do each part's work that many times more, to compare how fast the programs run. */
function mainBody(parts: Part[]): string {
  const each = (statement: (scope: string) => string): string =>
    parts.map((part) => `  ${statement(scopeOf(part))}\n`).join("");
  const rounds = parts.every(isSmall)
    ? ""
    : `  for (int n = argc > 1 ? std::atoi(argv[1]) : 0; n > 0; --n) {\n${each((scope) => `sum += ${scope}::Store("x").score();`)}  }\n`;
  return `int main(int argc, char** argv) {\n  long sum = 0;\n${each((scope) => `sum += ${scope}::result();`)}${rounds}  std::printf("%ld\\n", sum);\n}\n`;
}

const MAIN_INCLUDES = includes(["cstdio", "cstdlib"]);

export function asUnits(parts: Part[]): Record<string, string> {
  const imports = (list: Part[]): string => list.map((part) => `#import ${scopeOf(part)}\n`).join("");
  const text = (part: Part): string =>
    `${imports(part.imports)}${declarationIncludes(part)}${bodyIncludes(part)}\n${declarations(part, bodiesOf(part))}`;
  return {
    ...Object.fromEntries(parts.map((part) => [`${pathOf(part)}.cppl`, text(part)])),
    "src/main.cppl": `${imports(parts)}${MAIN_INCLUDES}\nnamespace :: {\n${mainBody(parts)}}\n`,
    "levitation.toml": MANIFEST,
  };
}

/** One file for each part, as with units. */
function asModules(parts: Part[]): Record<string, string> {
  const imports = (list: Part[]): string => list.map(({ name }) => `import ${name};\n`).join("");
  const text = (part: Part): string =>
    `module;\n${declarationIncludes(part)}${bodyIncludes(part)}export module ${part.name};\n${imports(part.imports)}
export namespace ${scopeOf(part)} {\n${declarations(part, bodiesOf(part))}}\n`;
  return {
    ...Object.fromEntries(parts.map((part) => [`${pathOf(part)}.cppm`, text(part)])),
    "src/main.cpp": `${MAIN_INCLUDES}#include <string>\n${imports(parts)}\n${mainBody(parts)}`,
  };
}

/** Each header includes only what its declarations need; the rest is in the source. */
function asHeaders(parts: Part[]): Record<string, string> {
  const imports = (list: Part[]): string => list.map(({ group, name }) => `#include "${group}/${name}.h"\n`).join("");
  const files = parts.flatMap((part) => {
    const { construct, score, result, checksum } = bodiesOf(part);
    const within = (text: string): string => `\nnamespace ${scopeOf(part)} {\n${text}}\n`;
    const rare = isCentral(part) ? `long checksum(int seed)${checksum}\n` : "";
    const definitions = `Store::Store(${nameType(part)} name)${construct}\nlong Store::score() const${score}\n${rare}long result()${result}\n`;
    return [
      [
        `${pathOf(part)}.h`,
        `#pragma once\n${declarationIncludes(part)}${within(declarations(part, { construct: ";", score: ";", result: ";", checksum: ";" }))}`,
      ],
      [`${pathOf(part)}.cpp`, imports([part, ...part.imports]) + bodyIncludes(part) + within(definitions)],
    ];
  });
  return {
    ...Object.fromEntries(files),
    "src/main.cpp": `${imports(parts)}${MAIN_INCLUDES}\n${mainBody(parts)}`,
    "CMakeLists.txt": cmakeLists(parts.map(pathOf)),
  };
}

const CHANGES: Subject["changes"] = {
  method: {
    header: [["\nprivate:", "  long added() const;\n\nprivate:"]],
    source: [["long Store::score", "long Store::added() const { return name_[0]; }\nlong Store::score"]],
    unit: [["\nprivate:", "  long added() const { return name_[0]; }\n\nprivate:"]],
  },
  function: {
    header: [["long result()", "long thrice(long value);\nlong result()"]],
    source: [["long result()", "long thrice(long value) { return 3 * value; }\nlong result()"]],
    unit: [["long result()", "long thrice(long value) { return 3 * value; }\nlong result()"]],
  },
  signature: {
    header: [["checksum(int", "checksum(long"]],
    source: [["checksum(int", "checksum(long"]],
    unit: [["checksum(int", "checksum(long"]],
  },
  inline: { header: [["2 * value", "2 * value + 1"]], source: [] },
  comment: { header: [["struct Item", "// An item.\nstruct Item"]], source: [] },
  field: { header: [["private:", "private:\n  long spare_ = 0;"]], source: [] },
};

export function namespacedProgram(parts: Part[]): Subject {
  const [central = "", ...others] = parts.map(pathOf);
  const graph = parts.map((part) => ({
    name: part.name,
    path: `${pathOf(part)}.cppm`,
    imports: part.imports.map(({ name }) => name),
  }));
  const modules = { files: asModules(parts), graph };
  return { units: asUnits(parts), headers: asHeaders(parts), modules, central, others, changes: CHANGES };
}
