// `#embed` with compilers that have it and that do not, and the macros for a package's name and version.
import { expect, test } from "bun:test";
import { Editor } from "./support/editor.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const MANIFEST = '[package]\nname = "app"\nversion = "1.0.0"\n';

function printing(head, format, values) {
  return `${head}\nnamespace :: { int main() { __builtin_printf("${format}", ${values}); } }\n`;
}

async function output(sandbox, ...args) {
  const { stdout, stderr } = await sandbox.lev("run", "-q", ...args);
  expect(stderr).toBe("");
  return stdout;
}

const DATA = `#import Last
#define NAME "text.bin"
#define TWO (1 << 1)
const unsigned char moved[] = {
#embed NAME
};
constexpr char kept[] = {
#embed "text.bin" limit(TWO * 2 - 2) \\
  prefix('<',) __suffix__(, Last::value, 0)
};
constexpr int empty =
#embed "empty.bin" prefix(1 +) if_empty(-1)
;
int large() {
  static const unsigned char bytes[] = {
#embed <large.bin> suffix(, 1)
  };
  int sum = 0;
  for (int each : bytes) sum += each;
  return sum * 100 + __builtin_LINE();
}
#if defined(__has_embed) && __has_embed("text.bin" limit(0)) == __STDC_EMBED_EMPTY__ && !__has_embed(NAME no::such(1))
#if __has_embed("more.bin") == __STDC_EMBED_FOUND__
constexpr int more = 1;
#else
constexpr int more = 0;
#endif
#endif
constexpr int line = __builtin_LINE();
const char text[] = {'(',
#embed "text.bin" prefix('[',) suffix(, ']')
, 0};
`;

for (const compiler of ["g++", "clang++-14", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, #embed takes its parameters, keeps line numbers and follows its files`,
    async () => {
      using sandbox = new Sandbox({
        "levitation.toml": `${MANIFEST}[build]\ninclude-dirs = ["assets"]\nflags = ["-Wall", "-Wextra"]\n`,
        "src/Last.cppl": "constexpr char value = '>';\n",
        "src/Data.cppl": DATA,
        "src/text.bin": Buffer.from([65, 66, 255]),
        "src/empty.bin": "",
        "assets/large.bin": Buffer.alloc(20_000, 1),
        "src/main.cppl": printing(
          "#import Data\nusing namespace Data;",
          "%zu %zu %d %s %d %d %d %d",
          "sizeof text, sizeof moved, moved[2], kept, empty, large(), more, line",
        ),
      });
      sandbox.env.CXX = compiler;
      expect(await output(sandbox)).toBe("7 3 255 <AB> -1 2000120 0 29");
      sandbox.write({ "src/text.bin": "XYZW", "src/empty.bin": "\x02", "src/more.bin": "x" });
      expect(await output(sandbox)).toBe("8 4 90 <XY> 3 2000120 1 29");
      sandbox.write({ "assets/large.bin": Buffer.alloc(20_000, 2) });
      expect(await sandbox.compiled()).toEqual([["Data"]]);
      expect(await output(sandbox)).toBe("8 4 90 <XY> 3 4000120 1 29");
    },
  );
}

test.concurrent("an #embed that lev cannot carry out is refused at its line", async () => {
  using sandbox = new Sandbox({ "a.bin": "a" });
  for (const [line, message] of [
    ['#embed "b.bin"', "there is no file `b.bin` to embed"],
    ["#embed 3", "`#embed` takes the name of a file"],
    ['#embed "a.bin" size(1)', "the parameter `size` of `#embed` is unknown"],
    ['#embed "a.bin" limit(1 - 2)', "the `limit` of `#embed` is not a number of bytes"],
    ["#if __has_embed(FILE_OF(a))\n#endif", "lev cannot tell which file this one names"],
  ]) {
    sandbox.write({ "main.cppl": printing(`char a[] = {0,\n${line}\n};`, "%s", "a") });
    const { stderr } = await sandbox.tryLev("build");
    expect(stderr).toContain(message);
    expect(stderr).toContain("--> main.cppl:2:1");
  }
});

test.concurrent("a plain C++ file can embed a file too, and an exported header holds the bytes", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": MANIFEST,
    "src/a.txt": "AB",
    "src/Data.cppl":
      '#public\nconstexpr char a[] = {\n#embed "a.txt"\n};\nconstexpr auto version = LEV_PACKAGE_VERSION;\n',
    "src/main.cpp": 'const char a[] = {\n#embed "a.txt"\n, 0};\nint main() { __builtin_printf("%s", a); }\n',
  });
  expect(await output(sandbox)).toBe("AB");
  await sandbox.lev("export");
  const [header] = new Bun.Glob("target/**/include/Data.h").scanSync(sandbox.root);
  sandbox.write({ "use.cpp": "static_assert(Data::a[1] == 'B' && Data::version[0] == '1');\n" });
  expect(await sandbox.run("g++", "-fsyntax-only", "-include", header, "use.cpp")).toMatchObject({ code: 0 });
});

const LIBRARY = {
  "Lib/levitation.toml": '[package]\nname = "Lib"\nversion = "2.1.0"\n[publish]\nsource = true\n',
  "Lib/src/Lib.cppl": `#define FILE_NAME "../shown.txt"
constexpr char shown[] = {
#embed FILE_NAME suffix(, 0)
};
#if __has_embed("hidden.txt")
const char* hidden() {
  static const char text[] = {
#embed "hidden.txt" suffix(, 0)
  };
  return text;
}
#endif
constexpr const char* label() { return LEV_PACKAGE_NAME " " LEV_PACKAGE_VERSION; }
`,
  "Lib/shown.txt": "shown",
  "Lib/hidden.txt": "hidden",
  "app/src/main.cppl": printing(
    "#import Lib",
    "%s %s %s %s",
    "Lib::shown, Lib::hidden(), Lib::label(), LEV_PACKAGE_NAME",
  ),
};

test.concurrent("a library keeps its embedded files, name and version from a path, prebuilt and as source", async () => {
  using sandbox = new Sandbox(LIBRARY);
  await sandbox.lev("publish", "-C", "Lib");
  for (const [std, dependency] of [
    ["17", '"2"'],
    ["20", '"2"'],
    ["17", '{ path = "../Lib" }'],
  ]) {
    sandbox.write({ "app/levitation.toml": `${MANIFEST}std = "c++${std}"\n[dependencies]\nLib = ${dependency}\n` });
    expect(await output(sandbox, "-C", "app")).toBe("shown hidden Lib 2.1.0 app");
  }
});

test.concurrent("a new version recompiles only the code that has it", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": MANIFEST,
    "src/Body.cppl": "#define TEXT LEV_PACKAGE_VERSION\nconst char* get() { return TEXT; }\n",
    "src/Inline.cppl": "#define TEXT LEV_PACKAGE_VERSION\nconstexpr const char* get() { return TEXT; }\n",
    "src/User.cppl": "#import Inline\nconst char* get() { return Inline::get(); }\n",
    "src/Name.cppl": "const char* get() { return LEV_PACKAGE_NAME; }\n",
    "src/plain.c": "const char* plain(void) { return LEV_PACKAGE_VERSION; }\n",
    "src/main.cppl": printing(
      '#import Body\n#import User\n#import Name\nnamespace :: { extern "C" const char* plain(); }',
      "%s %s %s %s",
      "Name::get(), Body::get(), User::get(), plain()",
    ),
  });
  expect(await output(sandbox)).toBe("app 1.0.0 1.0.0 1.0.0");
  sandbox.replace("levitation.toml", "1.0.0", "1.2.0");
  expect((await sandbox.compiled()).flat().sort()).toEqual(["Body", "Inline", "User", "src/plain.c"]);
  expect(await output(sandbox)).toBe("app 1.2.0 1.2.0 1.2.0");
});

testWith("clangd-19")(
  "the language server follows an embedded file, under the features that the editor asks for",
  async () => {
    const MAIN = "src/main.cppl";
    using sandbox = new Sandbox({
      "levitation.toml": `${MANIFEST}[features]\ntwo = { defines = ["SIZE=2"] }\n`,
      "src/a.txt": "abc",
      [MAIN]: printing(
        'const char a[] = {\n#embed "a.txt"\n};\nstatic_assert(sizeof a == SIZE, "wrong size");',
        "%c",
        "*a",
      ),
    });
    await using editor = new Editor(sandbox, []);
    const initializationOptions = { features: ["two", "of-another-project"] };
    await editor.connection.sendRequest("initialize", { rootUri: editor.uriOf("."), initializationOptions });
    editor.set(MAIN);
    await editor.sees(MAIN, /^src\/main.cppl:4 .*wrong size[^\n]*$/);
    sandbox.write({ "src/a.txt": "ab" });
    await editor.sees(MAIN, /^$/);
  },
);
