// Functions that the language calls without their names being written.
import { BESIDE_CLASS, CLASS, ofClass } from "./parts.ts";

export const OPERATORS = {
  "a member operator": {
    unit: CLASS,
    forms: ["int operator+(int) const { return 3; }", "int operator+(long) const { return 4; }"],
    use: ofClass("s + 1"),
  },
  "a free operator": {
    unit: BESIDE_CLASS,
    forms: ["inline int operator-(S$) { return 3; }", "inline int operator-(S$) { return 4; }"],
    use: ofClass("-s"),
  },
  "an operator for an enum": {
    unit: "enum E$ { e$ = 1 }; @ inline int via$() { return e$ | e$; } @",
    forms: ["int operator|(E$, E$) { return 3; }", "long operator|(E$, E$) { return 4; }"],
    use: "return P::via$() * 10 + (P::e$ | P::e$);",
  },
  "a hidden friend": {
    unit: CLASS,
    forms: ["friend int operator*(S$, int) { return 3; }", "friend int operator*(S$, long) { return 4; }"],
    use: ofClass("s * 2"),
  },
  "a rewritten ==": {
    unit: CLASS,
    forms: ["bool operator==(const S$&) const = default;", "bool operator==(S$) const { return false; }"],
    use: ofClass("s != s"),
  },
  "a rewritten <=>": {
    shared: "#include <compare>",
    unit: CLASS,
    forms: ["auto operator<=>(const S$&) const = default;", "int operator<=>(const S$&) const { return -1; }"],
    use: ofClass("s < s"),
  },
  "a literal suffix": {
    unit: '@ inline int operator""_k$(const char*) { return 1; } @',
    forms: [3, 4].map((n) => `inline int operator""_k$(unsigned long long) { return ${n}; }`),
    use: "using namespace P; return 5_k$;",
  },
  "operator new": {
    unit: `int calls$ = 0; ${CLASS}`,
    forms: ["", " noexcept"].map(
      (end) => `static void* operator new(__SIZE_TYPE__ n)${end} { ++calls$; return ::operator new(n); }`,
    ),
    use: "delete new P::S$; return P::calls$;",
  },
  "operator delete": {
    unit: `int calls$ = 0; ${CLASS}`,
    forms: [
      "static void operator delete(void*) { ++calls$; }",
      "static void operator delete(void*, __SIZE_TYPE__ n) { calls$ += n; }",
    ],
    use: "delete new P::S$; return P::calls$;",
  },
};

export const SPECIAL_MEMBERS = {
  "a constructor that ends aggregate status": {
    unit: CLASS,
    forms: ["S$(int n = 0) : a(n + 3) {}", "S$() = default;"],
    use: ofClass("S{7}.a"),
  },
  "a conversion": {
    unit: CLASS,
    forms: ["operator int() const { return 3; }", "explicit operator int() const { return 4; }"],
    use: ofClass("s + 1"),
  },
  "a member that suppresses copying": {
    unit: CLASS,
    forms: ["S$& operator=(S$&&) = default;", "S$& operator=(const S$&) = default;"],
    use: "return __is_constructible(P::S$, const P::S$&);",
  },
  "a destructor that ends triviality": {
    unit: `${CLASS} int take$(S$ s) { return s.a; }`,
    forms: ["~S$() {}", "~S$() = default;"],
    use: "return P::take$({});",
  },
  "a noexcept constructor": {
    unit: CLASS,
    forms: ["S$() noexcept {}", "S$() {}"],
    use: "return noexcept(P::S$());",
  },
  "an inherited constructor": {
    unit: "struct B$ { int a = 1; B$(long = 0) {} @ int other() { return 2; } @ }; struct S$ : B$ { using B$::B$; };",
    forms: ["B$(int) : a(3) {}", "inline B$(int) : a(4) {}"],
    use: "return P::S$(0).a;",
  },
};

const TUPLE =
  "#pragma once\nnamespace std { template <class> struct tuple_size; template <__SIZE_TYPE__, class> struct tuple_element; }";
const tupleTraits = (type) =>
  `template <> struct std::tuple_size<${type}> { static constexpr int value = 1; }; template <> struct std::tuple_element<0, ${type}> { using type = int; };`;
const coroutine = (promise, awaiter, members = "") => `
struct Wait$ { bool await_ready() { return true; } void await_suspend(std::coroutine_handle<>) {} ${awaiter} };
int result$ = 0;
struct Promise$ { Wait$ initial_suspend() { return {}; } std::suspend_never final_suspend() noexcept { return {}; }
  void unhandled_exception() {} ${promise} int get_return_object() { return 0; } void return_value(int n) { result$ = n; } };
struct Base$ { using promise_type = Promise$; };
struct Task$ : Base$ { Task$(int) {} ${members} };`;
const COROUTINE = {
  shared: "#include <coroutine>",
  own: "static P::Task$ run$() { co_return co_await P::Wait$ {}; }",
  use: "run$(); return P::result$;",
};
const RESUME = "int await_resume() const { return 1; }";

export const PROTOCOLS = {
  "a member begin": {
    unit: "struct B$ { int v[3] = {1, 2, 4}; int* begin() { return v; } }; struct S$ : B$ { @ int* end() { return v + 3; } @ };",
    forms: ["int* begin() { return v + 1; }", "const int* begin() { return v + 2; }"],
    use: "int n = 0; for (int i : P::S$ {}) n += i; return n;",
  },
  "a free end": {
    unit: "struct S$ { int v[3] = {1, 2, 4}; }; @ const int* begin(const S$& s) { return s.v; } const int* end(const S$& s) { return s.v + 3; } @",
    forms: ["int* end(S$& s) { return s.v + 1; }", "inline int* end(S$& s) { return s.v + 2; }"],
    use: "int n = 0; for (int i : P::S$ {}) n += i; return n;",
  },
  "get in a structured binding": {
    isGlobal: true,
    shared: TUPLE,
    unit: `${CLASS} template <int> int get(const S$&) { return 2; } ${tupleTraits("S$")}`,
    forms: [3, 4].map((n) => `template <int> int get() const { return ${n}; }`),
    use: "auto [x] = S$ {}; return x;",
  },
  tuple_size: {
    isGlobal: true,
    shared: TUPLE,
    unit: "struct S$ { int a = 1; template <int> int get() const { return 300; } }; @ int other$() { return 2; } @",
    forms: [tupleTraits("S$"), tupleTraits("S$").replace("= int", "= char")],
    use: "auto [x] = S$ {}; return x;",
  },
  promise_type: {
    ...COROUTINE,
    unit: coroutine("", RESUME, "@ int other() { return 2; } @"),
    forms: [3, 4].map((n) => `struct promise_type : Promise$ { void return_value(int) { result$ = ${n}; } };`),
  },
  await_resume: {
    ...COROUTINE,
    unit: coroutine("", `@ ${RESUME} @`),
    forms: ["int await_resume() { return 3; }", "long await_resume() { return 4; }"],
  },
  await_transform: {
    ...COROUTINE,
    unit: coroutine("struct Other : Wait$ { int await_resume() { return 3; } }; @ int other() { return 2; } @", RESUME),
    forms: ["Other await_transform(Wait$) { return {}; }", "Wait$ await_transform(Wait$) { return {}; }"],
  },
};
