// Declarations that change a class's layout, its vtable or an enum's values.
import { CLASS } from "./parts.ts";

const LAYOUT_USE = "P::S$ s; return sizeof s * 1000 + ((char*)&s.a - (char*)&s) * 10 + s.a;";
export const LAYOUT = {
  "a private field": {
    unit: "class S$ { @ public: int a = 1; private: @ };",
    forms: ["int hidden;", "long hidden;"],
    use: LAYOUT_USE,
  },
  "a base": {
    unit: "struct A$ { int x; }; struct B$ { long y[2]; }; struct C$ { char z; }; struct E$ {}; struct S$ : @ C$, @ E$ { int a = 1; };",
    forms: ["A$,", "B$,"],
    use: `P::S$ t; if ((char*)&t.z != (char*)&t) return 0; ${LAYOUT_USE}`,
  },
  "a bit-field": { unit: CLASS, forms: ["int bits : 3;", "long : 40;"], use: LAYOUT_USE },
  "an alignment": {
    unit: "struct S$ { @ char c; @ int a = 1; };",
    forms: ["alignas(16)", "alignas(32)"],
    use: LAYOUT_USE,
  },
  "a default member initializer": {
    unit: "struct S$ { int a @; int b @; };",
    forms: ["= 3", "= 4"],
    use: "P::S$ s{}; return s.a * 10 + s.b;",
  },
  "a field that is a pointer to a function": {
    unit: CLASS,
    forms: ["int (*callback)(int);", "int (*callbacks[2])(int);"],
    use: LAYOUT_USE,
  },
  "a field that looks like a method": {
    unit: `using Number$ = int; ${CLASS}`,
    forms: ["Number$ (field);", "Number$ field(Number$);"],
    use: LAYOUT_USE,
  },
  "a field from a macro": {
    shared: "#define FIELD$(name) long name\n#define METHOD$(name) long name()",
    unit: CLASS,
    forms: ["FIELD$(extra);", "METHOD$(extra);"],
    use: LAYOUT_USE,
  },
  "a packing pragma": {
    unit: "@ struct S$ { char c; int a = 1; }; @",
    forms: ["\n#pragma pack(1)\n", "\n#pragma pack(2)\n"],
    use: LAYOUT_USE,
  },
};

export const VIRTUALS = {
  "a virtual function's slot": {
    unit: "struct S$ { @ virtual int f() { return 1; } @ }; S$* make$() { return new S$; }",
    forms: ["virtual int g() { return 3; }", "int g() { return 4; }"],
    use: "return P::make$()->f();",
  },
  "an override with no keyword": {
    unit: "struct B$ { virtual int f() { return 1; } }; int call$(B$& b) { return b.f(); } struct S$ : B$ { @ int other() { return 2; } @ };",
    forms: ["int f() { return 3; }", "int f() const { return 4; }"],
    own: "struct Mine$ : P::S$ {};",
    use: "Mine$ mine; return P::call$(mine);",
  },
  "an override of a header's function": {
    shared: "#pragma once\nstruct B$ { virtual int f() { return 1; } int call() { return f(); } };",
    unit: "struct S$ : B$ { @ int other() { return 2; } @ };",
    forms: ["int f() { return 3; }", "int f(int = 0) { return 4; }"],
    use: "return P::S$().call();",
  },
  "an override of a template parameter's function": {
    header: "#pragma once\nstruct B$ { virtual int f() { return 1; } int call() { return f(); } };",
    unit: "template <class T> struct S$ : T { @ int other() { return 2; } @ };",
    forms: ["int f() { return 3; }", "int f() { return 4; }"],
    use: "return P::S$<B$>().call();",
  },
  "the key function": {
    unit: "struct B$ { inline virtual int f() { return 1; } }; struct S$ : B$ { @ inline virtual int g() { return 2; } @ };",
    forms: ["int f() { return 3; }", "inline int f() { return 3; }"],
    use: "P::S$ s; return (&s)->g();",
  },
  "an enumerator that shifts others": {
    unit: "enum E$ { @ a$, @ b$ };",
    forms: ["extra$,", "extra$ = 5,"],
    use: "return P::a$ * 10 + P::b$;",
  },
  "an enumerator that widens its type": {
    unit: "enum E$ { a$, @ b$ = 1, @ };",
    forms: ["extra$ = 1L << 40,", "extra$ = -1,"],
    use: "return sizeof(P::E$) * 10 + (static_cast<__underlying_type(P::E$)>(-1) < 0);",
  },
};
