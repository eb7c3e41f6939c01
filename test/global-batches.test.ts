// Unity batches never change the meaning of code in the global namespace, which is where a migrated project has its code.
// The units of each case could share a batch, except for one conflict.
import { expect, test } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const global = (code) => `namespace :: {\n${code}\n}\n`;
const body = (code) => `#body\n${global(code)}`;
const result = (code) => global(`int result() { ${code} }`);
const MAIN = '#include <cstdio>\nint result();\nint main() { std::printf("%d", result()); }\n';
const FILLERS = Object.fromEntries(
  Array.from({ length: 8 }, (_, index) => [`Z${index}.cppl`, global(`int filler${index}() { return ${index}; }`)]),
);
const ONE_JOB = ["-j", "1"];

const project = (files) => new Sandbox({ ...FILLERS, "main.cpp": MAIN, ...files });
const PICK = global("inline int pick(long) { return 1; }");
const PRINT = global(`
  struct Thing {};
  template <class T> auto shown(T value, int) -> decltype(describe(value)) { return 2; }
  template <class T> auto shown(T value, long) -> decltype(-value) { return 3; }
  template <class T> int shown(T, ...) { return 1; }
  template <class T> int show(T value) { return shown(value, 0); }`);
const OPTIONS = global(`
  struct Base {}; struct Cache;
  struct Options { Cache* cache = nullptr; };
  inline int kind(void*) { return 1; } inline int kind(Base*) { return 2; }`);

/** Each program prints 1. The units are compiled in the order of their names. */
const SAME_MEANING = {
  "a private overload": {
    "A.cppl": PICK + body("static int pick(int) { return 2; }"),
    "B.cppl": `#import A\n${result("return pick(0);")}`,
  },
  "an overload that only an earlier unit imports": {
    "A.cppl": global("inline int pick(int) { return 2; }"),
    "B.cppl": PICK + result("return pick(0);"),
  },
  "an overload that only a later unit imports": {
    "B.cppl": PICK + result("return pick(0);"),
    "Z.cppl": global("inline int pick(int) { return 2; }"),
  },
  "an overload before an inline function": {
    "A.cppl": global("inline int pick(int) { return 2; }"),
    "B.cppl": PICK + global("inline int picked() { return pick(0); }"),
    "C.cppl": `#import B\n${result("return picked();")}`,
  },
  "a name in a nearer namespace": {
    "A.cppl": global("namespace lib { enum { limit = 2 }; }"),
    "B.cppl":
      global("const int limit = 1; namespace lib { int own() { return limit; } }") + result("return lib::own();"),
  },
  "a using-directive": {
    "A.cppl": `#body\n#include <algorithm>\n${global("using namespace std;")}`,
    "B.cppl": `#include <algorithm>\n${global("int max(long, long) { return 1; }")}${result("return max(2, 3);")}`,
  },
  "a later function that argument-dependent lookup finds": {
    "A.cppl": PRINT,
    "B.cppl": `#import A\n${result("return show(Thing{});")}`,
    "Z.cppl": `#import A\n${body("int describe(Thing) { return 0; }")}`,
  },
  "a later operator": {
    "A.cppl": PRINT,
    "B.cppl": `#import A\n${result("return show(Thing{});")}`,
    "Z.cppl": `#import A\n${body("int operator-(Thing) { return 0; }")}`,
  },
  "an operator for a class that others convert to": {
    "A.cppl": PRINT,
    "B.cppl": `#import A\n${result("return show(Thing{});")}`,
    "Z.cppl": `#import A\n${body("struct Any { Any(Thing) {} }; int operator-(const Any&) { return 0; }")}`,
  },
  "an operator for a class that is an alias": {
    "A.cppl": PRINT,
    "B.cppl": `#import A\n${result("return show(Thing{});")}`,
    "Z.cppl": `#import A\n${body("namespace n { struct Own {}; } using Own = Thing; int operator-(Own) { return 0; }")}`,
  },
  "an operator for a nested class with the name of another": {
    "A.cppl": PRINT + global("struct List { struct Cursor {}; };"),
    "B.cppl": `#import A\n${result("return show(List::Cursor{});")}`,
    "Z.cppl": `#import A\n${body("struct Cursor {}; int operator-(List::Cursor) { return 0; }")}`,
  },
  "a macro that a header defines and undefines": {
    "a.h": "#define size 2\n#undef size\n",
    "b.h": "#define size 1\n",
    "A.cppl": `#body\n#include "a.h"\n${global("")}`,
    "B.cppl": `${global("const int size = 3;")}#include "b.h"\n${result("return size;")}`,
  },
  "an operator that a conversion template can reach": {
    "A.cppl": PRINT + global("struct Wild { template <class T, class = typename T::Tame> operator T() const; };"),
    "B.cppl": `#import A\n${result("return show(Wild{});")}`,
    "Z.cppl": `#import A\n${body("struct Own { using Tame = int; }; int operator-(const Own&) { return 0; }")}`,
  },
  "a specialization": {
    "A.cppl": global("template <class T> struct Size { enum { value = 1 }; };"),
    "B.cppl": `#import A\n${global("template <class T> struct Size<T*> { enum { value = 2 }; };")}`,
    "C.cppl": `#import A\n${global("template <class T> int size() { return Size<T>::value; }")}`,
    "D.cppl": `#import C\n${result("return size<char*>();")}`,
  },
  "a specialization in the standard library": {
    "A.cppl": `#include <limits>\n${global("struct Id { int n; };")}`,
    "B.cppl": `#import A\n${body("template <> struct std::numeric_limits<Id> { enum { digits = 5 }; };")}`,
    "C.cppl": `#import A\n${result("return 1 + std::numeric_limits<Id>::digits;")}`,
  },
  "a class that is used only implicitly": {
    "A.cppl": OPTIONS,
    "B.cppl": `#import A\n${global("struct Cache : Base {};")}`,
    "C.cppl": `#import A\n${result("Options options; return kind(options.cache);")}`,
  },
  "a class that is used through a structured binding": {
    "A.cppl": OPTIONS,
    "B.cppl": `#import A\n${global("struct Cache : Base {};")}`,
    "C.cppl": `#import A\n${result("auto [first] = Options(); return kind(first);")}`,
  },
  "a header's macro": {
    "two.h": "#define number() 2\n",
    "A.cppl": `#body\n#include "two.h"\n${global("")}`,
    "B.cppl": result("auto number = [] { return 1; }; return number();"),
  },
  "a macro that is only stringized": {
    "quote.h": "#define QUOTE(x) #x\n#define TEXT(x) QUOTE(x)\n",
    "two.h": "#define N 222\n",
    "A.cppl": `#include "two.h"\n${global("")}`,
    "B.cppl": `#include "quote.h"\n${result("return sizeof TEXT(N) - 1;")}`,
  },
  "a macro that a header tests": {
    "level.h": "#pragma once\n#ifdef FAST\n#define LEVEL 2\n#else\n#define LEVEL 1\n#endif\n",
    "fast.h": "#define FAST\n",
    "A.cppl": `#include "fast.h"\n${global("")}`,
    "B.cppl": `#include "level.h"\n${result("return LEVEL;")}`,
  },
  "a default that another header sets": {
    "one.h": "#ifndef LEVEL\n#define LEVEL 1\n#endif\n",
    "two.h": "#define LEVEL 2\n",
    "A.cppl": `#include "two.h"\n${global("")}`,
    "B.cppl": `#include "one.h"\n${result("return LEVEL;")}`,
  },
  "a macro that configures a header": {
    "level.h": "#pragma once\n#ifdef FAST\nconst int level = 2;\n#else\nconst int level = 1;\n#endif\n",
    "A.cppl": `#body\n#define FAST\n#include "level.h"\n${global("")}`,
    "B.cppl": `#body\n#include "level.h"\n${result("return level;")}`,
  },
  "an overload in a header": {
    "pick.h": "#pragma once\ninline int pick(int) { return 2; }\n",
    "A.cppl": `#body\n#include "pick.h"\n${global("")}`,
    "B.cppl": PICK + result("return pick(0);"),
  },
  "a header that comes only after the code": {
    "pick.h": "#pragma once\ninline int pick(int) { return 2; }\n",
    "A.cppl": `#body\n#include "pick.h"\n${global("")}`,
    "B.cppl": `${PICK}${result("return pick(0);")}#body\n#include "pick.h"\n`,
  },
  "a function from a system header": {
    "A.cppl": `#body\n#include <unistd.h>\n${global("")}`,
    "B.cppl": global("int sleep(long) { return 1; }") + result("return sleep(0u);"),
  },
  "a header's static variable": {
    "count.h": "#pragma once\nstatic int count = 0;\n",
    "A.cppl": `#body\n#include "count.h"\n${global("int bump = ++count;")}`,
    "B.cppl": `#body\n#include "count.h"\n${result("return ++count;")}`,
  },
  "a header's constant with a constructor": {
    "count.h":
      "#pragma once\nextern int count;\nstruct Counter { Counter() { count++; } };\nstatic const Counter counter;\n",
    "A.cppl": `#body\n#include "count.h"\n${global("int count;")}`,
    "B.cppl": `#body\n#include "count.h"\n${result("return count - 1;")}`,
  },
  "a header's pragma": {
    "pack.h": "#pragma pack(1)\n",
    "A.cppl": `#body\n#include "pack.h"\n${global("")}`,
    "B.cppl": result("struct S { char c; int n; }; return sizeof(S) == 8;"),
  },
  "the initialization order of a header's variable": {
    "late.h": "#pragma once\nextern int ticks;\ninline int late = ++ticks;\n",
    "A.cppl": body("int ticks; int early = ++ticks;"),
    "B.cppl": `#include "late.h"\n${global("extern int early;")}${result("return early;")}`,
  },
  "the initialization order of a variable that looks like a function": {
    "A.cppl":
      global("struct Tick { Tick(int& n) : at(++n) {} int at; }; int ticks; int first = ++ticks;") +
      body("int operator-(Tick) { return 0; }"),
    "B.cppl": `#import A\n${body("extern const Tick second(ticks); int result() { return first; }")}`,
  },
  "a call that the linker redirects": {
    "A.cppl": global('extern "C" int real() { return 2; }'),
    "B.cppl": `#import A\n${global('extern "C" int __wrap_real() { return 1; }')}${result("return real();")}`,
  },
};

for (const [name, files] of Object.entries(SAME_MEANING)) {
  test.concurrent(`${name} does not leak between batched units of global code`, async () => {
    using sandbox = project(files);
    if (name.includes("linker")) sandbox.env.LDFLAGS = "-Wl,--wrap=real";
    const { stdout, stderr } = await sandbox.lev("run", ...ONE_JOB);
    expect(stdout).toBe("1");
    if (!name.includes("linker")) expect(stderr).toMatch(/Compiling .* more/);
  });
}

const STILL_WRONG = {
  "a missing import": { "A.cppl": global("int one() { return 1; }"), "B.cppl": result("return one();") },
  "a missing import in a declaration with no code": {
    "A.cppl": global("struct Thing {};"),
    "B.cppl": global("struct Box { Thing* thing; };"),
    "C.cppl": `#import A\n#import B\n${result("return 1;")}`,
  },
  "using a body import in an inline function": {
    "A.cppl": global("int one() { return 1; }"),
    "B.cppl": `#import [bodydep] A\n${global("inline int two() { return one(); }")}${result("return 1;")}`,
  },
  "a use before the unit's own prototype": {
    "A.cppl": global("int one() { return 1; }"),
    "B.cppl": body("int result() { return one(); } int one();"),
  },
  "using a default argument that only another unit declares": {
    "A.cppl": global("int one(int n = 1) { return n; }"),
    "B.cppl": global("int one(int);") + result("return one();"),
  },
  "destroying a member whose class is incomplete": {
    "A.cppl": `#include <memory>\n${global("struct Impl; struct Owner { std::unique_ptr<Impl> impl; };")}`,
    "B.cppl": `#import A\n${result("Owner owner; return 1;")}`,
    "Z.cppl": `#import A\n${body("struct Impl {};")}`,
  },
  "using a constant whose value only another unit has": {
    "A.cppl": global("extern const int size;") + body("const int size = 1;"),
    "B.cppl": `#import A\n${result("static_assert(size == 1); return 1;")}`,
  },
  "using a template that only another unit defines": {
    "A.cppl": global("template <class T> struct Box { int size(); };"),
    "B.cppl": `#import A\n${result("return Box<int>().size();")}`,
    "Z.cppl": `#import A\n${body("template <class T> int Box<T>::size() { return 1; }")}`,
  },
  "a missing system header": {
    "A.cppl": `#body\n#include <unistd.h>\n${global("")}`,
    "B.cppl": result("return STDOUT_FILENO;"),
  },
};

for (const [name, files] of Object.entries(STILL_WRONG)) {
  test.concurrent(`${name} is still an error in a batched build of global code`, async () => {
    using sandbox = project(files);
    const { code, stderr } = await sandbox.tryLev("build", ...ONE_JOB);
    expect(code).toBe(1);
    expect(stderr).toMatch(/--> B\.cppl|incomplete type .{1,3}Impl|size\(\)` is declared but never defined/);
  });
}

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, units of global code share a batch until an edit to a header causes a conflict`,
    async () => {
      const unit = (name) =>
        `#include "api.h"\n#include <unistd.h>\n${global(`class Env; API int ${name}(Env* env);`)}` +
        body(`static int in${name} = write(1, "${name}", 1); int ${name}(Env*) { return in${name}; }`);
      using sandbox = new Sandbox({
        ...Object.fromEntries([..."abcdefgh"].map((name) => [`${name.toUpperCase()}.cppl`, unit(name)])),
        "api.h": '#pragma once\n#define API __attribute__((visibility("default")))\n',
        "extra.h": "#define EXTRA 1\n",
        "Extra.cppl": `#include "extra.h"\n${global("enum { level = EXTRA };")}`,
        "Ops.cppl": global(
          "struct Own { explicit Own(int) {} }; inline bool operator==(const Own&, int) { return true; }",
        ),
        "plain.cpp": "#import A\nint result() { int depth = 2; return a(nullptr) + depth; }\n",
        "main.cpp": MAIN,
      });
      sandbox.env.CXX = compiler;
      const cold = await sandbox.lev("run", "-v", ...ONE_JOB);
      expect(cold.stdout).toBe("abcdefgh3");
      // With g++, the units without dynamic initializers get a batch of their own, which can be patched.
      expect(cold.stderr.match(/Running .* -c /g)).toHaveLength(compiler === CLANG ? 2 : 3);
      expect(await sandbox.compiled(...ONE_JOB)).toEqual([]);

      sandbox.replace("extra.h", "1\n", "1\n#define nullptr 0) + (1\n");
      expect((await sandbox.lev("run", ...ONE_JOB)).stdout).toBe("abcdefgh3");

      sandbox.replace("A.cppl", "return ina;", "return 5;");
      expect(await sandbox.compiled(...ONE_JOB)).toContainEqual(["A"]);
      sandbox.replace("A.cppl", "return 5;", "return 6;");
      expect(await sandbox.compiled(...ONE_JOB)).toEqual([["A"]]);
      expect((await sandbox.lev("run", ...ONE_JOB)).stdout).toBe("abcdefgh8");
    },
  );
}
