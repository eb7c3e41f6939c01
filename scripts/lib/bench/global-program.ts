// A seeded program in the global namespace, with the habits of real code: free operators, using-directives, the same
// file-local names in every source, asserts in inline functions, and a third-party header. Each part is a header and a
// source, and its unit is the two joined as `lev migrate` joins them.
import { type Part, pathOf, stepsOf } from "./program.ts";
import { cmakeLists, EDITED_LINE, includes, MANIFEST, type Subject } from "./subject.ts";

interface Half {
  /** Paths without an extension. */
  imports: string[];
  headers: string[];
  code: string;
}

interface Pair {
  path: string;
  header: Half;
  source: Half;
}

const CENTRAL = "src/core/Record";
/** One part in this many calls each of the central part's rarely used functions, and one uses the JSON library. */
const RARITY = 12;

const CENTRAL_PAIR: Pair = {
  path: CENTRAL,
  header: {
    imports: [],
    headers: ["cassert", "iosfwd", "string", "vector", "nlohmann/json_fwd.hpp"],
    code: `class Record {
public:
  explicit Record(std::string title);
  inline long at(std::size_t index) const {
    assert(index < values_.size());
    return values_[index];
  }
  inline std::size_t size() const { return values_.size(); }
  const std::string& title() const;
  void append(long value);
  long checksum(int seed) const;

private:
  std::string title_;
  std::vector<long> values_;
};

bool operator==(const Record& left, const Record& right);
std::ostream& operator<<(std::ostream& out, const Record& record);
inline long spread(const Record& record) {
  assert(record.size() > 0);
  return record.at(record.size() - 1) - record.at(0);
}
`,
  },
  source: {
    imports: [],
    headers: ["numeric", "ostream"],
    code: `using namespace std;

static long mix(long sum, long value) { return (sum * 31 + value) % 1009; }

Record::Record(string title) : title_(std::move(title)) {}
const string& Record::title() const { return title_; }
void Record::append(long value) { values_.push_back(value); }
long Record::checksum(int seed) const { return accumulate(values_.begin(), values_.end(), seed + 0L, mix); }

bool operator==(const Record& left, const Record& right) { return left.title() == right.title(); }
ostream& operator<<(ostream& out, const Record& record) { return out << record.title() << record.size(); }
`,
  },
};

const CHANGES: Subject["changes"] = {
  method: {
    header: [["\nprivate:", "  long added() const;\n\nprivate:"]],
    source: [["void Record::append", "long Record::added() const { return at(0); }\nvoid Record::append"]],
  },
  function: {
    header: [["inline long spread", "long lengthOf(const Record& record);\ninline long spread"]],
    source: [["\nRecord::Record", "\nlong lengthOf(const Record& record) { return record.size(); }\nRecord::Record"]],
  },
  signature: {
    header: [["long checksum(int", "long checksum(long"]],
    source: [["::checksum(int", "::checksum(long"]],
  },
  inline: { header: [["- record.at(0);", "- record.at(0) + 1;"]], source: [] },
  comment: { header: [["class Record", "// A titled list of numbers.\nclass Record"]], source: [] },
  field: { header: [["private:", "private:\n  long spare_ = 0;"]], source: [] },
};

function pairOf(part: Part, number: number): Pair {
  const { name, salt } = part;
  const [store, item] = [`${name}Store`, `${name}Item`];
  const usesJson = number % RARITY === 2;
  const rare = [
    "  total += record_.checksum(7);\n",
    "  total += spread(record_);\n",
    '  total += static_cast<long>(nlohmann::json{{"name", name_}, {"total", total}}.dump().size());\n',
  ];
  const header = `struct ${item} { std::string label; int weight; };
bool operator<(const ${item}& left, const ${item}& right);

class ${store} {
public:
  explicit ${store}(std::string name);
  inline const ${item}& item(std::size_t index) const {
    assert(index < items_.size());
    return items_[index];
  }
  long score() const;

private:
  using Item = ${item};
  std::string name_;
  std::vector<Item> items_;
  Record record_;
};

long resultOf${name}();
`;
  const source = `using namespace std;

namespace {
const int kCount = 8;
}
static int weigh(int index) { return index * ${salt} % 17; }

bool operator<(const ${item}& left, const ${item}& right) { return left.weight < right.weight; }

${store}::${store}(string name) : name_(name), record_(name) {
  for (int i = 0; i < kCount; ++i) {
    items_.push_back({to_string(i % 3), weigh(i)});
    record_.append(weigh(i));
  }
}

long ${store}::score() const {
  ${EDITED_LINE}
${stepsOf(part)}${rare[number % RARITY] ?? ""}  return total + record_.at(1) + (item(0) < item(1)) + (record_ == Record("x"));
}

long resultOf${name}() {
  static const long value = (${store}("${name}").score()${part.imports.map((each) => ` + resultOf${each.name}()`).join("")}) % 1000003;
  return value;
}
`;
  const headers = [...part.recipes.flatMap((recipe) => recipe.headers), ...(usesJson ? ["nlohmann/json.hpp"] : [])];
  return {
    path: pathOf(part),
    header: { imports: [CENTRAL], headers: ["cassert", "string", "vector"], code: header },
    source: { imports: part.imports.map(pathOf), headers, code: source },
  };
}

/** An argument makes it do each part's work that many times more, to compare how fast the programs run. */
function mainOf(parts: readonly Part[]): Half {
  const code = `int main(int argc, char** argv) {
  long sum = 0;
${parts.map(({ name }) => `  sum += resultOf${name}();\n`).join("")}  for (int n = argc > 1 ? std::atoi(argv[1]) : 0; n > 0; --n) {
${parts.map(({ name }) => `    sum += ${name}Store("x").score();\n`).join("")}  }
  std::cout << Record("sum") << sum << '\\n';
}
`;
  return { imports: parts.map(pathOf), headers: ["cstdlib", "iostream"], code };
}

function withImports({ imports, headers }: Half): string {
  const lines = imports.map((path) => `#import ${path.split("/").slice(1).join("::")}\n`);
  return `${lines.join("")}${includes(headers)}\n`;
}

function asPlainFile({ imports, headers, code }: Half): string {
  const lines = imports.map((path) => `#include "${path.replace("src/", "")}.h"\n`);
  return `${lines.join("")}${includes(headers)}\n${code}`;
}

export function globalProgram(parts: readonly Part[]): Subject {
  const [pairs, main] = [[CENTRAL_PAIR, ...parts.map(pairOf)], mainOf(parts)];
  const asBlock = (half: Half): string => `${withImports(half)}namespace :: {\n${half.code}}\n`;
  const units = pairs.map(({ path, header, source }) => [
    `${path}.cppl`,
    `${asBlock(header)}\n#body\n${asBlock(source)}`,
  ]);
  const files = pairs.flatMap(({ path, header, source }) => [
    [`${path}.h`, `#pragma once\n${asPlainFile(header)}`],
    [`${path}.cpp`, asPlainFile({ ...source, imports: [path, ...source.imports] })],
  ]);
  return {
    units: { ...Object.fromEntries(units), "src/main.cpp": withImports(main) + main.code, "levitation.toml": MANIFEST },
    headers: {
      ...Object.fromEntries(files),
      "src/main.cpp": asPlainFile(main),
      "CMakeLists.txt": cmakeLists(pairs.map(({ path }) => path)),
    },
    central: CENTRAL,
    others: parts.map(pathOf),
    changes: CHANGES,
  };
}
