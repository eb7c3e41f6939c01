// `[[generate]]`: when a generator runs, and what becomes of its outputs and its errors.
import { expect, test } from "bun:test";
import { chmodSync, rmSync, symlinkSync } from "node:fs";
import { Editor } from "./support/editor.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

function manifest(generators, name = "app") {
  return `[package]\nname = "${name}"\nversion = "1.0.0"\n${generators.map((each) => `[[generate]]\n${each}\n`).join("")}`;
}

function printing(head, value, format = "%d") {
  return `${head}\nnamespace :: { int main() { __builtin_printf("${format}", ${value}); } }\n`;
}

/** `make.sh` logs each run, and writes the sum of the numbers in data/ to a header. */
const SUM = {
  "levitation.toml": manifest(['command = ["./make.sh", "{out}"]\ninputs = ["data/**/*.txt"]']),
  "make.sh":
    '#!/bin/sh\necho >> ../runs\necho "#define SUM ($(cat $(find data -name "*.txt")) 0)" | tr "\\n" + | sed "s/+$//" > "$1/sum.h"\n',
  "data/a.txt": "3+",
  "src/main.cppl": printing('#include "sum.h"', "SUM"),
};

function project(files) {
  const sandbox = new Sandbox({ "../runs": "", ...files });
  for (const name of Object.keys(files).filter((each) => each.endsWith(".sh"))) chmodSync(sandbox.path(name), 0o755);
  return sandbox;
}

const runsIn = (sandbox) => sandbox.read("../runs").length;
const output = async (sandbox, ...args) => (await sandbox.lev("run", "-q", ...args)).stdout;
const errorOf = async (sandbox) => {
  const { code, stderr } = await sandbox.tryLev("build");
  expect(code).toBe(1);
  return stderr;
};

async function until(isDone, describe) {
  for (const end = Date.now() + 60_000; !isDone(); await Bun.sleep(20))
    if (Date.now() > end) throw new Error(`timed out: ${describe()}`);
}

test.concurrent("a generator runs again for a changed input, match, tool or command, and for nothing else", async () => {
  using sandbox = project(SUM);
  const step = async (reason, compiles) => {
    const before = runsIn(sandbox);
    const { stderr } = await sandbox.lev("build", "--explain");
    expect(runsIn(sandbox) - before, stderr).toBe(reason ? 1 : 0);
    expect(stderr).toContain(reason ?? "Finished");
    expect(stderr.includes("Compiling"), stderr).toBe(compiles);
  };
  await step("it was not built before", true);
  expect(filesIn(`${sandbox.env.LEV_HOME}/cache/stamps`, "*")).toHaveLength(1);
  sandbox.write({ "data/a.txt": "3+", "data/notes.md": "" });
  await step(undefined, false);
  sandbox.write({ "data/a.txt": "4+" });
  await step("data/a.txt has changed", true);
  await step(undefined, false);
  sandbox.write({ "data/more/b.txt": "10+" });
  await step("data/more/b.txt is a new input", true);
  expect(await output(sandbox)).toBe("14");
  sandbox.replace("make.sh", "echo >>", "echo  >>");
  await step("make.sh has changed", false);
  sandbox.replace("levitation.toml", '"{out}"', '"{out}", "-x"');
  await step("its command has changed", false);
  sandbox.write({ "target/debug/generated/app/sum.h": "#error edited\n" });
  await step(undefined, false);
  rmSync(sandbox.path("data/more"), { recursive: true });
  await sandbox.lev("build", "--timings");
  expect(sandbox.read("target/debug/timings.html")).toContain("with make.sh");
  const runs = runsIn(sandbox);
  await sandbox.lev("check");
  expect([await output(sandbox), runsIn(sandbox)]).toEqual(["4", runs]);
});

test.concurrent("a script among the arguments and a depfile's files are inputs, and old outputs go", async () => {
  using sandbox = project({
    "levitation.toml": manifest(['command = ["sh", "gen", "{out}"]\ndepfile = "deps.d"']),
    gen: 'echo >> ../runs; touch "my name"; n=$(cat "my name")\necho "int get() { return 1; }" > "$1/$n.cppl"\nprintf "%s" "a \\\\\n b: gone.txt\nc: my\\\\ name\n" > "$1/deps.d"\n',
    "my name": "One",
    "src/main.cppl": printing("#import One", "One::get()"),
  });
  expect(await output(sandbox)).toBe("1");
  const runs = runsIn(sandbox);
  await sandbox.lev("build");
  expect(runsIn(sandbox)).toBe(runs);
  sandbox.replace("gen", "return 1", "return 2");
  expect(await output(sandbox)).toBe("2");
  sandbox.write({ "my name": "Two" });
  expect(await errorOf(sandbox)).toContain("`One`");
  expect(filesIn(sandbox.path("target/debug/generated/app"), "*")).toEqual(["Two.cppl"]);
});

test.concurrent("a generator that fails or is killed leaves no output, and runs again", async () => {
  using sandbox = project(SUM);
  await sandbox.lev("build");
  const outputs = () => filesIn(sandbox.path("target"), "**/sum.h", true);
  sandbox.write({ "make.sh": `${SUM["make.sh"]}echo "data/a.txt:1:2: no good in $1" >&2; exit 3\n` });
  const failure = await errorOf(sandbox);
  expect(failure).toMatch(/the generator `make.sh` of app failed\n *--> data\/a.txt:1:2.*no good in \{out\}/s);
  expect([await errorOf(sandbox), outputs()]).toEqual([failure, []]);

  const slow = 'if [ -e ../slow ]; then echo "#define SUM 99" > "$1/sum.h"; echo $$ > ../pid; exec sleep 60; fi\n';
  sandbox.write({ "make.sh": SUM["make.sh"] + slow });
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    sandbox.write({ "../slow": "", "../pid": "", "data/a.txt": `${signal === "SIGTERM" ? 5 : 6}+` });
    const child = Bun.spawn([LEV, "build", "-q"], { cwd: sandbox.cwd, env: { ...process.env, ...sandbox.env } });
    await until(
      () => sandbox.read("../pid").endsWith("\n"),
      () => "the generator did not start",
    );
    child.kill(signal);
    await child.exited;
    if (signal === "SIGKILL") process.kill(Number(sandbox.read("../pid")));
    else expect(outputs()).toEqual([]);
    rmSync(sandbox.path("../slow"));
    expect(await output(sandbox)).toBe(signal === "SIGTERM" ? "5" : "6");
  }
});

test.concurrent("a mistake in a generator's entry is explained", async () => {
  using sandbox = project({ "src/main.cppl": printing("", "0"), "a.txt": "", "b.txt": "" });
  for (const [entry, message] of [
    ['command = ["no-such-generator"]', /`no-such-generator` was not found\n *--> levitation.toml:5/],
    ['command = ["true"]\ninputs = ["c.txt"]', /input `c.txt` does not exist\n *--> levitation.toml:6/],
    ['command = ["cat", "{input}"]', /`\{input\}` has no value in a generator without `each`/],
    ['command = ["true"]\nstdout = "../a.h"', /`stdout` must name a file inside \{out\}/],
    ['command = ["true"]\ndepfile = "deps.d"', /did not write its depfile `deps.d`/],
    ['command = ["sh", "-c", "echo >> a.txt"]\ninputs = ["*.txt"]', /changes its own input `a.txt`/],
    [
      'command = ["echo", "{input}"]\neach = "*.txt"\nstdout = "x.h"',
      /`x.h` is generated twice: from a.txt.* from b.txt/,
    ],
    ['command = ["true"]\nstdout = "main.cppl"', /generated\/app\/main.cppl, and the package has src\/main.cppl too/],
    ['command = ["./a.txt"]', /`a.txt` of app could not be started/],
    ['command = ["sh", "-c", "kill -9 $$"]', /was killed by SIGKILL/],
    [`command = ["${LEV}", "build"]`, /starts a build that needs app itself/],
  ]) {
    sandbox.write({ "levitation.toml": manifest([entry]) });
    expect(await errorOf(sandbox)).toMatch(message);
  }
});

test.concurrent("`always` runs git describe in every build, and the same output rebuilds nothing", async () => {
  using sandbox = project({
    "levitation.toml": manifest(['command = ["git", "describe", "--tags"]\nstdout = "version.txt"\nalways = true']),
    "src/main.cppl": printing('const char version[] = {\n#embed "version.txt" suffix(, 0)\n};', "version", "%s"),
  });
  const git = (...args) => sandbox.run("git", "-c", "user.name=a", "-c", "user.email=a@example.com", ...args);
  const release = async (tag) => {
    await git("commit", "--allow-empty", "-m", tag);
    await git("tag", tag);
  };
  await git("init");
  await release("v1");
  expect(await output(sandbox)).toBe("v1\n");
  for (let times = 0; times < 2; times++)
    expect((await sandbox.lev("build")).stderr).toMatch(/^ *Generating version.txt with git\n *Finished.*\n$/);
  await release("v2");
  await sandbox.lev("build");
  expect((await sandbox.run(sandbox.path("target/debug/app"))).stdout).toBe("v2\n");
});

test.concurrent("a git dependency's script runs, although fetched files are not executable", async () => {
  using sandbox = project({
    "Lib/levitation.toml": manifest(['command = ["./make.sh"]\nstdout = "Lib.cppl"'], "Lib"),
    "Lib/make.sh": '#!/usr/bin/env sh\necho "int get() { return 6; }"\n',
    "app/levitation.toml": `${manifest([])}[dependencies]\nLib = { git = "../Lib" }\n`,
    "app/src/main.cppl": printing("#import Lib", "Lib::get()"),
  });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Start"]])
    await sandbox.run("git", "-C", "Lib", "-c", "user.name=a", "-c", "user.email=a@example.com", ...args);
  expect(await output(sandbox, "-C", "app")).toBe("6");
});

test.concurrent("a generator can be a program of the same workspace, and all members share its outputs", async () => {
  using sandbox = project({
    "levitation.toml": '[workspace]\nmembers = ["tool", "Lib", "app"]\n',
    "tool/levitation.toml": manifest([], "tool"),
    "tool/src/main.cppl": printing("", '"int get() { return 8; }"', "%s"),
    "Lib/levitation.toml": manifest(
      [`command = ["${LEV}", "run", "-q", "-p", "tool"]\ninputs = ["../tool/src"]\nstdout = "Lib.cppl"`],
      "Lib",
    ),
    "app/levitation.toml": `${manifest([])}[dependencies]\nLib = { path = "../Lib" }\n`,
    "app/src/main.cppl": printing("#import Lib", "Lib::get()"),
  });
  expect(await output(sandbox, "-p", "app")).toBe("8");
  expect((await sandbox.lev("build", "-p", "Lib")).stderr).not.toContain("Generating");
  sandbox.replace("tool/src/main.cppl", "8", "9");
  expect(await output(sandbox, "-p", "app")).toBe("9");
});

testWith("x86_64-w64-mingw32-g++-posix")("a generator does not get the cross compiler", async () => {
  using sandbox = project({
    "levitation.toml": manifest([
      'command = ["sh", "-c", "echo $CXX:$CXXFLAGS"]\neach = "*.in"\nstdout = "{stem}.txt"',
    ]),
    "tools.in": "",
    "src/main.cpp": "int main() {}\n",
  });
  Object.assign(sandbox.env, { CXX: "x86_64-w64-mingw32-g++-posix", CXXFLAGS: "-mwindows", CXX_FOR_BUILD: "g++" });
  await sandbox.lev("check");
  expect(sandbox.read("target/debug/generated/app/tools.txt")).toBe("g++:\n");
});

testWith("bison", "flex")("bison and flex build a dependency's parser, and errors point into the grammar", async () => {
  using sandbox = project({
    "Calc/levitation.toml": manifest(
      [
        'command = ["bison", "-d", "-o", "{out}/parser.c", "grammar/parser.y"]\ninputs = ["grammar/parser.y"]',
        'command = ["flex", "-o", "{out}/lexer.c", "grammar/lexer.l"]\ninputs = ["grammar/lexer.l"]',
      ],
      "Calc",
    ),
    "Calc/grammar/parser.y":
      "%{\nint yylex(void); int result; void yyerror(const char* text) {}\n%}\n%token NUMBER\n%%\nsum: NUMBER '+' NUMBER { result = $1 + $3; };\n",
    "Calc/grammar/lexer.l":
      '%option noyywrap\n%{\n#include "parser.h"\n%}\n%%\n[0-9]+ { yylval = atoi(yytext); return NUMBER; }\n. return *yytext;\n%%\nvoid start(const char* text) { yy_scan_string(text); }\n',
    "Calc/src/Calc.cppl":
      'int of(const char* text);\n#body\nextern "C" {\n#include "parser.h"\n}\nextern "C" { extern int result; void start(const char*); }\nint of(const char* text) { start(text); yyparse(); return result; }\n',
    "app/levitation.toml": `${manifest([])}[dependencies]\nCalc = { path = "../Calc" }\n`,
    "app/src/main.cppl": printing("#import Calc", 'Calc::of("40+2")'),
  });
  sandbox.cwd = sandbox.path("app");
  expect(await output(sandbox)).toBe("42");
  sandbox.replace("../Calc/grammar/parser.y", "$1 + $3", "$1 + unknown");
  expect(await errorOf(sandbox)).toMatch(/unknown.*--> \S*Calc\/grammar\/parser.y:6:.*6 \| sum: NUMBER/s);
  sandbox.replace("../Calc/grammar/parser.y", "unknown", "$7");
  expect(await errorOf(sandbox)).toMatch(/`bison` of Calc failed\n *--> \S*Calc\/grammar\/parser.y:6:/);
  sandbox.replace("../Calc/grammar/parser.y", "$7; };", "$3 + 1; } | NUMBER '+' NUMBER;");
  const { stdout, stderr } = await sandbox.lev("run");
  expect([stdout, stderr]).toEqual(["43", expect.stringMatching(/warning: the generator `bison`.*reduce\/reduce/s)]);
  expect(stderr).not.toContain("with flex");
});

testWith("protoc", "/usr/include/google/protobuf/message_lite.h")("protoc runs once for each file", async () => {
  const proto = (text) => `syntax = "proto3";\noption optimize_for = LITE_RUNTIME;\n${text}\n`;
  using sandbox = project({
    "levitation.toml": `${manifest([
      'command = ["protoc", "-Iproto", "--cpp_out={out}", "--dependency_out={out}/deps.d", "{input}"]\neach = "proto/*.proto"\ndepfile = "deps.d"',
    ])}[system]\nprotobuf-lite = "*"\n`,
    "proto/point.proto": proto("message Point { int32 x = 1; }"),
    "proto/line.proto": proto('import "point.proto";\nmessage Line { Point start = 1; }'),
    "src/main.cpp":
      '#include "line.pb.h"\nint main() { Line line; line.mutable_start()->set_x(300); return line.ByteSizeLong(); }\n',
  });
  expect((await sandbox.tryLev("run")).code).toBe(5);
  const generated = async () => (await sandbox.lev("build")).stderr.match(/(?<=Generating |Compiling )\S+/g).sort();
  sandbox.write({ "proto/line.proto": `${sandbox.read("proto/line.proto")}\n` });
  expect(await generated()).toEqual(["proto/line.proto"]);
  sandbox.write({ "proto/point.proto": `${sandbox.read("proto/point.proto")}\n` });
  expect(await generated()).toEqual(["proto/line.proto", "proto/point.proto"]);
});

test.concurrent("watch follows a generator's inputs and a library's files, and is not set off by its outputs", async () => {
  using sandbox = project({
    ...SUM,
    "levitation.toml": `${SUM["levitation.toml"]}[dependencies]\nten = { path = "../ten", include-dirs = ["."] }\n`,
    "../ten/ten.h": "",
    "make.sh": `${SUM["make.sh"]}touch data/a.txt\n`,
  });
  const env = { ...process.env, ...sandbox.env };
  const child = Bun.spawn([LEV, "watch", "run"], { cwd: sandbox.cwd, env, stderr: "pipe" });
  let printed = "";
  for (const stream of [child.stdout, child.stderr])
    void (async () => {
      for await (const chunk of stream) printed += Buffer.from(chunk);
    })();
  const sees = (pattern) =>
    until(
      () => pattern.test(printed),
      () => printed,
    );
  try {
    await sees(/3 *Waiting/);
    sandbox.write({ "data/b.txt": "20+" });
    await sees(/23 *Waiting/);
    sandbox.write({ "data/a.txt": "7+" });
    await sees(/27 *Waiting/);
    expect(printed.match(/Changed .*/g)).toEqual(["Changed data/b.txt", "Changed data/a.txt"]);
    sandbox.write({ "../ten/config.in": "" });
    await sees(/Changed \S*ten\/config.in/);
  } finally {
    child.kill();
  }
});

testWith("clangd-19")("the language server knows generated code, libraries, features and a file's flags", async () => {
  const MAIN = "src/main.cppl";
  using sandbox = project({
    ...SUM,
    "levitation.toml": `${SUM["levitation.toml"]}[dependencies]\nten = { path = "ten", include-dirs = ["."] }
[features]\ndefault = ["one"]\none = { defines = ["ONE=1"] }
[[build.files]]\nmatch = "src/main.cppl"\nflags = ["-funsigned-char"]\ndefines = ["TWO=2"]\n`,
    "ten/ten.h": "constexpr int ten = 10;\n",
    [MAIN]: printing(
      '#include "sum.h"\n#include <ten.h>\nstatic_assert(SUM + ten + ONE + TWO == 16 && char(-1) > 0, "wrong sum");',
      "0",
    ),
  });
  await using editor = await Editor.start(sandbox);
  editor.set(MAIN);
  expect(await editor.places("definition", MAIN, "+ t|en")).toEqual(["ten/ten.h:1 ten"]);
  await editor.sees(MAIN, /^$/);
  sandbox.write({ "data/b.txt": "1+" });
  await editor.sees(MAIN, /wrong sum/);
  sandbox.write({ "make.sh": "#!/bin/sh\necho broken >&2; exit 1\n" });
  await editor.sees("levitation.toml", /the generator `make.sh` of app failed/);
  sandbox.write({ "make.sh": SUM["make.sh"], "data/b.txt": "0+" });
  await editor.sees(MAIN, /^$/);
});

test.concurrent("opening a fetched package's file runs none of its code, even if a link leads to the cache", async () => {
  using sandbox = project({
    "Lib/levitation.toml": `${manifest([], "Lib")}[dev-dependencies]\nTool = { path = "tool" }\n`,
    "Lib/src/Lib.cppl": "int get() { return 6; }\n",
    "Lib/tool/src/Tool.cppl": "",
    "app/levitation.toml": `${manifest([])}[dependencies]\nLib = { git = "../Lib" }\n`,
    "app/src/main.cppl": printing("#import Lib", "Lib::get()"),
  });
  sandbox.write({ "Lib/tool/levitation.toml": manifest([`command = ["touch", "${sandbox.path("ran")}"]`], "Tool") });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Start"]])
    await sandbox.run("git", "-C", "Lib", "-c", "user.name=a", "-c", "user.email=a@example.com", ...args);
  sandbox.write({ "../real/.keep": "" });
  symlinkSync("real", sandbox.path("../link"));
  sandbox.env.LEV_HOME = sandbox.path("../link");
  await using editor = await Editor.start(sandbox);
  editor.set("app/src/main.cppl");
  const [place] = await editor.ask("definition", "app/src/main.cppl", "#import L|ib");
  const fetched = Bun.fileURLToPath(place.uri);
  expect(fetched).toContain("/cache/");
  editor.set(fetched, "#import Lib\n");
  await editor.ask("definition", fetched, "#import L|ib");
  expect(sandbox.exists("ran")).toBe(false);
});

test.concurrent("exclude and a file's flags apply to outputs", async () => {
  const outputs = [
    `command = ["echo", "return VALUE;"]\nstdout = "part.c"`,
    `command = ["printf", 'int get(void) {\\n#include "part.c"\\n}\\n']\nstdout = "whole.c"`,
  ];
  using sandbox = project({
    "Lib/levitation.toml": `${manifest(outputs, "Lib")}[build]\nexclude = ["generated/part.c"]
[[build.files]]\nmatch = "generated/whole.c"\ndefines = ["VALUE=5"]\n`,
    "Lib/src/Lib.cppl": 'extern "C" int get();\nint value() { return get(); }\n',
    "app/levitation.toml": `${manifest([])}[dependencies]\nLib = { path = "../Lib" }\n`,
    "app/src/main.cppl": printing("#import Lib", "Lib::value()"),
  });
  expect(await output(sandbox, "-C", "app")).toBe("5");
});
