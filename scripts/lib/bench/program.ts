// One seeded program, written as units and as careful headers with sources.
import { seededRandom, shuffled } from "../tools.ts";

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

export function generateParts(count: number, seed: number): Part[] {
  const random = seededRandom(seed);
  const parts: Part[] = [];
  for (let number = 0; number < count; number++) {
    const imports = shuffled(parts, random).slice(0, IMPORTS);
    const recipes = shuffled(RECIPES, random).slice(0, RECIPES_EACH);
    parts.push({
      name: `Part${number}`,
      group: `group${Math.floor(number / 10)}`,
      imports,
      recipes,
      salt: 2 + Math.floor(random() * 90),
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

/** The line in each part that an edit changes. */
export const EDITED_LINE = "long total = 0;";

function includes(headers: string[]): string {
  return [...new Set(headers)].map((header) => `#include <${header}>\n`).join("");
}

function bodiesOf(part: Part): Record<"construct" | "score" | "result", string> {
  const steps = part.recipes.map(({ code }) => `  {\n    ${code.replaceAll(/\bN\b/g, String(part.salt))}\n  }\n`);
  const imported = part.imports.map((each) => ` + ${scopeOf(each)}::result()`).join("");
  return {
    construct: `: name_(std::move(name)) {\n  for (int i = 0; i < 8; ++i) items_.push_back({std::to_string(i % 3), i * ${part.salt} % 17});\n}`,
    score: `{\n  ${EDITED_LINE}\n${steps.join("")}  return total;\n}`,
    result: `{\n  static const long value = (Store("${part.name}").score()${imported}) % 1000003;\n  return value;\n}`,
  };
}

function declarations(bodies: Record<"construct" | "score" | "result", string>): string {
  return `struct Item { std::string label; int weight; };

class Store {
public:
  explicit Store(std::string name)${bodies.construct}
  long score() const${bodies.score}

private:
  std::string name_;
  std::vector<Item> items_;
};

long result()${bodies.result}
`;
}

function mainBody(parts: Part[]): string {
  return `int main() {\n  long sum = 0;\n${parts.map((part) => `  sum += ${scopeOf(part)}::result();\n`).join("")}  std::printf("%ld\\n", sum);\n}\n`;
}

export function asUnits(parts: Part[]): Record<string, string> {
  const imports = (list: Part[]): string => list.map((part) => `#import ${scopeOf(part)}\n`).join("");
  const files = parts.map((part) => {
    const { construct, score, result } = bodiesOf(part);
    const head =
      imports(part.imports) + includes(["string", "vector", ...part.recipes.flatMap((recipe) => recipe.headers)]);
    return [
      `${pathOf(part)}.cppl`,
      `${head}\n${declarations({ construct: ` ${construct}`, score: ` ${score}`, result: ` ${result}` })}`,
    ];
  });
  return {
    ...Object.fromEntries(files),
    "src/main.cppl": `${imports(parts)}#include <cstdio>\n\nnamespace :: {\n${mainBody(parts)}}\n`,
    "levitation.toml": '[package]\nname = "program"\nversion = "0.1.0"\n',
  };
}

/** Each header includes only what its declarations need; the rest is in the source. */
export function asHeaders(parts: Part[]): Record<string, string> {
  const imports = (list: Part[]): string => list.map(({ group, name }) => `#include "${group}/${name}.h"\n`).join("");
  const files = parts.flatMap((part) => {
    const { construct, score, result } = bodiesOf(part);
    const within = (text: string): string => `\nnamespace ${scopeOf(part)} {\n${text}}\n`;
    const definitions = `Store::Store(std::string name) ${construct}\nlong Store::score() const ${score}\nlong result() ${result}\n`;
    return [
      [
        `${pathOf(part)}.h`,
        `#pragma once\n${includes(["string", "vector"])}${within(declarations({ construct: ";", score: ";", result: ";" }))}`,
      ],
      [
        `${pathOf(part)}.cpp`,
        imports([part, ...part.imports]) +
          includes(part.recipes.flatMap((recipe) => recipe.headers)) +
          within(definitions),
      ],
    ];
  });
  return {
    ...Object.fromEntries(files),
    "src/main.cpp": `${imports(parts)}#include <cstdio>\n\n${mainBody(parts)}`,
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
project(program CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
add_executable(program src/main.cpp ${parts.map((part) => `${pathOf(part)}.cpp`).join(" ")})
target_include_directories(program PRIVATE src)
`,
  };
}
