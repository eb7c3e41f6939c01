// Declarations that an importer reaches only through other declarations, templates or macros.
import { BESIDE_CLASS, BESIDE_FUNCTION, CLASS, ofClass } from "./parts.ts";

const HIDDEN_CLASS = "struct Hidden$ { @ int a = 1; @ };";
const FIELDS = ["int extra = 3;", "long extra = 4;"];
/** `near$::n` is found in place of the outer `n` by whatever follows it. */
const hiding = (user) => ({
  unit: `constexpr int n$ = 1; namespace near$ { @ ${user} @ }`,
  forms: ["constexpr int n$ = 3;", "enum { n$ = 4 };"],
});

export const INDIRECT = {
  "a type reached through auto": {
    unit: `${HIDDEN_CLASS} Hidden$ make$() { return {}; }`,
    forms: FIELDS,
    use: "auto made = P::make$(); return made.a + sizeof made;",
  },
  "a type reached through another unit's alias": {
    unit: HIDDEN_CLASS,
    second: "#import P\nusing Alias$ = P::Hidden$;",
    forms: FIELDS,
    use: "return Q::Alias$().a + sizeof(Q::Alias$);",
  },
  "a type reached through a method's return type": {
    unit: `${HIDDEN_CLASS} struct S$ { Hidden$& get() { static Hidden$ one; return one; } };`,
    forms: FIELDS,
    use: "return P::S$().get().a;",
  },
  "a type reached through braces": {
    unit: `${HIDDEN_CLASS} int take$(const Hidden$& given) { return given.a; }`,
    forms: FIELDS,
    use: "return P::take$({});",
  },
  "a name in a default argument": { ...hiding("int f$(int n = n$) { return n; }"), use: "return P::near$::f$();" },
  "a name in a bound": { ...hiding("struct S$ { char v[n$]; };"), use: "return sizeof(P::near$::S$);" },
  "a name in a kept body": {
    unit: BESIDE_FUNCTION,
    forms: ["int f$(int) { return 3; }", "inline int f$(int) { return 4; }"],
    use: "return P::via$();",
  },
  "a name in another unit's kept body": {
    unit: BESIDE_FUNCTION,
    second: "#import P\ninline int deep$() { return P::f$(0); }\ntemplate <class T> int far$(T) { return deep$(); }",
    forms: ["int f$(int) { return 3; }", "inline int f$(int) { return 4; }"],
    use: "return Q::far$(0);",
  },
  "a name in an operator's or a constructor's body": {
    unit: "inline int f$(long) { return 1; } @ struct S$ { int a = f$(0); inline int operator*() { return a + f$(0); } }; @",
    forms: ["constexpr int f$(int) { return 3; }", "constexpr int f$(int) { return 4; }"],
    use: "return *P::S$();",
  },
  "a function in a constant's initializer": {
    unit: "constexpr int f$(long) { return 1; } @ constexpr int n$ = f$(0); enum { e$ = n$ }; @",
    forms: ["constexpr int f$(int) { return 3; }", "constexpr int f$(int) { return 4; }"],
    use: "return P::e$;",
  },
  "a method that is defined outside its class": {
    unit: "inline int f$(long) { return 1; } struct S$ { inline int get(); }; @ inline int S$::get() { return f$(0); } @",
    forms: ["inline int f$(int) { return 3; }", "inline int f$(int) { return 4; }"],
    use: "return P::S$().get();",
  },
};

const BESIDE_TEMPLATE = "template <class T> int f$(T) { return 1; } @ int other$() { return 2; } @";
export const TEMPLATES = {
  "a function's specialization": {
    unit: BESIDE_TEMPLATE,
    forms: ["template <> int f$(int) { return 3; }", "template <> inline int f$(int) { return 4; }"],
    use: "return P::f$(0);",
  },
  "a specialization of a header's class": {
    isGlobal: true,
    shared:
      "#pragma once\ntemplate <class> struct Trait$ { enum { n = 1 }; };\ntemplate <class T> int read$(T) { return Trait$<T>::n; }",
    unit: BESIDE_CLASS,
    forms: [
      "template <> struct Trait$<S$> { enum { n = 3 }; };",
      "template <class T> requires (sizeof(T) == 4) struct Trait$<T> { enum { n = 4 }; };",
    ],
    use: "return read$(S$ {});",
  },
  "an explicit instantiation": {
    unit: BESIDE_TEMPLATE,
    forms: ["template int f$(int);", "template int f$(long);"],
    use: "return P::f$(0);",
  },
  "a deduction guide": {
    unit: "template <class T> struct S$ { T a; S$(T t) : a(t) {} }; @ int other$() { return 2; } @",
    forms: ["S$(int) -> S$<long>;", "S$(int) -> S$<char>;"],
    use: "P::S$ s(1); return sizeof s;",
  },
  "a member of an explicitly instantiated class": {
    unit: "template <class T> struct S$ { @ int f() { return 1; } @ };",
    forms: ["int unused() { return 3; }", "int unused() { return 4; }"],
    isGlobal: true,
    second: "#import P\n#body\ntemplate struct S$<int>;",
    use: "return S$<int>().f();",
  },
};

const detecting = (expression) =>
  `#pragma once\ntemplate <class T> int detect$(T t) { if constexpr (requires { ${expression}; }) return ${expression}; else return -1; }`;
const DETECT = "return detect$(P::S$ {});";
export const HEADER_NAMES = {
  "swap in a header": {
    header: detecting("swap(t, t)"),
    unit: BESIDE_CLASS,
    forms: ["int swap(S$&, S$&) { return 3; }", "int swap(S$, S$) { return 4; }"],
    use: DETECT,
  },
  "to_json in a header of the unit": {
    shared: detecting("to_json(t)"),
    unit: CLASS,
    forms: ["friend int to_json(S$&) { return 3; }", "friend int to_json(S$) { return 4; }"],
    use: DETECT,
  },
  "PrintTo, found by SFINAE": {
    header:
      "#pragma once\ntemplate <class T> auto print$(T t, int) -> decltype(PrintTo(t)) { return PrintTo(t); }\ntemplate <class T> int print$(T, long) { return -1; }",
    unit: BESIDE_CLASS,
    forms: ["int PrintTo(S$) { return 3; }", "long PrintTo(const S$&) { return 4; }"],
    use: "return print$(P::S$ {}, 0);",
  },
  "value_type in a header": {
    header: detecting("sizeof(typename T::value_type)"),
    unit: CLASS,
    forms: ["using value_type = char;", "typedef long value_type;"],
    use: DETECT,
  },
  "a method that a concept requires": {
    unit: CLASS,
    second: "template <class T> concept Sized$ = requires(T t) { t.size(); };",
    forms: ["int size() { return 3; }", "int size(int) { return 4; }"],
    use: "return Q::Sized$<P::S$>;",
  },
  "a method that only a standard header names": {
    header: "#include <bits/range_access.h>",
    unit: CLASS,
    forms: ["int size() const { return 3; }", "char size() const { return 4; }"],
    use: ofClass("std::ssize(s)"),
  },
  "a name that a header's template makes by pasting": {
    header: `#define GLUE$(a, b) a##b\n${detecting("t.GLUE$(pas, ted)()")}`,
    unit: CLASS,
    forms: ["int pasted() { return 3; }", "long pasted() { return 4; }"],
    use: DETECT,
  },
  "a name that the importer makes by pasting": {
    header: "#define CALL$(name) name##f$(0)",
    unit: "int myf$(long) { return 1; } @ int other$() { return 2; } @",
    forms: ["int myf$(int) { return 3; }", "inline int myf$(int) { return 4; }"],
    use: "return P::CALL$(my);",
  },
  "a declaration whose name is made by pasting": {
    shared: "#define GETTER$(name, type, n) int get_##name(type) { return n; }",
    unit: "struct S$ { @ GETTER$(a, long, 1) @ };",
    forms: ["GETTER$(a, int, 3)", "GETTER$(a, const int&, 4)"],
    use: "return P::S$().get_a(0);",
  },
  "a name in a header's macro": {
    header: "#define CALL$ f$(0)",
    unit: BESIDE_FUNCTION,
    forms: ["int f$(int) { return 3; }", "inline int f$(int) { return 4; }"],
    use: "return P::CALL$;",
  },
  "a name in a flag's macro": {
    unit: "struct S$ { @ int flagged(long) { return 1; } @ };",
    forms: ["int flagged(int) { return 3; }", "inline int flagged(int) { return 4; }"],
    use: "return P::S$().FROM_FLAG(0);",
  },
};
