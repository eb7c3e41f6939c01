import { expect, test } from "bun:test";
import { compareApis, describeChange } from "../src/language/api/compare.ts";
import { readApi } from "../src/language/api/read.ts";

const apiOf = (text, header = "") =>
  readApi(
    [
      { name: "p", isUnit: true, text: `${text}\n` },
      { name: "p.h", isUnit: false, text: `${header}\n` },
    ],
    [],
  );
const changes = (before, after) => compareApis(apiOf(...[before].flat()), apiOf(...[after].flat()));

test.each([
  ["/// Old.\nint f(int a);", "// New.\nint\nf( int   b ) ;"],
  ["void f(const int n, char* const p);", "void f(int, char*);"],
  ["void f(const std::vector<int>& v);", "void f(std::vector<int> const &w);"],
  ["unsigned f(void); long g();", "auto g() -> long int; unsigned int f();"],
  [
    "void f(void (*call)(int a), std::function<void(int a)> g);",
    "void f(void (*c)(int b), std::function<void(int)> h);",
  ],
  ["inline int f(int a) { return a + s.a; }", "inline int f(int b) { return b + s.a; }"],
  [
    "template <class T, int N = 2> T f(T a) { return a * N; }",
    "template <typename U, int M = 2> U f(U b) { return b * M; }",
  ],
  ["template <class T = V<int>> struct S { T f(T); };", "template <class U = V<int> > struct S { U f(U u); };"],
  [
    "template <class T> struct S { T f(T); }; template <class T> T S<T>::f(T a) { return a; }",
    "template <class T> struct S { T f(T); }; template <class U> U S<U>::f(U b) { return b; }",
  ],
  ["struct S { int a; };", "class S { public: int a; };"],
  ["struct S { int a, *b; };", "struct S { int a; int* b; };"],
  ["struct S { int a; };", "struct S; struct S { int a; };"],
  ["typedef std::map<int, int> M; typedef void (*F)(int a);", "using M = std::map<int,int>; using F = void (*)(int);"],
  ["enum class E { a, b, c };", "enum class E : int { a = 0, b, c = 0x2, };"],
  ["#if defined( X )\nint f();\n#endif", "#if defined(X)\nint f();\n#endif"],
  ["struct BASE_API S { BASE_API int f(int a); };", "struct BASE_API S { BASE_API int f(int b); };"],
  ["extern decltype(make(1)) x;", "extern decltype(make(20)) x;"],
  [
    ["", "#ifndef OLD_H\n#define OLD_H\n#define TWICE(a) 2 * a\nint f();\n#endif"],
    ["", "#pragma once\n#define TWICE(b) 2*b\nint f();"],
  ],
])("going from %j to %j does not change the API", (before, after) => {
  expect(apiOf(...[before].flat()).flatMap((file) => file.entries)).not.toEqual([]);
  expect(changes(before, after)).toEqual([]);
});

test.each([
  ["int f();", "int f(); int f(int); struct New { virtual void g() = 0; };", "added function p::f"],
  ["inline int f() { return 1; }", "inline int f() { return 2; }", "its kept body"],
  ["inline int f() { return 1; }", "int f();", "its kept body"],
  ["class C { int a; void f(); };", "class C { long a; int b; };", "private variable p::C::a"],
  ["class C { struct Impl { int a; }; };", "class C { struct Impl { virtual void f() = 0; }; };", "removed variable"],
  ["class C : Base {};", "class C {};", "removed private base class"],
  ["struct S { int a; };", "struct S { int a; int b; virtual void f(); };", "added variable p::S::b"],
  ["enum E { a };", "enum E { a, b };", "added enumerator p::E::b"],
  ["int f(int a);", "constexpr int f(int a = 1) noexcept;", "allows more"],
  ["int f();", "[[deprecated]] int f();", "attributes"],
  ["constexpr int most = 1;", "constexpr int most = 2;", "its value"],
  ["struct S { protected: int a; };", "struct S { int a; };", "allows more"],
  ["struct S;", "struct S { virtual void f() = 0; };", "allows more"],
  ["struct S {};", "struct S { S(int a = 0); };", "added function p::S::S"],
  ["#ifdef X\nint f();\n#else\nint f();\n#endif", "int f();", "allows more"],
  ["/* private */ int helper(); inline namespace lev_private { extern int n; }", "", "removed private function"],
  ["#import a", "#import b", "imports or includes"],
  [["", "#define VERSION 1"], ["", "#define VERSION 2"], "macro VERSION"],
])("going from %j to %j is a compatible change", (before, after, text) => {
  const found = changes(before, after);
  expect(found.filter((each) => each.isBreaking)).toEqual([]);
  expect(found.map(describeChange).join("\n")).toContain(text);
});

test.each([
  ["int f(); int g();", "int g();", "removed function p::f"],
  ["int f(int); int f(long);", "int f(long);", "removed function p::f"],
  ["int f(int);", "int f(long);", "changed function p::f: its parameters"],
  ["int f(char*);", "int f(const char*);", "its parameters"],
  ["int f(int);", "int f(int, int = 0);", "its parameters"],
  ["int f();", "long f();", "its return type"],
  ["int f();", "int* f();", "its return type"],
  ["int f() noexcept;", "int f();", "no longer noexcept"],
  ["constexpr int f() { return 1; }", "int f();", "no longer constexpr"],
  ["int f(int = 1);", "int f(int);", "a default argument"],
  ["int f(int = 1);", "int f(int = 2);", "a default argument"],
  ["template <class T> void f(T);", "template <class T, class U> void f(T);", "its parameters"],
  ["struct S { int f() const; };", "struct S { int f(); };", "changed function p::S::f"],
  ["struct S { static int f(); };", "struct S { int f(); };", "its specifiers"],
  ["struct S { int f(); };", "class S { int f(); };", "it is now private"],
  ["struct S { protected: int f(); };", "struct S {};", "removed function p::S::f"],
  ["struct S { int a; };", "struct S { long a; };", "changed variable p::S::a: its type"],
  ["struct S { int a; int b; };", "struct S { int b; int a; };", "another order"],
  ["struct S { union { int a; float b; }; };", "struct S { union { int a; }; };", "removed variable p::S::b"],
  ["struct S { struct In { int a; }; };", "struct S { struct In {}; };", "removed variable p::S::In::a"],
  ["struct S { S(int); };", "struct S { explicit S(int); };", "now explicit"],
  ["struct S {};", "struct S { S(int); };", "default constructor"],
  ["struct S { S(); };", "struct S { S(); S(const S&) = delete; };", "no longer be copied"],
  ["struct S {};", "struct S final {};", "now final"],
  ["struct S : B {};", "struct S {};", "removed base class B of p::S"],
  ["struct S { virtual void f(); };", "struct S { virtual void f() = 0; };", "now pure virtual"],
  ["struct S { virtual void f(); };", "struct S { void f(); };", "no longer virtual"],
  ["struct S {};", "struct S { private: virtual void f() = 0; };", "a new pure virtual"],
  ["struct S {};", "struct B { virtual void f() = 0; }; struct S : B {};", "brings a new pure virtual"],
  ["class S { friend bool operator==(S, S); };", "class S {};", "removed function p::S::operator=="],
  ["struct S {};", "struct S;", "no longer defined"],
  ["struct S {};", "", "removed class p::S"],
  ["template <class T> struct S {}; template <> struct S<int> {};", "template <class T> struct S {};", "removed class"],
  ["enum E { a, b };", "enum E { a };", "removed enumerator p::E::b"],
  ["enum E { a, b };", "enum E { a, c, b };", "its value was 1 and is 2"],
  ["enum E { a };", "enum class E { a };", "changed enum p::E"],
  ["using T = int;", "using T = long;", "changed alias p::T"],
  ["extern int n;", "extern const int n;", "its type"],
  ["namespace inner { int f(); }", "int f();", "removed function p::inner::f"],
  ['namespace :: { extern "C" int f(); }', "", "removed function f"],
  ["#ifdef X\nint f();\n#else\nint g();\n#endif", "#ifdef X\nint f();\n#endif", "removed function p::g"],
  ["int f();", "#ifdef X\nint f();\n#endif", "another condition"],
  [["API(f);", "#define API(n) int n()"], ["API(g);", "#define API(n) int n()"], "removed function p::f"],
  [["", "struct H { int a; };"], ["", "struct H {};"], "removed variable H::a"],
  [["", "#define LIMIT 1"], ["", ""], "removed macro LIMIT"],
])("going from %j to %j is a breaking change", (before, after, text) => {
  expect(
    changes(before, after)
      .filter((each) => each.isBreaking)
      .map(describeChange)
      .join("\n"),
  ).toContain(text);
});

test("each comment is attached to the declaration that it documents", () => {
  const [unit] = apiOf(`// About the unit.

#include <string>
/// One.
/// Two.
int f();
int g(); // After.
int h();
// Loose.

/**
 * Block.
 */
enum E { a, ///< First.
  b };`);
  expect(unit.comment).toBe("About the unit.");
  const comments = unit.entries.flatMap((each) => [each, ...each.members]).map((each) => each.comment);
  expect(comments).toEqual(["One.\nTwo.", "After.", "", "Block.", "First.", ""]);
});
