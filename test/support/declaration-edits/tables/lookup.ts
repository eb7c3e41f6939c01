// Declarations that change what another name finds, or which symbol it stands for.
import { BESIDE_FUNCTION, CLASS, ofClass, tried } from "./parts.ts";

const CANDIDATES =
  "namespace x$ { inline int f$(int) { return 3; } } namespace y$ { inline int f$(int) { return 4; } }";
export const LOOKUP = {
  "a using-directive": {
    unit: `${CANDIDATES} ${BESIDE_FUNCTION}`,
    forms: ["using namespace x$;", "using namespace y$;"],
    use: "using namespace P; return via$() * 10 + f$(0);",
  },
  "a using-declaration": {
    unit: `${CANDIDATES} ${BESIDE_FUNCTION}`,
    forms: ["using x$::f$;", "using y$::f$;"],
    use: "return P::via$();",
  },
  "an inline namespace": {
    unit: "@ namespace x$ { inline int f$(int) { return 3; } } @ namespace y$ { inline int f$(int) { return 4; } } inline int f$(long) { return 1; }",
    forms: ["inline", "int other$(); inline"],
    use: "return P::f$(0);",
  },
  "a namespace that tags its names": {
    unit: "inline namespace v$ { @ inline int other$() { return 2; } @ } int f$(long) { return 1; }",
    forms: ["int f$(int) { return 3; }", "inline namespace w$ { int f$(int) { return 4; } }"],
    use: "return P::f$(0);",
  },
  "a method that hides a base's": {
    unit: "struct B$ { int f(int) { return 1; } }; struct S$ : B$ { @ int other() { return 2; } @ };",
    forms: ["int f(long) { return 3; }", "int f() { return 4; }"],
    use: ofClass("s.f(0)"),
  },
  "a method that hides a function from a derived class": {
    unit: CLASS,
    forms: ["int f$() { return 3; }", "static int f$() { return 4; }"],
    own: "static int f$() { return 1; } struct Mine$ : P::S$ { int get() { return f$(); } };",
    use: "return Mine$().get();",
  },
  "a function that hides a class": {
    unit: "struct f$ { operator int() { return 1; } }; @ inline int via$() { return f$(); } @",
    forms: ["int f$() { return 3; }", "long f$() { return 4; }"],
    use: "return P::via$();",
  },
  friendship: {
    unit: "struct Key$; class S$ { @ int a = 1; @ }; struct Key$ { template <class T> static int get(T t) { if constexpr (requires { t.a; }) return 3; else return 1; } };",
    forms: ["friend Key$;", "friend struct Stranger$;"],
    use: "return P::Key$::get(P::S$ {});",
  },
  "an access specifier": {
    unit: "struct S$ { @ int f() { return 1; } @ int g() { return 2; } };",
    forms: ["private:", "public:"],
    use: `return ${tried("P::S$ {}", "s.f()")} * 10 + ${tried("P::S$ {}", "s.g()")};`,
  },
  "a deleted overload": {
    unit: "struct S$ { @ int f(long) { return 1; } @ };",
    forms: ["int f(int) = delete;", "int f(char*) = delete;"],
    use: ofClass("s.f(1)"),
  },
  "a class that a prototype declares": {
    unit: "struct T$ { char c[3]; }; namespace near$ { @ using Alias$ = T$; @ }",
    forms: ["struct T$; void unused$(T$*);", "void unused$(struct T$*);"],
    use: "return __is_same(P::near$::Alias$, P::T$);",
  },
};

export const REDECLARATIONS = {
  "a redeclaration with a default argument": {
    unit: "struct S$ {}; int f$(S$, int n); @ int other$() { return 2; } @\n#body\nint f$(S$, int n) { return n; }",
    forms: ["int f$(S$, int n = 3);", "int f$(S$, int n = 4);"],
    use: ofClass("f$(s)"),
  },
  "a redeclaration with an attribute": {
    unit: "int f$(); @ inline int via$() { struct Guard { ~Guard() { f$(); } } guard; f$(); return f$(); } @\n#body\nint f$() { return 1; }",
    forms: ["[[gnu::const]] int f$();", "[[gnu::weak]] int f$();"],
    use: "return P::via$();",
  },
  'extern "C"': {
    unit: "@ int f$() { return 1; } @ int g$() { return 2; } inline int via$() { return f$() + g$(); }",
    forms: ['extern "C"', 'extern "C++"'],
    use: "return P::via$();",
  },
  "an asm label": {
    unit: "int f$() @; int g$() @; inline int via$() { return f$() + g$(); }\n#body\nint f$() { return 1; } int g$() { return 2; }",
    forms: ['asm("one$")', 'asm("other$")'],
    use: "return P::via$();",
  },
  abi_tag: {
    unit: "struct @ R$ { int a = 1; }; R$ f$() { return {}; } @ int g$() { return 2; }",
    forms: ['[[gnu::abi_tag("one")]]', '[[gnu::abi_tag("other")]]'],
    use: "return P::f$().a + P::g$();",
  },
};
