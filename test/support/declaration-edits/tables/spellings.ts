// Declarations whose names are easy to misread, and uses that are easy to overlook.
import { AROUND_OTHER, CLASS, ofClass } from "./parts.ts";

/** The declaration hides the outer `n`, which the importer names, and nothing else of it is used. */
const declaresN = (forms) => ({
  unit: "constexpr int n$ = 1; namespace x$ { enum class E$ { n$ = 3 }; enum class F$ { n$ = 4 }; constexpr int m$ = 2, n$ = 3; } namespace near$ { @ inline int via$() { return (int)n$; } @ }",
  forms,
  use: "return P::near$::via$();",
});
const declaresType = (forms) => ({
  unit: "using T$ = char; namespace near$ { @ inline int via$() { return sizeof(T$); } @ }",
  forms,
  use: "return P::near$::via$();",
});
const OVERLOADED = "struct S$ { @ int get_a(long) { return 1; } @ };";
const OVERLOADS = ["int get_a(int) { return 3; }", "inline int get_a(int) { return 4; }"];

export const SPELLINGS = {
  "using enum": declaresN(["using enum x$::E$;", "using enum x$::F$;"]),
  "a using-declaration of several names": declaresN(["using x$::m$, x$::n$;", "using x$::n$, x$::m$;"]),
  "an enumerator in a typedef": declaresN(["typedef enum { n$ = 3 } Kind$;", "typedef enum Tag$ { n$ = 4 } Kind$;"]),
  "an enumerator in a variable's type": declaresN([
    "enum Kind$ { n$ = 3 } kind$;",
    "constexpr enum Kind$ { n$ = 4 } kind$ {};",
  ]),
  "an enumerator in an alias": declaresN(["using Kind$ = enum { n$ = 3 };", "using Kind$ = enum Tag$ { n$ = 4 };"]),
  "a second declarator": declaresN(["constexpr int m$ = 2, n$ = 3;", "constexpr int m$ = 2, (n$) = 4;"]),
  "a class in a typedef": declaresType([
    "typedef struct T$ { int a; } Alias$;",
    "using Alias$ = struct T$ { long a; };",
  ]),
  "a typedef of a pointer to a function": declaresType(["typedef int (*T$)(int);", "typedef int Other$, T$[3];"]),
  "an enumerator in a static member's type": {
    unit: CLASS,
    forms: ["static constexpr enum Kind { n = 3 } kind {};", "typedef enum Kind { n = 4 } Alias;"],
    use: ofClass("S::n"),
  },
  "a method with parentheses around its name": {
    unit: OVERLOADED,
    forms: ["int (get_a)(int) { return 3; }", "inline auto (get_a)(int) -> int { return 4; }"],
    use: "return P::S$().get_a(0);",
  },
  "a literal suffix after a space": {
    unit: '@ inline int operator"" _k$(const char*) { return 1; } @',
    forms: [3, 4].map((n) => `inline int operator"" _k$(unsigned long long) { return ${n}; }`),
    use: "using namespace P; return 5_k$;",
  },
  "a conversion to a qualified type": {
    unit: `namespace x$ { using Number$ = int; } ${CLASS}`,
    forms: ["operator x$::Number$() const { return 3; }", "inline operator x$::Number$() const { return 4; }"],
    use: ofClass("s + 1"),
  },
  "a using-declaration of an operator": {
    unit: `struct S$ {}; namespace x$ { inline int operator-(S$) { return 3; } } namespace y$ { inline int operator-(S$) { return 4; } } ${AROUND_OTHER}`,
    forms: ["using x$::operator-;", "using y$::operator-;"],
    use: ofClass("-s"),
  },
  "a name that an included list makes by pasting": {
    header: "#ifdef X\nX(a)\n#endif",
    unit: OVERLOADED,
    forms: OVERLOADS,
    use: 'int n = 0;\n#define X(name) n += P::S$().get_##name(0);\n#include "own$.h"\nreturn n;',
  },
  "a name that a header gets from a flag's macro": {
    header: "template <class T> int call$(T t) { return t.FROM_FLAG(0); }",
    unit: OVERLOADED.replace("get_a", "flagged"),
    forms: OVERLOADS.map((form) => form.replace("get_a", "flagged")),
    use: "return call$(P::S$());",
  },
  "a name that a header gets from the importer's macro": {
    header:
      "#define GLUE$(a, b) a##b\n#define GET$(name) GLUE$(get_, name)\ntemplate <class T> int call$(T t) { return t.GET$(NAME)(0); }",
    prefix: "#define NAME a",
    unit: OVERLOADED,
    forms: OVERLOADS,
    use: "return call$(P::S$());",
  },
  "a name that another unit's header makes by pasting": {
    secondHeader: "#define GLUE$(a, b) a##b\ntemplate <class T> int call$(T t) { return t.GLUE$(get_, a)(0); }",
    second: "",
    unit: OVERLOADED,
    forms: OVERLOADS,
    use: "return call$(P::S$());",
  },
  "a trait that an unused function instantiates early": {
    unit: "struct Late$; template <class T> struct Trait$ { enum { n = requires { sizeof(T); } }; }; @ struct Late$ {}; @",
    forms: ["inline int unused$() { return Trait$<Late$>::n; }", "void unused$(char (*)[1 + Trait$<Late$>::n]);"],
    use: "return P::Trait$<P::Late$>::n;",
  },
  "an assert behind a header's macro": {
    shared: "#include <assert.h>\n#define CHECK$(x) assert(x)",
    unit: "@ template <class T> T checked$(T n) { CHECK$(n > 0); return n; } @",
    forms: ["int extra$();\n", "int extra$();\n\n"],
    use: "return P::checked$(1);",
  },
};
