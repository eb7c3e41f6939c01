// The progress line and the page that `--timings` writes.
import { expect, test } from "bun:test";
import { LEV } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";
import { wideProject } from "./support/wide-project.ts";

test.concurrent("a terminal gets a live line that is gone at the end, and a pipe gets plain lines", async () => {
  using sandbox = wideProject();
  const chunks = [];
  const closed = Promise.withResolvers();
  const terminal = {
    cols: 50,
    rows: 24,
    data: (_, bytes) => chunks.push(Buffer.from(bytes)),
    exit: closed.resolve,
  };
  const env = { ...process.env, ...sandbox.env, TERM: "xterm", NO_COLOR: "1" };
  const child = Bun.spawn([LEV, "build", "-j", "2"], { cwd: sandbox.root, env, terminal });
  await Promise.all([child.exited, closed.promise]);
  const screen = Buffer.concat(chunks).toString();
  const live = screen.match(/ +Building \[[= ]{20}\] \d\/\d[^\r\n]*/g);
  expect(live.length).toBeGreaterThan(2);
  expect(live.filter((line) => line.length >= 50)).toEqual([]);
  const left = screen.split("\r\n").map((line) => line.split("\r\x1b[K").at(-1));
  expect(left.join("\n")).toMatch(/^( +Compiling .*\n){3} +Linking .*\n +Finished .*\n$/);
  sandbox.replace("A.cppl", "1", "2");
  expect((await sandbox.lev("build")).stderr).toMatch(/^ +Compiling A\n +Linking [\w/]+\n +Finished [\w. ]+\n$/);
});

testWith("chromium")("the timings page shows the critical path and the costliest interfaces in a browser", async () => {
  const shared = Object.fromEntries(
    [..."DEF"].map((name, index) => [`${name}.cppl`, `#import ${"CDE"[index]}\nint value() { return B::value(); }\n`]),
  );
  using sandbox = wideProject({ ...shared, "<b>old.cpp": "" });
  await sandbox.lev("build", "--timings");
  const flags = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  const asRoot = process.getuid() === 0 ? ["--no-sandbox"] : [];
  const page = `file://${sandbox.path("target/debug/timings.html")}`;
  const { stdout } = await sandbox.run(
    "chromium",
    ...flags,
    ...asRoot,
    `--user-data-dir=${sandbox.scratch}/browser`,
    "--dump-dom",
    page,
  );
  expect(stdout).toMatch(/class="bar critical"[^>]*title="target\/debug\/work /);
  expect(stdout).toMatch(/Critical path.*<td>lower: .*<td>compile: .*<td>link: target\/debug\/work</s);
  expect(stdout).toMatch(/Compile time \(s\)<\/th><\/tr><tr><td>B<\/td><td>4</);
  expect(stdout).toContain(">&lt;b&gt;old.cpp (");
  expect(stdout).not.toMatch(/<script|<link|src=|https?:/);
});
