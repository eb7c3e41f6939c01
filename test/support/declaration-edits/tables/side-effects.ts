// Declarations that emit code with no reference to them, or change the lines and numbers of others.
import { AROUND_OTHER, CLASS, ofClass } from "./parts.ts";

const COUNTED = "int count$(int n) { static int sum; return sum += n; }";
const REGISTRY = `${COUNTED} template <int N> struct Registry$ { static inline int id = count$(N); };`;
const COUNT = "return P::count$(0);";
const LINES = ["int extra$();\n", "int extra$();\n\n"];
export const UNREFERENCED = {
  "a variable's initializer": {
    unit: `${COUNTED} ${AROUND_OTHER}`,
    forms: ["int early$ = count$(3);", "inline int early$ = count$(4);"],
    use: COUNT,
  },
  "a constructor attribute": {
    unit: `${COUNTED} ${AROUND_OTHER}`,
    forms: [3, 4].map((n) => `[[gnu::constructor]] inline void early$() { static int once = count$(${n}); }`),
    use: COUNT,
  },
  "a used attribute": {
    unit: AROUND_OTHER,
    forms: [3, 4].map((n) => `[[gnu::used]] inline int unused$() { return ${n}; }`),
    use: "return 0;",
  },
  "a static member that an unused inline function instantiates": {
    unit: `${REGISTRY} ${AROUND_OTHER}`,
    forms: [3, 4].map((n) => `inline int unused$() { return Registry$<${n}>::id; }`),
    use: COUNT,
  },
  "a header's static member that an unused method instantiates": {
    // An importer's object may lack the initializer, since the unit's own object has it, and it runs only once.
    tolerates: /Registry_|^sum_|init_array|_GLOBAL__sub_I_|__static_initialization|__cxx_global/,
    shared:
      "#pragma once\ninline int sum$;\ntemplate <int N> struct Registry$ { static int id; static int get() { return id; } };\ntemplate <int N> int Registry$<N>::id = sum$ += N;",
    unit: CLASS,
    forms: [3, 4].map((n) => `inline int unused() { return Registry$<${n}>::get(); }`),
    use: "return sum$ + P::S$().a;",
  },
  "a static member that an unused function's callee instantiates": {
    unit: `${REGISTRY} template <int N> int touch$() { return Registry$<N>::id; } ${AROUND_OTHER}`,
    forms: [3, 4].map((n) => `inline int unused$() { return touch$<${n}>(); }`),
    use: COUNT,
  },
  "a friend that an unused function injects": {
    unit: `struct S$ { friend auto injected$(S$); }; template <int N> struct Inject$ { friend auto injected$(S$) { return N; } }; ${AROUND_OTHER}`,
    forms: [3, 4].map((n) => `inline int unused$() { return sizeof(Inject$<${n}>); }`),
    use: ofClass("injected$(s)"),
  },
};

export const POSITIONS = {
  __LINE__: { unit: "@ inline int line$() { return __LINE__; } @", forms: LINES, use: "return P::line$();" },
  "__LINE__ in a header's macro": {
    shared: "#define HERE$ __LINE__",
    unit: "@ template <class T> int line$(T) { return HERE$; } @",
    forms: LINES,
    use: "return P::line$(0);",
  },
  __COUNTER__: {
    unit: "@ inline int counted$() { return __COUNTER__; } @",
    forms: ["inline int extra$() { return __COUNTER__; }", "inline int extra$() { return __COUNTER__ + __COUNTER__; }"],
    use: "return P::counted$();",
  },
  "a moved assert": {
    shared: "#include <assert.h>",
    unit: "@ struct S$ { inline int operator[](int n) { assert(n > 0); return n; } }; @",
    forms: LINES,
    use: "return P::S$()[1];",
  },
  source_location: {
    shared: "#include <source_location>",
    unit: "@ inline int line$() { return std::source_location::current().line(); } @",
    forms: LINES,
    use: "return P::line$();",
  },
  "source_location in another unit's default argument": {
    shared:
      "#pragma once\n#include <source_location>\ninline int here$(std::source_location at = std::source_location::current()) { return at.line(); }",
    unit: "@ inline int line$() { return here$(); } @",
    forms: LINES,
    use: "return P::line$();",
  },
  __builtin_LINE: {
    unit: "int here$(int line = __builtin_LINE()) { return line; } @ inline int line$() { return here$(); } @",
    forms: LINES,
    use: "return P::line$();",
  },
  "the number of a lambda in a class": {
    unit: "struct S$ { @ static constexpr auto next = [] { static int calls; return ++calls; }; @ }; int first$() { return S$::next(); }",
    forms: [
      "static constexpr auto extra = [] { return 3; };",
      "inline int extra(int n = [] { return 4; }()) { return n; }",
    ],
    // g++ 12 gives each translation unit its own `calls` here, so the output must not show whether `first` shares it.
    use: "return P::S$::next();",
  },
  "the number of a lambda in a namespace": {
    unit: "@ template <class T> int call$(T f) { return f(); } inline auto next$ = [] { static int calls; return ++calls; }; @ int first$() { return call$(next$); }",
    forms: ["inline int extra$() { return [] { return 3; }(); }", "inline auto extra$ = [] { return 4; };"],
    use: "P::first$(); return P::call$(P::next$);",
  },
  "the number of an unnamed class": {
    unit: "struct S$ { @ struct { int next() { static int calls; return ++calls; } } counter; @ }; int first$() { return S$().counter.next(); }",
    forms: ["enum { extra };", "enum { extra }; enum { more };"],
    use: "P::first$(); return P::S$().counter.next();",
  },
};
