// Programs and DLLs for Windows, built with MinGW and run under Wine.
import { afterAll, expect } from "bun:test";
import { rmSync } from "node:fs";
import { run, scratchFolder } from "../scripts/lib/tools.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const TRIPLE = "x86_64-w64-mingw32";
const TARGET = ["--target", TRIPLE];
const OUTPUT = `target/${TRIPLE}/debug`;
const PUTS = 'extern "C" int puts(const char*);';
const test = testWith(`${TRIPLE}-g++`, "wine", "wineserver");

// Creating a Wine prefix takes many seconds, so all tests share one, and one server.
let folder = "";
let started: Promise<void> | undefined;
const wineEnvironment = () => ({ WINEPREFIX: folder, WINEDEBUG: undefined, WINEPATH: undefined, DISPLAY: undefined });

async function startWine() {
  folder = scratchFolder("lev-wine-");
  // The server's processes keep the streams that they are started with, so these must not be pipes.
  const options = { env: { ...process.env, ...wineEnvironment() }, stdio: ["ignore", "ignore", "ignore"] };
  await Bun.spawn(["wineserver", "-p600"], options).exited;
  await Bun.spawn(["wine", "wineboot", "--init"], options).exited;
}

afterAll(async () => {
  if (!folder) return;
  for (const flag of ["-k", "-w"]) await run(["wineserver", flag], { env: wineEnvironment() });
  rmSync(folder, { recursive: true, force: true });
});

async function project(files) {
  started ??= startWine();
  await started;
  const sandbox = new Sandbox(files);
  Object.assign(sandbox.env, wineEnvironment());
  return sandbox;
}

const manifest = (name, rest = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\n${rest}`;
const words = ({ stdout }) => stdout.trim().split(/\s+/).join(" ");

/** Each unit imports the one after it in the alphabet, so the order of the file names would be wrong. */
function chain(names) {
  const noisy = `${PUTS}\nstruct Noisy { const char* name; Noisy(const char* n) : name(n) { puts(n); } ~Noisy() { puts(name); } };\n`;
  const units = names.map((name, index) => [
    `src/${name}.cppl`,
    `#import ${names[index - 1] ?? "Log"}\nLog::Noisy first("${name}1");\nLog::Noisy second("${name}2");\n`,
  ]);
  return { "src/Log.cppl": noisy, ...Object.fromEntries(units) };
}

function lifetimes(names, middle) {
  const order = names.flatMap((name) => [`${name}1`, `${name}2`]);
  return [...order, middle, ...order.toReversed()].join(" ");
}

test("variables are initialized in import order and destroyed in reverse, with and without batches", async () => {
  const names = [..."HGFEDCBA"];
  using sandbox = await project({
    "levitation.toml": manifest("app"),
    ...chain(names),
    "src/main.cppl": '#import A\nnamespace :: { int main() { Log::puts("main"); } }\n',
  });
  const batches = (await sandbox.compiled(...TARGET, "-j", "2")).filter((units) => units.length > 1);
  expect(batches.length).toBeGreaterThan(1);
  expect(sandbox.exists(`${OUTPUT}/app.exe`)).toBe(true);
  expect(words(await sandbox.lev("run", ...TARGET))).toBe(lifetimes(names, "main"));
  sandbox.replace("src/F.cppl", 'first("F1")', 'first("F" "1")');
  expect(words(await sandbox.lev("run", ...TARGET))).toBe(lifetimes(names, "main"));
  expect(words(await sandbox.lev("run", "--strict", ...TARGET))).toBe(lifetimes(names, "main"));
});

test("run and test find the run-time DLLs, and pass on arguments and exit codes", async () => {
  using sandbox = await project({
    "levitation.toml": manifest("app"),
    "src/plain.c": "#ifdef _WIN32\nint is_windows(void) { return 1; }\n#endif\n",
    "src/main.cppl": `namespace :: { ${PUTS} extern "C" int is_windows();
int main(int, char** args) { try { throw 6; } catch (int n) { puts(args[1]); return n + is_windows(); } } }\n`,
    "tests/passes.cppl": "namespace :: { int main() { delete new int; } }\n",
    "tests/crashes.cppl": "namespace :: { int main() { __builtin_trap(); } }\n",
  });
  // This is the C compiler for this machine, which a cross build must not use.
  sandbox.env.CC = "gcc";
  expect(await sandbox.tryLev("run", "-q", ...TARGET, "--", "two words")).toEqual({
    code: 7,
    stdout: "two words\r\n",
    stderr: "",
  });
  const tested = await sandbox.tryLev("test", ...TARGET);
  expect(tested.code).not.toBe(0);
  expect(tested.stderr).toContain("1 of 2 tests failed: crashes");
});

test("a plugin DLL calls its host through the host's import library", async () => {
  using sandbox = await project({
    "host/levitation.toml": manifest("host", "[build]\nexport-symbols = true\n"),
    "host/src/main.cppl": `namespace :: { extern "C" {
int host_value() { return 40; }
void* LoadLibraryA(const char*); void* GetProcAddress(void*, const char*); }
int main(int, char** args) { return ((int (*)())GetProcAddress(LoadLibraryA(args[1]), "answer"))(); } }\n`,
    "extra/levitation.toml": manifest("extra", '[lib]\nkind = "plugin"\n'),
    "extra/src/B.cppl": 'extern "C" int host_value();\nint first = host_value() + 1;\n',
    "extra/src/A.cppl": '#import B\nint second = B::first + 1;\nextern "C" int answer() { return second; }\n',
  });
  const { stderr } = await sandbox.tryLev("build", "-C", "extra", ...TARGET);
  expect(stderr).toContain("`host_value` is declared but never defined");
  expect(stderr).toContain("add its `.exe.a` file to `link-flags`");
  await sandbox.lev("build", "-C", "host", ...TARGET);
  sandbox.replace("extra/levitation.toml", "[lib]", `[build]\nlink-flags = ["../host/${OUTPUT}/host.exe.a"]\n[lib]`);
  await sandbox.lev("build", "-C", "extra", ...TARGET);
  const ran = await sandbox.tryLev("run", "-C", "host", ...TARGET, "--", sandbox.path(`extra/${OUTPUT}/extra.dll`));
  expect(ran.code, ran.stderr).toBe(42);
});

test("a DLL and an exported static library keep their initialization order", async () => {
  const names = ["B", "A"];
  const user = (flags) => manifest("user", `[build]\nlink-flags = ${JSON.stringify(flags)}\n`);
  using sandbox = await project({
    "levitation.toml": manifest("geo", '[lib]\nkind = "shared"\n'),
    ...chain(names),
    "src/Api.cppl": '#import A\nextern "C" void greet() { Log::puts("hello"); }\n',
    "user/src/main.cppl": 'namespace :: { extern "C" void greet(); int main() { greet(); } }\n',
  });
  await sandbox.lev("build", ...TARGET);
  await sandbox.lev("export", ...TARGET, "--prefix", "static");
  await sandbox.lev("export", ...TARGET, "--shared", "--prefix", "shared");
  expect(sandbox.exists("shared/bin/libgeo.dll")).toBe(true);
  expect(sandbox.read("shared/lib/cmake/geo/geoConfig.cmake")).toMatch(/IMPORTED_IMPLIB ".*\/lib\/libgeo\.dll\.a"/);
  for (const folder of [OUTPUT, "static/lib", "shared/lib"]) {
    sandbox.write({ "user/levitation.toml": user([`-L../${folder}`, "-lgeo"]) });
    expect(words(await sandbox.lev("run", "-C", "user", ...TARGET)), folder).toBe(lifetimes(names, "hello"));
  }
});

test("a missing main is not reported as a missing WinMain", async () => {
  using sandbox = new Sandbox({ "main.cppl": "int main() { return 0; }\n" });
  expect((await sandbox.tryLev("build", ...TARGET)).stderr).toContain("this `main` is inside the unit's namespace");
});

testWith(CLANG)("a target for MSVC is refused, with the one to use instead", async () => {
  using sandbox = new Sandbox({ "main.cppl": "namespace :: { int main() {} }\n" });
  sandbox.env.CXX = CLANG;
  const { stderr } = await sandbox.tryLev("build", "--target", "x86_64-pc-windows-msvc");
  expect(stderr).toContain("lev cannot build for x86_64-pc-windows-msvc");
  expect(stderr).toContain(`--target ${TRIPLE}`);
});
