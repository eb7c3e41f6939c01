// Prints the time and the memory that splitting one unit of the given number of lines takes. It runs as a process of
// its own, since a process has only one peak.
import { analyzeText, lowerAnalysis } from "../split-text.ts";

function section(n: number): string {
  return `#define SCALE_${n}(x) ((x) * ${n})
static int calls_${n} = 0;
const int limit_${n} = ${n};
auto total_${n} = limit_${n} + 1.5;
struct Shape_${n} {
  explicit Shape_${n}(int size = 1) : size_(size) {}
  int area() const { return SCALE_${n}(size_) + calls_${n}; }
  friend bool operator<(const Shape_${n}& a, const Shape_${n}& b) { return a.size_ < b.size_; }
  int size_; };
inline int count(Shape_${n}) { return ++calls_${n}; } int twice(Shape_${n} s) { return 2 * count(s); }
`;
}

function split(lines: number): void {
  lowerAnalysis(analyzeText(Array.from({ length: lines / 10 }, (_, number) => section(number)).join("")));
}

split(100);
const [memory, start] = [process.resourceUsage().maxRSS, performance.now()];
split(Number(process.argv[2]));
console.log(
  `${((performance.now() - start) / 1000).toFixed(2)} | ${Math.round((process.resourceUsage().maxRSS - memory) / 1024)}`,
);
