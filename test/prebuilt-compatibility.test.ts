// Checks on prebuilt objects that go beyond their index line: the real layout of types, the flags from pkg-config, and
// user flags that could change the definitions. The packages include no standard header, so they build quickly.
import { expect, test } from "bun:test";
import { readFileSync, rmSync } from "node:fs";
import { packArchive, unpackArchive } from "../src/packages/archives/archive.ts";
import { hashContent } from "../src/support/hash.ts";
import { isSameTarget } from "../src/support/triple.ts";
import { effectOf } from "../src/toolchain/flag-effects.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const X86_64 = "/usr/lib/x86_64-linux-gnu/libc.so";
const REFUSAL = "has no prebuilt objects that are safe to link here";
const WARNING = "may not behave as its source would here";

/** A package `Lib`, and a program that prints the value of `asked`. */
function project(library, asked, { source = false, std = "c++17", more = "", files = {} } = {}) {
  const sandbox = new Sandbox({
    "Lib/levitation.toml": `[package]\nname = "Lib"\nversion = "1.0.0"\nstd = "${std}"\n[publish]\nsource = ${source}\n${more}`,
    "Lib/src/Lib.cppl": library,
    "app/levitation.toml": `[package]\nname = "app"\nstd = "${std}"\n[dependencies]\nLib = "1"\n`,
    "app/src/main.cppl": `#import Lib\nnamespace :: { int main() { __builtin_printf("%d", int(${asked})); } }\n`,
    ...files,
  });
  Object.assign(sandbox.env, { LEV_REGISTRY: sandbox.path("registry"), PKG_CONFIG_PATH: sandbox.path("pc") });
  return sandbox;
}

function use(sandbox, CXX = "g++", CXXFLAGS = "") {
  Object.assign(sandbox.env, { CXX, CXXFLAGS });
  return sandbox;
}

function publish(sandbox, ...args) {
  return sandbox.lev("publish", "-C", "Lib", ...args);
}

function publishedBuild(sandbox) {
  const release = JSON.parse(sandbox.read("registry/public/index/lib.jsonl"));
  const path = sandbox.path(`registry/public/archives/${release.builds[0].archive}.tar.gz`);
  return { release, files: unpackArchive(readFileSync(path), "the objects") };
}

/** Rewrites the published build into the older form, which records no conditions and no layout. */
function dropConditions(sandbox, changes = {}) {
  const { release, files } = publishedBuild(sandbox);
  const archive = packArchive(new Map([...files].filter(([path]) => !/^(conditions|layout)\.json$/.test(path))));
  Object.assign(release.builds[0], { archive: hashContent(archive), conditions: undefined }, changes);
  sandbox.write({
    [`registry/public/archives/${hashContent(archive)}.tar.gz`]: archive,
    "registry/public/index/lib.jsonl": `${JSON.stringify(release)}\n`,
  });
  rmSync(sandbox.path("app/levitation.lock"), { force: true });
}

async function expectLinked(sandbox, output, ...args) {
  const { stdout, stderr } = await sandbox.lev("run", "-C", "app", ...args);
  expect(stderr).not.toMatch(/Using the source|warning/);
  expect(stdout).toBe(output);
}

async function expectSource(sandbox, output, reason) {
  const { stdout, stderr } = await sandbox.lev("run", "-C", "app");
  expect(stderr).toContain("Using the source");
  expect(stderr).toContain(reason);
  expect(stdout).toBe(output);
}

async function expectRefused(sandbox, reason) {
  const { code, stderr } = await sandbox.tryLev("build", "-C", "app");
  expect(stderr).toContain(REFUSAL);
  expect(stderr).toContain(reason);
  expect(code).toBe(1);
}

async function expectWarned(sandbox, reason, ...args) {
  const { stderr } = await sandbox.lev("build", "-q", "-C", "app", ...args);
  expect(stderr).toContain(WARNING);
  expect(stderr).toContain(reason);
}

const INSTALLED = `
struct Pair { int first; int second; };
struct Bits { unsigned low : 3; unsigned high : 5; };
enum Level { quiet, loud };
enum class Small : int { one };
typedef struct { long value; } Handle;
struct Mixed { long whole; };
struct Block { char bytes[16]; };
struct Left { int left; };
struct Right { int right; };
struct Both : Left, Right {};
struct Shape { virtual int area() = 0; virtual int sides() = 0; };
struct Padded { int number; char letter; };
class Closed { struct Inner { short a; short b; } *inner; };
template <class T> struct Box { T item; char mark; };
struct Unused { int unused; };
`;

testWith(X86_64)("each part of an installed type's layout is compared", async () => {
  const library = `#include <installed.h>
    class Own { Closed closed; };
    Box<short> box(Pair, Bits*, Level, Small, Handle, Mixed, Block&, Both*, Shape*, Padded*) { return {7}; }
    int ask() { return 7; }
    #body
    struct Secret { int hidden; };
    Box<Secret> secret;`;
  using sandbox = project(library, "Lib::ask()", { files: { "system/installed.h": INSTALLED } });
  sandbox.env.CPLUS_INCLUDE_PATH = sandbox.path("system");
  await publish(sandbox);
  const { files } = publishedBuild(sandbox);
  expect(`${files.get("layout.json")}${files.get("conditions.json")}`).not.toMatch(/Secret|hidden/);
  for (const [before, after, reason] of [
    ["int first; int second;", "int second; int first;", "for `Pair`, the member `first` is at byte 0"],
    ["low : 3", "low : 4", "the member `high` is 5 bits at bit 3 there and 5 bits at bit 4 here"],
    ["quiet, loud", "quiet, normal, loud", "the enumerator `loud` is 1 there and 2 here"],
    ["Small : int", "Small : char", "for `Small`, the size is 4 there and 1 here"],
    [
      "typedef struct { long value; }",
      "struct Handle { long value; ~Handle(); }; struct",
      "`Handle`, the way it is passed",
    ],
    ["long whole", "double whole", "(8-byte floating-point) here"],
    ["struct Block", "struct alignas(16) Block", "the alignment is 1 there and 16 here"],
    ["Left, Right", "Right, Left", "base 1 is `Left`, at byte 0 there and `Right`"],
    ["virtual int area", "virtual void first(); virtual int area", "slot 0 is `area` there and `first` here"],
    ["char letter;", "char letter; Padded() {}", "the size without reusable tail padding is 8 there and 5 here"],
    ["short a; short b;", "short b; short a;", "for `Closed::Inner`, the member `a`"],
    ["T item; char mark;", "char mark; T item;", "for `Box<short int>`, the member `item`"],
  ]) {
    sandbox.write({ "system/installed.h": INSTALLED.replace(before, after) });
    await expectRefused(sandbox, reason);
  }
  sandbox.write({
    "system/installed.h": INSTALLED.replace("int unused", "long unused").replace("loud", "loud, louder"),
  });
  await expectLinked(sandbox, "7");

  // A header of the program's own hides the installed one from its importers.
  sandbox.write({ "app/include/other.h": "" });
  sandbox.replace("app/levitation.toml", "[dependencies]", '[build]\ninclude-dirs = ["include"]\n[dependencies]');
  await expectLinked(sandbox, "7");
  sandbox.write({ "app/include/installed.h": INSTALLED.replace("low : 3", "low : 4") });
  await expectRefused(sandbox, "for `Bits`");
});

const VARIOUS = `
enum class Color : unsigned char { red, green = 200 };
enum Wide : unsigned long { all = ~0UL };
enum Signed { minus = -1 };
struct Empty {};
struct Bits { unsigned a : 3; int : 0; long b : 40; Color c : 8; };
struct __attribute__((packed)) Packed { char c; long l : 60; };
union Either { float f; struct { short low, high; }; };
struct Base { virtual ~Base() {} virtual int f() = 0; virtual operator long() { return 1; } char c; };
struct Joined : virtual Base, Empty { int f() override { return 1; } short s[2][3]; };
struct Last final { Last() {} long l; char c; };
class Members { [[no_unique_address]] Empty e; int (Members::*method)(); int Members::*field; long double d; };
int ask(Wide = all, Signed = minus) { return 7; }
`;

/** In C++20, g++ 12 puts `d` into the tail padding of `A`, and Clang does not. */
const TAIL_PADDING = `
struct A { A() = default; int i; char c; };
struct B : A { char d; };
int get(const B& b) { return b.d; }
`;
const THROUGH_PADDING = "[] { Lib::B b{}; b.d = 42; return Lib::get(b); }()";

testWith(CLANG)("g++ and Clang link each other's objects, and checking the layout takes one compile", async () => {
  for (const [publisher, user] of [
    ["g++", CLANG],
    [CLANG, "g++"],
  ]) {
    using sandbox = project(VARIOUS, "Lib::ask()");
    sandbox.write({ counting: `#!/bin/sh\necho "$*" >> '${sandbox.path("log")}'\nexec ${user} "$@"\n` });
    await sandbox.run("chmod", "+x", "counting");
    await publish(use(sandbox, publisher));
    use(sandbox, sandbox.path("counting"));
    await expectLinked(sandbox, "7");
    await sandbox.lev("clean", "-C", "app");
    await expectLinked(sandbox, "7");
    expect(sandbox.read("log").match(/layout\.cpp/g)).toHaveLength(1);
  }
});

testWith(CLANG, "g++-12")("a class that another compiler lays out differently needs a build of its own", async () => {
  using sandbox = project(TAIL_PADDING, THROUGH_PADDING, { std: "c++20" });
  await publish(use(sandbox, "g++-12"));
  await expectRefused(use(sandbox, CLANG), "for `Lib::A`, the size without reusable tail padding");
  await publish(sandbox, "--add-build");
  await expectLinked(sandbox, "42");
});

testWith(CLANG, "g++-12")("a dependency's types are compared even if only the definitions use them", async () => {
  const library = `#import [bodydep] Base\nint ask() { return ${THROUGH_PADDING.replaceAll("Lib", "Base")}; }`;
  const files = {
    "Base/levitation.toml": '[package]\nname = "Base"\nversion = "1.0.0"\nstd = "c++20"\n[publish]\nsource = true\n',
    "Base/src/Base.cppl": TAIL_PADDING,
  };
  using sandbox = project(library, "Lib::ask()", {
    source: true,
    std: "c++20",
    more: '[dependencies]\nBase = "1"\n',
    files,
  });
  await use(sandbox, "g++-12").lev("publish", "-C", "Base");
  await publish(sandbox);
  await expectSource(use(sandbox, CLANG), "42", "the source of Lib 1.0.0");
});

testWith(X86_64)("CPU features must match only if they change how an argument is passed", async () => {
  const vector = "typedef float Eight __attribute__((vector_size(32)));\n";
  using open = project(
    `${vector}float last(Eight v) { return v[7]; }`,
    "Lib::last(Lib::Eight{0, 0, 0, 0, 0, 0, 0, 7})",
  );
  await publish(open);
  await expectRefused(use(open, "g++", "-mavx"), "for a vector of 32 bytes, the way it is passed");
  dropConditions(open);
  await expectRefused(open, "for a vector of 32 bytes, the way it is passed");

  using hidden = project(
    `int ask() { return 7; }\n#body\n${vector}float first(Eight v) { return v[0]; }`,
    "Lib::ask()",
  );
  await publish(hidden);
  expect((await use(hidden, "g++", "-mavx").lev("build", "-q", "-C", "app")).stderr).toBe("");
});

testWith("pkg-config", X86_64)("flags from pkg-config are compared, for the program and for the package", async () => {
  const library = "struct S {\n#ifdef WIDE\nlong wide;\n#endif\nint n; };\nint get(S s) { return s.n; }";
  const asked = "[] { Lib::S s{}; s.n = 42; return Lib::get(s); }()";
  using sandbox = project(library, asked, { more: '[system]\nown = "*"\n' });
  const install = (name, flags) =>
    sandbox.write({ [`pc/${name}.pc`]: `Name: ${name}\nDescription: x\nVersion: 1\nCflags: ${flags}\n` });
  install("own", "-DWIDE");
  install("other", "-pthread -D_FILE_OFFSET_BITS=64");
  await publish(sandbox);
  sandbox.replace("app/levitation.toml", "[dependencies]", '[system]\nother = "*"\n[dependencies]');
  await expectLinked(sandbox, "42");
  install("own", "");
  await expectRefused(sandbox, "the macro WIDE is `1` there and not set here");
  install("own", "-DWIDE");
  install("other", "-D_GLIBCXX_DEBUG");
  await expectRefused(sandbox, "_GLIBCXX_DEBUG=1");
  dropConditions(sandbox);
  await expectRefused(sandbox, "_GLIBCXX_DEBUG=1");
  install("other", "");
  await expectLinked(sandbox, "42");
});

const CONFIGURABLE = `
int mode();
#body
#include <assert.h>
#include "private.h"
#define JOINED(start, end) start##end
#if __has_include(<tuning.h>)
#include <tuning.h>
#else
const int tuning = 0;
#endif
extern "C" int from_c();
int mode() {
  assert(from_c() >= 0);
  volatile double zero = 0;
  int found = __builtin_isnan(zero / zero) ? 0 : 1;
#ifdef IN_BODY
  found = 2;
#endif
#if JOINED(FEATURE_, X)
  found = 3;
#endif
  return found + in_header + from_c() + tuning;
}
`;

const CONFIGURABLE_FILES = {
  "Lib/src/private.h": "#ifdef IN_HEADER\nconst int in_header = 4;\n#else\nconst int in_header = 0;\n#endif\n",
  "Lib/src/part.c": "int from_c(void) {\n#ifdef IN_C\nreturn 5;\n#endif\nreturn 0;\n}\n",
  "app/forced.h": "#define IN_BODY\n",
  "app/config/tuning.h": "const int tuning = 6;\n",
};

testWith(X86_64)("a flag that could change the definitions makes lev compile the source", async () => {
  using sandbox = project(CONFIGURABLE, "Lib::mode()", { source: true, files: CONFIGURABLE_FILES });
  await publish(sandbox);
  await expectLinked(use(sandbox, "g++", "-DUNRELATED -Wall -O1 -fstack-protector-strong -Isrc"), "0");
  await expectWarned(use(sandbox, "g++", "-DIN_BODY"), "IN_BODY", "--offline");
  for (const [flags, output, reason] of [
    ["-D IN_BODY", "2", "the macro IN_BODY, which is not set there and `1` here"],
    ["-Wp,-DFEATURE_X", "3", "FEATURE_X"],
    ["-DIN_HEADER", "4", "IN_HEADER"],
    ["-DIN_C", "5", "IN_C"],
    ["-Iconfig", "6", "its definitions ask for tuning.h"],
    ["-include forced.h", "2", "`-include forced.h` may change"],
    ["-ffast-math", "1", "`-ffast-math` may change"],
    ["-funsigned-char", "0", "plain `char` is `signed` there and `unsigned` here"],
    ["-UNDEBUG", "0", "`-UNDEBUG` may change"],
  ])
    await expectSource(use(sandbox, "g++", flags), output, reason);
  dropConditions(sandbox);
  await expectLinked(use(sandbox, "g++", "-D_GLIBCXX_ASSERTIONS"), "0");
  await expectSource(use(sandbox, "g++", "-DIN_HEADER"), "4", "IN_HEADER");
});

test.concurrent("with no source, lev warns of the user's flags and not of the publisher's", async () => {
  using sandbox = project(CONFIGURABLE, "Lib::mode()", { files: CONFIGURABLE_FILES });
  await publish(use(sandbox, "g++", "-DIN_C -fwrapv"));
  await expectLinked(use(sandbox), "5");
  await expectWarned(use(sandbox, "g++", "-DIN_BODY"), "IN_BODY");
  await expectWarned(use(sandbox, "g++", "-UIN_C"), "IN_C, which is set there and not set here");
  await expectWarned(use(sandbox, "g++", "-ffast-math"), "-ffast-math");
});

testWith(CLANG, "g++-12")("a build that records no layout is checked with its own compiler", async () => {
  using sandbox = project(TAIL_PADDING, THROUGH_PADDING, { std: "c++20" });
  await publish(use(sandbox, "g++-12"));
  dropConditions(sandbox);
  await expectLinked(sandbox, "42");
  await expectRefused(use(sandbox, CLANG), "for `Lib::A`, the size without reusable tail padding");
  dropConditions(sandbox, { compiler: "gcc 12.9.9" });
  await expectWarned(use(sandbox, "g++-12"), "cannot measure them with gcc 12.9.9");
});

testWith(X86_64)("objects are linked whatever vendor their target names", async () => {
  using sandbox = project("int ask() { return 7; }", "Lib::ask()");
  const script = '#!/bin/sh\n[ "$1" = -dumpmachine ] && exec echo x86_64-amazon-linux\nexec g++ "$@"\n';
  sandbox.write({ vendor: script });
  await sandbox.run("chmod", "+x", "vendor");
  await publish(use(sandbox, sandbox.path("vendor")));
  await expectLinked(use(sandbox), "7");
});

test.each([
  ["x86_64-redhat-linux", "x86_64-redhat-linux-gnu", true],
  ["x86_64-suse-linux", "x86_64-pc-linux-gnu", true],
  ["x86_64-alpine-linux-musl", "x86_64-linux-musl", true],
  ["ppc64le-redhat-linux", "powerpc64le-unknown-linux-gnu", true],
  ["i586-suse-linux", "i386-pc-linux-gnu", true],
  ["aarch64-none-linux-gnu", "arm64-linux-gnu", true],
  ["x86_64-alpine-linux-musl", "x86_64-redhat-linux", false],
  ["x86_64-linux-gnux32", "x86_64-linux-gnu", false],
  ["arm-linux-gnueabi", "arm-linux-gnueabihf", false],
  ["ppc64-redhat-linux", "ppc64le-redhat-linux", false],
])("whether %s and %s are the same target is %p", (left, right, isSame) => {
  expect(isSameTarget(left, right)).toBe(isSame);
});

test("a flag is assumed to change the code unless it is known to be harmless", () => {
  const counted = ["-Ofast", "-fwrapv", "-fexec-charset=latin1", "-mfpmath=387", "-Wp,-include,x.h", "-fsomething-new"];
  expect(counted.filter((flag) => effectOf([flag]) !== "unknown")).toEqual([]);
  const harmless = ["-O3", "-ggdb", "-Werror", "-flto=auto", "-fPIC", "-fno-omit-frame-pointer", "-mtune=native"];
  expect(harmless.filter((flag) => effectOf([flag]) !== "none")).toEqual([]);
});
