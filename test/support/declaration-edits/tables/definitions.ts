// Definitions, which importers do not see, but which the compiler does see in a batch that is later patched.

/** Each form defines what the unit declares, in a way that the other members of a batch could notice. */
const defining = (declaration, forms, use, rest = {}) => ({
  unit: `${declaration}\n#body\n@ static int between$; @`,
  ...{ forms, use, isRequired: true, ...rest },
});
const moved = (head, forms, use, rest = {}) => ({
  unit: `${head} @ int other$() { return 2; } @`,
  ...{ forms, use, isRequired: true, ...rest },
});
const both = (form) => [3, 4].map((n) => form.replace("N", n));

export const DEFINITIONS = {
  "a body that starts to throw": moved(
    "",
    ["int f$() { return 3; }", "int f$() { throw 4; }"],
    "int n = 0; struct Guard { int* n; ~Guard() { *n += 10; } }; try { Guard guard{&n}; n = P::f$(); } catch (int) {} return n;",
  ),
  "a constant after #body": defining("extern const int n$;", both("const int n$ = N;"), "return P::n$;"),
  "a constant whose type is an alias": defining(
    "using Fixed$ = const int; extern Fixed$ n$;",
    ["Fixed$ n$ = 3;", "decltype(n$) n$ = 4;"],
    "return P::n$;",
  ),
  "a constant that was declared first": moved("extern const int n$;", both("const int n$ = N;"), "return P::n$;"),
  "a constant member": moved("struct S$ { static const int n; };", both("const int S$::n = N;"), "return P::S$::n;"),
  "a constant array": moved("", both("extern const int v$[] = {1, N};"), "return P::v$[1];"),
  "a constant object": moved("struct S$ { int a; };", both("const S$ s$ = {N};"), "return P::s$.a;"),
  "a constant pointer": moved("int v$[5] = {0, 1, 2, 3, 4};", both("int* const p$ = v$ + N;"), "return *P::p$;"),
  "a reference": moved("int a$ = 3, b$ = 4;", ["int& r$ = a$;", "int& r$ = b$;"], "return P::r$;"),
  "a variable that gets an initializer": moved(
    "int f$() { return 4; }",
    ["int n$ = 3;", "int n$ = f$();"],
    "return P::n$;",
  ),
  "a thread_local that gets an initializer": moved(
    "int f$() { return 4; }",
    ["thread_local int n$ = 3;", "thread_local int n$ = f$();"],
    "return P::n$;",
  ),
  "a template that is defined after #body": defining(
    "template <class T> int f$(T);",
    both("template <class T> int f$(T) { return N; } template int f$(int);"),
    "return P::f$(0);",
  ),
  "a class that is defined after #body": defining(
    "struct B$ { inline virtual int f() { return 1; } }; B$* make$();",
    both("struct Impl$ : B$ { int f() { return N; } }; B$* make$() { return new Impl$; }"),
    "return P::make$()->f();",
  ),
  "a key function": defining(
    "struct S$ { virtual int f(); };",
    both("int S$::f() { return N; }"),
    "P::S$ s; return (&s)->f();",
  ),
  "an overload of another unit's function": moved("", both("int f$(int) { return N; }"), "return f$(0) + f$(0L);", {
    isGlobal: true,
    second: "int f$(long) { return 10; }",
  }),
  "a friend that overloads another unit's operator": {
    isGlobal: true,
    isRequired: true,
    unit: "struct S$ { @ int a; @ };",
    second: "struct T$ {}; int operator-(T$) { return 10; }",
    forms: both("friend int operator-(S$) { return N; }"),
    use: "return -S$() + -T$();",
  },
  "a private name that an inline function uses": {
    isRequired: true,
    unit: "@ int other$() { return 2; } @ inline int via$() { return f$(); }",
    forms: ["static int f$() { return 3; }", "namespace { int f$() { return 4; } }"],
    use: "return P::via$();",
  },
  "a body with C linkage": moved("", both('extern "C" int f$() { return N; }'), "return P::f$();"),
  "an inline function that only the unit's own body calls": {
    isRequired: true,
    unit: "@ int other$() { return 2; } @ int call$() { return f$(); }",
    second: "#import P\nint call$(int) { return P::f$(); }",
    forms: both("inline int f$() { return N; }"),
    use: "return P::call$() * 10 + Q::call$(0);",
  },
  "an override that the optimizer could guess": {
    unit: "struct B$ { virtual int f() = 0; }; struct S$ : B$ { @ int other() { return 2; } @ };",
    second:
      "#import P\nstruct T$ : P::B$ { int f(); }; P::B$* make$();\n#body\nint T$::f() { return 1; } P::B$* make$() { return new T$; }",
    forms: both("inline int f() { return N; }"),
    use: "return Q::make$()->f();",
  },
};
