import { expect } from "bun:test";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { LEV, run, scratchFolder } from "../../scripts/lib/tools.ts";

export { LEV };
export const REPOSITORY = join(import.meta.dir, "../..");
/** What examine-compilers.ts found. Its name is the hash of lev's sources, so another lev never gets it. */
export const EXAMINED_COMPILERS = join(LEV, "../test-compilers", readFileSync(join(LEV, "../.sources"), "utf8"));

const UNSET = [
  "LEV_LAUNCHER",
  "LEV_REMOTE_CACHE",
  "LEV_REMOTE_CACHE_WRITE",
  "LEV_CACHE_SIZE",
  "CXX",
  "CC",
  "CFLAGS",
  "CXXFLAGS",
  "LDFLAGS",
  "LEV_REGISTRY",
  "LEV_TOKEN",
  "LEV_RUNNER",
  "LEV_CA_FILE",
  ...["http_proxy", "https_proxy", "all_proxy", "no_proxy"].flatMap((name) => [name, name.toUpperCase()]),
  "PKG_CONFIG",
  "LD_LIBRARY_PATH",
  "CPATH",
  "CPLUS_INCLUDE_PATH",
];

/** A folder and a LEV_HOME of one test's own. Use it with `using`, which removes both. */
export class Sandbox {
  scratch = scratchFolder("lev-test-");
  root = join(this.scratch, "work");
  cwd = this.root;
  env = {
    ...Object.fromEntries(UNSET.map((name) => [name, undefined])),
    LEV_HOME: join(this.scratch, "home"),
    LEV_BACKTRACE: "1",
    // No compiler may run between the builds of a test, or after it.
    LEV_UNIT_PCH: "0",
  };

  constructor(files = {}) {
    mkdirSync(this.root);
    this.write(files);
    // A copy and not a link, so that a test can clean or damage its cache without disturbing the others.
    if (existsSync(EXAMINED_COMPILERS))
      cpSync(EXAMINED_COMPILERS, join(this.env.LEV_HOME, "cache/compilers"), { recursive: true });
  }

  /** Makes it as if lev had never run, so that not even the compilers have been examined. */
  removeHome() {
    rmSync(this.env.LEV_HOME, { recursive: true, force: true });
  }

  [Symbol.dispose]() {
    rmSync(this.scratch, { recursive: true, force: true });
  }

  path(name) {
    return name.startsWith("/") ? name : join(this.cwd, name);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), content);
    }
  }

  read(name) {
    return readFileSync(this.path(name), "utf8");
  }

  exists(name) {
    return existsSync(this.path(name));
  }

  replace(name, before, after) {
    expect(this.read(name)).toContain(before);
    this.write({ [name]: this.read(name).replace(before, () => after) });
  }

  run(...command) {
    return run(command, { cwd: this.cwd, env: this.env });
  }

  /** Runs lev, which may fail but must never crash or name a file that it generated. */
  async tryLev(...args) {
    const ran = await this.run(LEV, ...args);
    expect(ran.stderr).not.toContain("lev has a bug");
    if (!args.some((arg) => /^(-v|--verbose|--trace)$/.test(arg)))
      expect(ran.stderr).not.toMatch(/\.lev\/|\.lev\.(h|cpp)|batch-/);
    return ran;
  }

  async lev(...args) {
    const ran = await this.tryLev(...args);
    expect(ran.code, `lev ${args.join(" ")}\n${ran.stderr}`).toBe(0);
    return ran;
  }

  /** `lev new --lib a::B`, with `int value()` in place of the template's `std::string`, which is slow to publish. */
  async newLibrary(folder = "B") {
    await this.lev("new", "--lib", "a::B", "--dir", folder);
    this.write({ [`${folder}/src/a/B.cppl`]: "int value() { return 7; }\n" });
  }

  /** Builds, and returns the units of each compile. */
  async compiled(...args) {
    const { stderr } = await this.lev("build", "-v", ...args);
    return [...stderr.matchAll(/^ +Compiling (.*)$/gm)].map((match) => match[1].split(", "));
  }
}

/** Splits a text at its `-- name --` lines. What comes before the first is the head. */
export function parseSections(text) {
  const [head, ...rest] = text.split(/^-- (.+) --\n/m);
  const sections = {};
  for (let index = 0; index < rest.length; index += 2) sections[rest[index]] = rest[index + 1];
  return { head, sections };
}

export function filesIn(folder, pattern, dot = false) {
  return [...new Bun.Glob(pattern).scanSync({ cwd: folder, dot })].sort();
}
