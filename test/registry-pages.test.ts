// The registry's pages and `lev doc`, in Chromium.
import { afterAll, expect } from "bun:test";
import { chromium } from "playwright-core";
import { sourceRelease } from "../scripts/lib/releases.ts";
import { ServedSandbox } from "./support/registry.ts";
import { Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const test = testWith("chromium");
const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"];
let browser = null;
afterAll(async () => (await browser)?.close());

/** Opens a tab that records the page's console messages and requests. */
async function open(url, options = {}) {
  browser ??= chromium.launch({ executablePath: Bun.which("chromium"), args: QUIET });
  const page = await (await browser).newPage(options);
  const [complaints, requests] = [[], []];
  page.on("console", (message) => complaints.push(message.text()));
  page.on("request", (request) => requests.push(request.url()));
  return Object.assign(page, { complaints, requests, response: await page.goto(url) });
}

const SHAPES = `/// A place.
struct Point { double x; };
class Shape {
public:
  /// How **large** it is.
  virtual double area(const Point& origin, const Point& aVeryLongParameterNameThatGoesOn, int andOnAndOn) const;
private:
  int secretField;
};
`;

test("a package can be found and read by keyboard, on a phone's screen and in dark mode", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const shapes = (version, unit) =>
    sourceRelease("geo::Shapes", version, {
      description: "Polygons",
      dependencies: { "a::B": "1" },
      files: {
        "src/geo/Shapes.cppl": unit,
        "README.md": `# Use\n\n| a | b |\n|--|--:|\n| ${"wide".repeat(40)} | 1 |\n`,
      },
    });
  for (const made of [
    sourceRelease("a::B"),
    shapes("1.0.0", `${SHAPES}int gone();`),
    shapes("1.1.0", SHAPES),
    shapes("2.0.0", `${SHAPES}int fresh();`),
  ])
    expect(await sandbox.upload(token, made)).toBe("201");
  const page = await open(sandbox.url, { viewport: { width: 360, height: 700 }, colorScheme: "dark" });
  expect(await page.locator("#recent a").allTextContents()).toEqual(["geo::Shapes", "a::B"]);
  const tabTo = async (text) => {
    for (let presses = 0; presses < 12; presses++) {
      await page.keyboard.press("Tab");
      if ((await page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent)) === text)
        return;
    }
    throw new Error(`Tab does not reach ${text}`);
  };
  await tabTo("Search packages");
  await page.keyboard.type("polygons\n");
  await page.waitForURL(/q=polygons/);
  await tabTo("geo::Shapes");
  await page.keyboard.press("Enter");
  await page.waitForURL(/packages/);

  const text = (selector) => page.locator(selector).innerText();
  expect(await text(".command")).toBe("lev add geo::Shapes");
  expect(await text("#readme h3")).toBe("Use");
  expect(await page.locator("#versions a").allTextContents()).toEqual(["2.0.0", "1.1.0", "1.0.0"]);
  expect(await text("#api .prose strong")).toBe("large");
  expect(await text("#api")).not.toContain("secretField");
  expect(await page.locator("#api .keyword").allTextContents()).toContain("virtual");
  await page
    .locator(".members .signature a", { hasText: /^Point$/ })
    .first()
    .click();
  expect(await text(":target")).toContain("A place.");
  expect(await text("#changes")).toContain("Since 1.1.0: 0 breaking changes, 1 compatible");
  await page.selectOption("#from", "1.0.0");
  await page.getByRole("button", { name: "Compare" }).click();
  await page.waitForURL(/from=/);
  expect(await text("#changes")).toContain("removed function geo::Shapes::gone");
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]));
  expect(await brightness()).toBeLessThan(50);
  await page.emulateMedia({ colorScheme: "light" });
  expect(await brightness()).toBe(255);
  await page.locator("#dependencies a").click();
  await page.waitForURL(/a::B/);
  expect(await text("#dependents a")).toBe("geo::Shapes");
  expect(page.complaints).toEqual([]);
  expect((await sandbox.get("/packages/GEO::shapes")).headers.get("location")).toBe("/packages/geo::Shapes");
  expect((await sandbox.get("/packages/geo::Shapes/9.0.0")).status).toBe(404);
});

test("markup from a publisher is shown as text and never run", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const markup = `"'><img src=x onerror=alert(1)><script>alert(1)</script>`;
  const links =
    "[a](javascript:alert(1)) [b](JaVa&#83;cript:alert(1)) <javascript:alert(1)> [c](data:text/html,x) [d](//example.org)";
  const prose = `${markup} ${links} ![picture](https://example.org/p.png) [fine](https://example.org/"onclick="x)`;
  const unit = `/// ${prose}\ninline const char* text = R"(${markup})";\n`;
  const about = { description: markup, license: markup, keywords: [markup], repository: "javascript:alert(1)" };
  const files = {
    "README.md": `# ${markup}\n\n${prose}\n\n\`\`\`cpp ${markup}\n${markup}\n\`\`\``,
    "src/a/B.cppl": unit,
    [`${markup.replaceAll("/", "")}.h`]: "int f();",
  };
  for (const made of [sourceRelease("a::B"), sourceRelease("a::B", "2.0.0", { ...about, files })])
    expect(await sandbox.upload(token, made)).toBe("201");
  for (const path of ["/", "/packages/a::B", `/?q=${encodeURIComponent(markup)}`]) {
    const page = await open(sandbox.url + path);
    expect(page.response.headers()["content-security-policy"]).toMatch(/^default-src 'none'; (?!.*(script|unsafe))/);
    expect(await page.locator("main").innerText()).toContain(markup);
    expect(await page.locator("script, img, [onclick], [onerror], [style]").count()).toBe(0);
    const targets = await page.evaluate(() => [...document.links].map((link) => link.getAttribute("href")));
    expect(targets.filter((href) => !/^(#|\/(?!\/)|https:\/\/example\.org\/)/.test(href))).toEqual([]);
    expect([page.complaints, page.requests.filter((url) => !url.startsWith(sandbox.url))]).toEqual([[], []]);
  }
});

test("a private registry's pages open with a token as the password, and show real builds", async () => {
  await using sandbox = await ServedSandbox.start("--private");
  sandbox.env.LEV_TOKEN = await sandbox.token("owner");
  await sandbox.lev("new", "--lib", "a::B");
  await sandbox.lev("publish", "-C", "B");
  const page = await open(`${sandbox.url}/packages/a::B`, {
    httpCredentials: { username: "any", password: sandbox.env.LEV_TOKEN },
  });
  expect(await page.locator("#targets tbody").innerText()).toMatch(/linux.*gcc.*libstdc\+\+.*c\+\+17/);
  expect(await page.locator("#api").innerText()).toContain("A greeting for name.");
});

test("lev doc writes the same reference, with a page for each unit of a large package", async () => {
  const many = Array.from({ length: 500 }, (_, index) => `Shapes::Point make${index}() { return {}; }\n`).join("");
  using sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "geo"\n',
    "src/geo/Shapes.cppl": `#public\n${SHAPES}int moved() { return 12345; }\n`,
    "src/geo/Hidden.cppl": "int hidden() { return 1; }\n",
  });
  await sandbox.lev("doc");
  const page = await open(`file://${sandbox.path("target/doc/index.html")}`);
  expect(await page.locator("#api").innerText()).toMatch(/^(?!.*(12345|hidden)).*How large it is.*int moved\(\)/s);
  sandbox.write({ "src/geo/Many.cppl": `#public\n#import geo::Shapes\n${many}` });
  await sandbox.lev("doc");
  await page.reload();
  await page.getByRole("link", { name: "geo::Many" }).click();
  await page.getByRole("link", { name: "Shapes::Point" }).first().click();
  expect(await page.locator(":target").innerText()).toContain("A place.");
  expect(page.complaints).toEqual([]);
  await sandbox.lev("clean");
  expect(sandbox.exists("target")).toBe(false);
});
