// What can be checked of macOS without a Mac: Clang and lld build against a small stand-in for the SDK, and nothing is run.
import { expect, test } from "bun:test";
import { isSameTarget } from "../src/support/triple.ts";
import { majorVersion, withStandardName } from "../src/toolchain/flags.ts";
import { parseLinkProblems } from "../src/toolchain/messages.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const TRIPLE = "arm64-apple-macos13";
const TARGET = ["--target", TRIPLE];
const OUTPUT = `target/${TRIPLE}/debug`;
const testLink = testWith(CLANG, "clang-19", "ld64.lld-19", "llvm-objdump-19", "llvm-ar-19");

const stub = (name, symbols) =>
  `--- !tapi-tbd\ntbd-version: 4\ntargets: [arm64-macos]\ninstall-name: ${name}\nexports:\n  - targets: [arm64-macos]\n    symbols: [${symbols}]\n...\n`;

function project(files, rest = "") {
  const sandbox = new Sandbox({ "levitation.toml": `[package]\nname = "geo"\nversion = "1.2.3"\n${rest}`, ...files });
  const sdk = `${sandbox.scratch}/sdk`;
  sandbox.write({
    [`${sdk}/usr/include/sdk.h`]: "#define FROM_SDK 1\n",
    [`${sdk}/usr/lib/libSystem.tbd`]: stub("/usr/lib/libSystem.B.dylib", "dyld_stub_binder"),
    [`${sdk}/usr/lib/libc++.tbd`]: stub("/usr/lib/libc++.1.dylib", "__Znwm"),
    [`${sdk}/System/Library/Frameworks/Kit.framework/Headers/Kit.h`]: 'extern "C" int kit();\n',
    [`${sdk}/System/Library/Frameworks/Kit.framework/Kit.tbd`]: stub(
      "/System/Library/Frameworks/Kit.framework/Kit",
      "_kit",
    ),
  });
  Object.assign(sandbox.env, {
    CXX: `${CLANG} -isysroot ${sdk}`,
    CC: `clang-19 --target=${TRIPLE}`,
    LDFLAGS: "-fuse-ld=lld",
  });
  return sandbox;
}

async function headersOf(sandbox, path) {
  return (await sandbox.run("llvm-objdump-19", "--macho", "--private-headers", path)).stdout;
}

testLink("a program uses a framework and a C file, and is linked again when an archive changes", async () => {
  using sandbox = project(
    {
      "src/plain.c": "#include <sdk.h>\nint plain(void) { return FROM_SDK; }\n",
      "src/main.cppl":
        '#include <Kit/Kit.h>\nnamespace :: { extern "C" int plain(), old(); int main() { return kit() + plain() + old(); } }\n',
    },
    '[build]\nlink-flags = ["-framework", "Kit", "-Llib", "-lold"]\n',
  );
  const makeArchive = async (name) => {
    sandbox.write({ "lib/old.c": `int ${name}(void) { return 0; }\n` });
    await sandbox.run("clang-19", `--target=${TRIPLE}`, "-c", "lib/old.c", "-o", "lib/old.o");
    await sandbox.run("llvm-ar-19", "rcs", "lib/libold.a", "lib/old.o");
  };
  await makeArchive("old");
  expect((await sandbox.tryLev("run", ...TARGET)).stderr).toContain("a program for macOS cannot run on this machine");
  expect(await headersOf(sandbox, `${OUTPUT}/geo`)).toMatch(/ARM64 .* EXECUTE[\s\S]*minos 13\.0[\s\S]*Kit\.framework/);
  await makeArchive("renamed");
  const { stderr } = await sandbox.tryLev("build", ...TARGET);
  expect(stderr).toContain("`old` is declared but never defined");
  expect(stderr).toContain("it is used in `main`");
});

testLink("a plugin is a bundle, and a shared library has an install name", async () => {
  using sandbox = project(
    { "src/Area.cppl": 'extern "C" int side();\nint area() { return side(); }\n' },
    '[lib]\nkind = "plugin"\n',
  );
  await sandbox.lev("build", ...TARGET);
  expect(await headersOf(sandbox, `${OUTPUT}/geo.so`)).toContain("BUNDLE");
  sandbox.replace("levitation.toml", "plugin", "shared");
  expect((await sandbox.tryLev("build", ...TARGET)).stderr).toContain("`side` is declared but never defined");
  sandbox.replace("src/Area.cppl", "return side()", "return 1");
  await sandbox.lev("build", ...TARGET);
  expect(await headersOf(sandbox, `${OUTPUT}/libgeo.dylib`)).toContain("name @rpath/libgeo.dylib");
  await sandbox.lev("export", "--shared", "--prefix", "out", ...TARGET);
  expect(sandbox.exists("out/lib/libgeo.1.2.3.dylib")).toBe(true);
  expect(await headersOf(sandbox, "out/lib/libgeo.dylib")).toContain("name @rpath/libgeo.1.dylib");
});

test("the errors of Apple's linkers are read", () => {
  const classic = `Undefined symbols for architecture arm64:
  "geo::area(int)", referenced from:
      _main in main.o
  "_side", referenced from:
      geo::Box::size() const in Box.o
ld: symbol(s) not found for architecture arm64
duplicate symbol '_count' in:
    a.o
    b.o
`;
  expect(parseLinkProblems(classic)).toEqual([
    { kind: "undefined", symbol: "geo::area(int)", user: "main" },
    { kind: "undefined", symbol: "side", user: "geo::Box::size() const" },
    { kind: "duplicate", symbol: "count" },
  ]);
  expect(parseLinkProblems("ld: Undefined symbols:\n  _main, referenced from:\n      <initial-undefines>\n")).toEqual([
    { kind: "undefined", symbol: "main" },
  ]);
});

test("Apple's version numbers count as those of LLVM", () => {
  const versions = ["12.0.0", "13.1.6", "14.0.0", "14.0.3", "16.0.0"];
  expect(versions.map((version) => majorVersion({ version, isApple: true }))).toEqual([10, 13, 14, 15, 17]);
  expect(withStandardName({ family: "clang", version: "16.0.0", isApple: true }, "-std=c++23")).toBe("-std=c++23");
  expect(withStandardName({ family: "clang", version: "16.0.0" }, "-std=c++23")).toBe("-std=c++2b");
});

test("a target is the same whatever version of the system its triple names", () => {
  expect(isSameTarget("arm64-apple-darwin23.4.0", "aarch64-apple-macosx14.0.0")).toBe(true);
  expect(isSameTarget("arm64-apple-darwin23.4.0", "x86_64-apple-darwin23.4.0")).toBe(false);
  expect(isSameTarget("x86_64-w64-mingw32", "x86_64-pc-windows-gnu")).toBe(true);
  expect(isSameTarget("x86_64-w64-mingw32", "x86_64-pc-windows-msvc")).toBe(false);
});
