// Units in the encodings and line endings that editors save.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { Sandbox } from "./support/sandbox.ts";

const UNIT = `#public
// café
#define TWO \\
  2
struct Word {
\tconst char* text() const { return R"(café
)"; }
\tint line() const { return __LINE__ * TWO; }
};
#body
int unused; // the end
`;

const MAIN = `#import Unit
#include <cstdio>
namespace :: { int main() {
  for (auto* at = Unit::Word().text(); *at; ++at) std::printf("%02x", *at & 255);
  std::printf(" %d", Unit::Word().line());
} }
`;

const crlf = (text) => text.replaceAll("\n", "\r\n");
const UTF8_RESULT = "636166c3a90a 16";

const FORMS = {
  "UTF-8 with a byte-order mark": [(text) => `\ufeff${text}`, UTF8_RESULT],
  CRLF: [crlf, UTF8_RESULT],
  "CR alone": [(text) => text.replaceAll("\n", "\r"), UTF8_RESULT],
  "no final newline": [(text) => text.trimEnd(), UTF8_RESULT],
  "blanks around directives": [(text) => text.replace(/^#(import|public|body)(.*)$/gm, " \t# $1$2 \t"), UTF8_RESULT],
  "UTF-16LE with CRLF": [(text) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le"), UTF8_RESULT],
  "UTF-16BE": [(text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(), UTF8_RESULT],
  "Latin-1": [(text) => Buffer.from(text, "latin1"), "636166e90a 16"],
};

for (const [name, [save, expected]] of Object.entries(FORMS)) {
  test.concurrent(`units in ${name} run, and their errors are in the right place`, async () => {
    using sandbox = new Sandbox({ "Unit.cppl": save(UNIT), "main.cppl": save(MAIN) });
    expect((await sandbox.lev("run")).stdout).toBe(expected);
    await sandbox.lev("cppl", "-c=.objects", "-decl-out=.out");
    expect(
      readFileSync(sandbox.path(".out/Unit.cppl")).includes(
        Buffer.from("// café", name === "Latin-1" ? "latin1" : "utf8"),
      ),
    ).toBe(true);
    sandbox.write({ "Unit.cppl": save(UNIT.replace("__LINE__", "missing")) });
    const { stderr } = await sandbox.tryLev("build");
    expect(stderr).toContain("Unit.cppl:8:28\n");
    expect(stderr).toContain(" 8 |     int line() const { return missing * TWO; }\n");
  });
}

test.concurrent.each([
  ["UTF-16 without a byte-order mark", Buffer.from(UNIT, "utf16le")],
  ["UTF-32", Buffer.from(new Uint32Array([0xfeff, ...Buffer.from("int x;\n")]).buffer)],
])("a unit in %s is refused with an error that names it", async (_, content) => {
  using sandbox = new Sandbox({ "Unit.cppl": content, "main.cppl": MAIN });
  expect((await sandbox.tryLev("build")).stderr).toMatch(
    /Unit\.cppl is not UTF-8 text.*\nhelp: save the file as UTF-8/,
  );
});
