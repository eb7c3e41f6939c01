// TOML files that are too large, in another encoding, or pasted from a web page.
import { expect, test } from "bun:test";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { parseManifest } from "../src/project/manifest.ts";
import { Sandbox } from "./support/sandbox.ts";

const HEAD = '[package]\nname = "app"\n';
const latin1 = (text) => Buffer.from(text, "latin1");
const parse = (content) => parseManifest("file", Buffer.from(content));

test.each([
  ["a no-break space (U+00A0)", `${HEAD}version =\u00a0"1.0.0"\n`],
  ["a no-break space (U+00A0)", `${HEAD}version\u00a0= "1.0.0"\n`],
  ["a no-break space (U+00A0)", `${HEAD}version = "1.0.0"\u00a0\n`],
  ["a no-break space (U+00A0)", `${HEAD}[publish]\nsource = true\u00a0\n`],
  ["a no-break space (U+00A0)", `${HEAD}[publish]\nsource =\u00a0true\n`],
  ["a no-break space (U+00A0)", `format = 1\u00a0# 🙂\n${HEAD}`],
  ["a no-break space (U+00A0)", `${HEAD}keywords = ["🙂",\u00a0"b"]\n`],
  ["a no-break space (U+00A0)", `${HEAD}\u00a0\n`],
  ["a zero-width space (U+200B)", '[pack\u200bage]\nname = "app"\n'],
  ["a zero-width space (U+200B)", `${HEAD}[publish]\nsource = tr\u200bue\n`],
  ["a byte-order mark (U+FEFF)", `${HEAD}\ufeff[build]\n`],
  ["a special space (U+3000)", `${HEAD}\u3000std = "c++17"\n`],
  ["an invisible character (U+001A)", `${HEAD}\x1a`],
  ["an invisible character (U+0007)", `${HEAD}description = "a\x07"\n`],
  ["an invisible character (U+E0001)", `${HEAD}\u{e0001}\n`],
  ["a typographic quote (U+201C)", "[package]\nname = “app”\n"],
  ["not UTF-8", latin1(`${HEAD}version =\xa0"1.0.0"\n`)],
  ["not UTF-8", latin1("[package]\nname = \x93app\x94\n")],
  ["not UTF-8", latin1(`${HEAD}description = "\x95\\"\n`)],
  ["not UTF-8", Buffer.from(HEAD, "utf16le")],
  ["not valid TOML", latin1(`${HEAD}version = # caf\xe9\n`)],
  ["not valid TOML", `${HEAD}description = "a\u00a0b" c\n`],
])("a manifest is refused with %j (%#)", (cause, content) => {
  expect(() => parse(content)).toThrow(cause);
});

test("a manifest is read up to each limit, and refused past it", () => {
  const description = (length) => `${HEAD}description = "${"x".repeat(length)}"\n`;
  const keywords = (count) => `${HEAD}keywords = [${'"a",'.repeat(count)}]\n`;
  const padded = (bytes) => `${HEAD}#`.padEnd(bytes, "[.");
  expect(parse(description(599_998)).package.description).toHaveLength(599_998);
  expect(parse(keywords(99_000)).package.keywords).toHaveLength(99_000);
  expect(parse(padded(1024 ** 2)).package.name).toBe("app");
  expect(parse(`${HEAD}description = """\\"""\n${"[.".repeat(99)}"""\n`).package.description).toContain("[.[.");
  for (const [content, message] of [
    [description(1_000_000), "the limit is 600000"],
    [`${HEAD}description = '''${"x\n".repeat(400_000)}'''`, "the limit is 600000"],
    [`${HEAD}description = "${'x\\"'.repeat(340_000)}"`, "the limit is 600000"],
    [`format = ${"1".repeat(700_000)}`, "the limit is 600000"],
    [keywords(100_000), "the limit of 100000"],
    [padded(1024 ** 2 + 1), "the limit is 1.0 MiB"],
    [`a = ${"[\n".repeat(20_000)}`, "the limit of 16 levels"],
    [`${"a.".repeat(20_000)}a = 1`, "the limit of 16 levels"],
    [`[${'"a" . '.repeat(20_000)}a]`, "the limit of 16 levels"],
  ])
    expect(() => parse(content)).toThrow(message);
});

test.concurrent("in every TOML file that lev reads, the error names the cause and shows no token", async () => {
  using sandbox = new Sandbox();
  const inHome = (name) => join(sandbox.env.LEV_HOME, name);
  const files = [
    ["levitation.toml", HEAD, ["tree"]],
    ["levitation.lock", "format = 1\n", ["tree"]],
    [inHome("config.toml"), '[registries]\nteam = "/srv"\n', ["search", "a"]],
    [inHome("credentials.toml"), 'format = 1\ntokens.a = "secret"\n', ["logout", "--registry", "http://127.0.0.1:1"]],
  ];
  for (const [path, text, args] of files) {
    const said = async () => (await sandbox.tryLev(...args)).stderr;
    const pasted = text.replace(/ (\S+\n)$/, "\u00a0$1");
    for (const [content, cause] of [
      [pasted, "a no-break space (U+00A0)"],
      [latin1(pasted), "not UTF-8"],
      [Buffer.from(text, "utf16le"), "not UTF-8"],
    ]) {
      sandbox.write({ [path]: content });
      const stderr = await said();
      expect(stderr).toContain(cause);
      expect(stderr).not.toContain("secret");
    }
    // Too large to be read at all.
    truncateSync(sandbox.path(path), 64 * 1024 ** 3);
    expect(await said()).toMatch(/has 68719476736 bytes, and the limit is (1|16)\.0 MiB/);
    sandbox.write({ [path]: text });
  }
});

test.concurrent("an invisible character inside quotes is named when the value fails", async () => {
  using sandbox = new Sandbox({ "src/main.cppl": "", "inc/a.h": "" });
  for (const [lines, note] of [
    ['version = "1.0.0\u200b"', '`"1.0.0<U+200B>"` has a zero-width space'],
    ['[dependencies]\n"a::\u00adB" = "1"', "has a soft hyphen"],
    ['[dependencies]\nB = { path = "../B\u00a0" }', "has a no-break space"],
    ['[dependencies]\nB = { version = "1", registry = "\u200bhttp://127.0.0.1:1" }', "has a zero-width space"],
    ['[build]\ninclude-dirs = ["inc\u2060"]', "`inc<U+2060>` has an invisible character"],
  ]) {
    sandbox.write({ "levitation.toml": `${HEAD}${lines}\n` });
    expect((await sandbox.tryLev("build")).stderr).toContain(note);
  }
});

test.concurrent("a workspace's manifest in another encoding is reported, not ignored", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": Buffer.from('[workspace]\nmembers = ["app"]\n', "utf16le"),
    "app/levitation.toml": HEAD,
  });
  expect((await sandbox.tryLev("tree", "-C", "app")).stderr).toContain("not UTF-8");
});
