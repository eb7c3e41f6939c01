// `lev lsp`, through a real connection and with the real clangd.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { Editor } from "./support/editor.ts";
import { REPOSITORY, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const [MAIN, BOX, USE] = ["src/main.cppl", "src/geo/Box.cppl", "src/geo/Use.cppl"];
const PROJECT = {
  "levitation.toml": '[package]\nname = "app"\n',
  [BOX]: `struct Box {
  char tag;
  double width;
  double area(int scale) const { return width * width * scale; }
};
// Makes one.
Box make(double width) { return Box{'b', width}; }
`,
  [USE]: "#import [bodydep] geo::Box\nint twice() { return geo::Box::make(1).area(2); }\n",
  "src/geo/Far.cppl": "int far() { return 1; }\ndouble area() { return 0; }\n",
  [MAIN]: `#import geo::Box
namespace :: {
int main() {
  /* é😀 */ auto box = geo::Box::make(2);
  return box.area(1);
}
}
`,
};
const CLEAN = /^$/;
const GENERATED = /\.lev\/|\.lev\.h|shadow\.cpp|lev_private/;
const withClangd = testWith("clangd-19");

function labels({ items }) {
  return items.map(({ label, filterText }) => filterText ?? label.trim());
}

withClangd("navigation, completion and renaming work across units, on unsaved text", async () => {
  using sandbox = new Sandbox(PROJECT);
  await using editor = await Editor.start(sandbox);
  editor.set(MAIN);
  expect(await editor.places("definition", MAIN, "Box::ma|ke")).toEqual([`${BOX}:7 make`]);
  expect(await editor.places("definition", MAIN, "box.|area")).toEqual([`${BOX}:4 area`]);
  expect(await editor.places("definition", MAIN, "#import geo::B|ox")).toEqual([`${BOX}:1 `]);
  expect((await editor.ask("hover", MAIN, "Box::ma|ke")).contents.value).toContain("Makes one.");
  expect((await editor.ask("signatureHelp", MAIN, "make(|2")).signatures[0].label).toContain("double width");
  expect(labels(await editor.ask("completion", MAIN, "box.|area"))).toContainValues(["area", "tag", "width"]);
  expect(labels(await editor.ask("completion", MAIN, "#import geo::|"))).toContainValues(["geo::Far", "geo::Use"]);

  editor.set(BOX);
  expect((await editor.ask("hover", BOX, "char t|ag")).contents.value).toMatch(/Offset: 0 .*Size: 1 .*\+7.* padding/s);
  const [box, make] = await editor.ask("documentSymbol", BOX);
  expect([box.name, ...box.children.map(({ name }) => name), make.name]).toEqual("Box tag width area make".split(" "));
  const found = await editor.connection.sendRequest("workspace/symbol", { query: "twi" });
  expect(found.map(({ location }) => editor.show(location))).toEqual([`${USE}:2 twice`]);

  // Use.cppl is not open, and Far.cppl has another function of that name.
  const uses = [`${BOX}:4 area`, `${USE}:2 area`, `${MAIN}:5 area`];
  expect(await editor.places("references", BOX, "double ar|ea", { context: { includeDeclaration: true } })).toEqual(
    uses,
  );
  editor.apply(await editor.ask("rename", MAIN, "box.ar|ea", { newName: "surface" }));
  editor.apply(await editor.ask("rename", BOX, "int sc|ale", { newName: "by" }));
  editor.apply(await editor.ask("rename", MAIN, "auto b|ox", { newName: "one" }));
  expect(editor.textOf(BOX)).toContain("double surface(int by) const { return width * width * by; }");
  expect(editor.textOf(MAIN)).toContain("/* é😀 */ auto one = geo::Box::make(2);\n  return one.surface(1);");
  expect(editor.textOf(USE)).toContain(".surface(2)");
  expect(editor.textOf("src/geo/Far.cppl")).toContain("area");

  editor.type(BOX, "Box make(", "Box create(");
  await editor.sees(MAIN, /^src\/main.cppl:4 make: No member named 'make'/);
  editor.type(MAIN, "make", "create");
  await editor.sees(MAIN, CLEAN);
  // An answer straight after an edit in another unit already knows of it.
  editor.set(BOX, `#include <map>\n${editor.textOf(BOX).replace("create(double", "build(float")}`);
  editor.type(MAIN, "create", "build");
  expect((await editor.ask("hover", MAIN, "bu|ild")).contents.value).toContain("float width");
  expect(sandbox.read(BOX)).toBe(PROJECT[BOX]);
  expect(editor.traffic).not.toMatch(GENERATED);
  expect(editor.messages).toEqual([]);
});

withClangd("the server fixes a missing import, and survives half-typed code and a clangd crash", async () => {
  using sandbox = new Sandbox(PROJECT);
  await using editor = await Editor.start(sandbox);
  editor.type(MAIN, "box.area(1)", "box.area(geo::Far::far())");
  await editor.sees(MAIN, /:5 Far/);
  const [fix] = await editor.ask("codeAction", MAIN, "geo::F|ar");
  expect(fix.title).toBe("Add `#import geo::Far`");
  editor.apply(fix.edit);
  await editor.sees(MAIN, CLEAN);

  editor.type(MAIN, "  return box", "  if (box.wi) { (box.\n  return box");
  await editor.sees(MAIN, /never closed|[Ee]xpected/);
  expect(labels(await editor.ask("completion", MAIN, "(box.wi|)"))).toContain("width");
  editor.type(MAIN, "  if (box.wi) { (box.\n", "");
  // Requests in the importer keep working while a new function is typed into the imported unit.
  const typed = "#import geo::\ntemplate <class T> Box more(T a, const char* s = \"}\") { /* x */ return {'(', a}; }\n";
  for (let length = 0; length <= typed.length; length += 4) {
    editor.set(BOX, PROJECT[BOX] + typed.slice(0, length));
    await editor.ask("documentSymbol", BOX);
    expect(await editor.places("definition", MAIN, "box.|area"), typed.slice(0, length)).toEqual([`${BOX}:4 area`]);
  }

  const { pid } = editor.child;
  const children = (await sandbox.run("sh", "-c", `cat /proc/${pid}/task/*/children`)).stdout.trim().split(/\s+/);
  const clangd = children.find((child) => readFileSync(`/proc/${child}/comm`, "utf8").startsWith("clangd"));
  process.kill(Number(clangd), "SIGKILL");
  expect(await editor.places("definition", MAIN, "Far::f|ar")).toEqual(["src/geo/Far.cppl:1 far"]);
  expect(editor.traffic).not.toMatch(GENERATED);
});

withClangd("go to definition leads into a package's declaration files, and renaming there is refused", async () => {
  using sandbox = new Sandbox({
    "lib/levitation.toml": '[package]\nname = "some::Lib"\nversion = "1.0.0"\n',
    "lib/src/some/Lib.cppl": "#public\nint answer() { return 42; }\n",
    "app/levitation.toml": '[package]\nname = "app"\n',
    "app/src/main.cppl": "#import some::Lib\nnamespace :: { int main() { return some::Lib::answer(); } }\n",
  });
  await sandbox.lev("publish", "-C", "lib");
  sandbox.cwd = sandbox.path("app");
  await sandbox.lev("add", "some::Lib");
  await using editor = await Editor.start(sandbox);
  editor.set(MAIN);
  const [place] = await editor.ask("definition", MAIN, "ans|wer");
  expect(editor.show(place)).toMatch(/home\/.*some\/Lib\.cppl:\d+ answer$/);
  editor.set(editor.pathOf(place.uri));
  expect((await editor.ask("hover", editor.pathOf(place.uri), "ans|wer")).contents.value).toContain("int answer()");
  const refusal = await editor.ask("rename", MAIN, "ans|wer", { newName: "x" }).catch(({ message }) => message);
  expect(refusal).toContain("published package");
});

testWith("clangd-14")("Debian's default clangd works, also with C++23, and doctor tries it out", async () => {
  using sandbox = new Sandbox({ ...PROJECT, "levitation.toml": '[package]\nname = "app"\nstd = "c++23"\n' });
  await using editor = await Editor.start(sandbox, "--clangd", "clangd-14");
  editor.type(MAIN, "  return box", "  static_assert(__cplusplus > 202002L);\n  nothing;\n  return box");
  await editor.sees(MAIN, /^src\/main.cppl:6 nothing: Use of undeclared identifier 'nothing'$/);
  expect(await editor.places("definition", MAIN, "Box::ma|ke")).toEqual([`${BOX}:7 make`]);
  sandbox.env.LEV_CLANGD = "clangd-14";
  expect((await sandbox.lev("doctor")).stdout).toMatch(/ok +clangd +\S+ 14\./);
  sandbox.env.LEV_CLANGD = "clangd-14 --no-such-flag";
  const { code, stdout } = await sandbox.tryLev("doctor");
  expect([code, stdout]).toEqual([1, expect.stringMatching(/broken +clangd .*Unknown command line argument/)]);
});

testWith("clang-format-19")("the server formats unsaved text", async () => {
  using sandbox = new Sandbox(PROJECT);
  await using editor = await Editor.start(sandbox, "--clangd", "no-such-clangd");
  editor.set(USE, "#import [bodydep] geo::Box\nint   one ;\n");
  const [edit] = await editor.ask("formatting", USE);
  expect(edit.newText).toBe("#import [bodydep] geo::Box\nint one;\n");
});

testWith()("without clangd, lev's own diagnostics and import completion still work", async () => {
  using sandbox = new Sandbox(PROJECT);
  await using editor = await Editor.start(sandbox, "--clangd", "no-such-clangd");
  editor.type(MAIN, "#import geo::Box", "#import geo::Bxo");
  await editor.sees(MAIN, /^src\/main.cppl:1 .*geo::Bxo.*did you mean `geo::Box`/s);
  expect(labels(await editor.ask("completion", MAIN, "geo::B|xo"))).toContain("geo::Box");
  expect(await editor.ask("hover", MAIN, "ma|ke")).toBeNull();
  expect(editor.messages.join()).toContain("clangd was not found");
});

testWith("clangd-19", "nvim")("Neovim works with the configuration in docs/editors.md", async () => {
  const [, setUp] = /```lua\n(.*?)```/s.exec(readFileSync(`${REPOSITORY}/docs/editors.md`, "utf8"));
  const session = `
    vim.api.nvim_buf_set_lines(0, 5, 5, false, { "  nothing;" })
    vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)
    io.write(vim.diagnostic.get(0)[1].lnum + 1, " ", vim.diagnostic.get(0)[1].message, "\\n")
    vim.fn.search("make")
    vim.lsp.buf.definition()
    vim.wait(60000, function() return vim.fn.expand("%:t") == "Box.cppl" end)
    io.write(vim.fn.expand("%:."), ":", vim.fn.line("."), " ", vim.fn.expand("<cword>"), "\\n")`;
  using sandbox = new Sandbox({ ...PROJECT, "init.lua": setUp, "session.lua": session });
  Object.assign(sandbox.env, { HOME: sandbox.scratch, PATH: `${REPOSITORY}/dist:${process.env.PATH}` });
  const { stdout, stderr } = await sandbox.run(
    ...["nvim", "--headless", "-n", "-u", "init.lua", "--cmd", "set hidden", MAIN],
    ...["-c", "luafile session.lua", "-c", "qall!"],
  );
  expect(stdout, stderr).toBe(`6 Use of undeclared identifier 'nothing'\n${BOX}:7 make\n`);
});
