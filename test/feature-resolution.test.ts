// Which features and dependencies are on, and what the lock file holds.
import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { DependencySandbox, manifest, returning } from "./support/repositories.ts";
import { testWith } from "./support/tools.ts";

const FEATURES = `[features]
default = ["color"]
color = { defines = ["COLOR=1"] }
secure = { defines = ["SECURE=1"], dependencies = ["Tls"] }
`;
const SOURCES = {
  "Tls/levitation.toml": manifest("Tls"),
  "Tls/src/Tls.cppl": "int bits() { return 4; }\n",
  "Http/src/Http.cppl": `#if SECURE\n#import Tls\n#endif\nint value() {\n  int sum = 0;
#if COLOR\n  sum += 2;\n#endif\n#if SECURE\n  sum += Tls::bits();\n#endif\n  return sum;\n}\n`,
  "Client/src/Client.cppl": "int none() { return 0; }\n",
  "app/levitation.toml": manifest("app"),
  "app/src/main.cppl": returning("#import Http", "Http::value()"),
};

const lockedIn = (sandbox) =>
  [...sandbox.read("app/levitation.lock").matchAll(/^name = "(.*)"/gm)].map((match) => match[1]);

testWith("git")("a package gets the union of the features, and one lock file serves every choice", async () => {
  using sandbox = new DependencySandbox(SOURCES);
  const tls = `Tls = { git = "${await sandbox.commit("Tls")}", optional = true }`;
  sandbox.write({
    "Http/levitation.toml": manifest("Http", `[dependencies]\n${tls}\n${FEATURES}`),
    "Client/levitation.toml": manifest(
      "Client",
      '[dependencies]\nHttp = { path = "../Http", features = ["secure"], default-features = false }',
    ),
    "Windows/levitation.toml": manifest("Windows"),
    "Windows/src/Windows.cppl": "#error not for this platform\n",
  });
  sandbox.setApp('[target.windows.dependencies]\nWindows = { path = "../Windows" }');
  const [http, client] = [sandbox.path("Http"), sandbox.path("Client")];
  expect(await sandbox.refused("add", "--path", http, "--features", "secur")).toContain("did you mean `secure`?");
  expect((await sandbox.app("add", "--path", http, "--no-default-features")).stderr).not.toContain("Tls");
  expect(lockedIn(sandbox)).toEqual(["Http", "Windows"]);
  await sandbox.expectResult(0, "--locked");

  await sandbox.app("add", "Http", "--features", "color");
  await sandbox.app("add", "--path", client, "--optional");
  expect(sandbox.read("app/levitation.toml")).toContain(
    'Http = { path = "../Http", default-features = false, features = ["color"] }',
  );
  expect(lockedIn(sandbox)).toEqual(["Client", "Http", "Tls", "Windows"]);
  await sandbox.expectResult(2, "--locked");
  await sandbox.expectResult(6, "--locked", "--all-features");
  const tree = async (...options) => (await sandbox.app("tree", ...options)).stdout.replace(/ \([^*)]+\)/g, "");
  expect(await tree()).toBe("app 1.0.0\n├── Http 1.0.0 [features: color]\n└── Windows 1.0.0 [windows]\n");
  expect(await tree("--features", "Client", "--target", "x86_64-linux-gnu")).toBe(`app 1.0.0 [features: Client]
├── Client 1.0.0
│   └── Http 1.0.0 [features: color, secure]
│       └── Tls 1.0.0
└── Http 1.0.0 [features: color, secure] (*)
`);
  expect(await sandbox.refused("tree", "--why", "Tls")).toContain("--all-features");

  await sandbox.app("remove", "Client", "Windows");
  expect(sandbox.read("app/levitation.toml")).toContain("Client = { dependencies = [] }");
  expect(lockedIn(sandbox)).toEqual(["Http"]);
});

test("a dev-dependency's features are on only in tests", async () => {
  using sandbox = new DependencySandbox({
    ...SOURCES,
    "Http/levitation.toml": manifest("Http", `[dependencies]\nTls = { path = "../Tls", optional = true }\n${FEATURES}`),
    "app/tests/all.cppl": returning("#import Http", "Http::value() - 6"),
  });
  const entry = (rest) => `Http = { path = "../Http"${rest} }`;
  sandbox.setApp(`[dependencies]\n${entry("")}\n[dev-dependencies]\n${entry(', features = ["secure"]')}`);
  await sandbox.app("test");
  await sandbox.expectResult(2, "--locked");
});

test("the solver follows the features of a registry's packages", async () => {
  using sandbox = new DependencySandbox(SOURCES);
  const publish = (name, rest, version) => {
    sandbox.write({ [`${name}/levitation.toml`]: manifest(name, `${rest}\n[publish]\nsource = true`, version) });
    return sandbox.lev("publish", "-C", name);
  };
  const http = `[dependencies]\nTls = { version = "1", optional = true }\n${FEATURES}`;
  await publish("Tls", "");
  await publish("Http", http);
  await publish("Client", '[dependencies]\nHttp = { version = "1", features = ["secure"] }');
  await publish(
    "Http",
    '[dependencies]\nTls = { version = "1", optional = true }\n[features]\ndefault = ["tls"]\ntls = { dependencies = ["Tls"] }',
    "2.0.0",
  );
  const treeWith = async (entries) => {
    sandbox.setApp(`[dependencies]\n${entries}`);
    await sandbox.app("update");
    return (await sandbox.app("tree", "--locked")).stdout;
  };
  expect(await treeWith('Http = "1"')).toBe("app 1.0.0\n└── Http 1.0.0 [features: color]\n");
  expect(lockedIn(sandbox)).toEqual(["Http"]);
  // An older lev does not see a release with features, and must not take the lock file for one that it can change.
  expect(sandbox.read("app/levitation.lock")).toContain("format = 2");
  await treeWith('Tls = "1"');
  expect(sandbox.read("app/levitation.lock")).toContain("format = 1");
  expect(await treeWith('Http = "*"')).toContain("Http 2.0.0 [features: tls]\n    └── Tls 1.0.0");
  expect(await treeWith('Http = { version = "*", default-features = false }')).toEndWith("Http 2.0.0\n");
  // The newest version no longer has the feature.
  expect(await treeWith('Http = { version = "*", features = ["secure"] }')).toContain(
    "Http 1.0.0 [features: color, secure]",
  );
  sandbox.setApp('[dependencies]\nHttp = { version = "2", features = ["secure"] }');
  expect(await sandbox.refused("tree")).toContain("the versions of Http/secure are 1.0.0");
  sandbox.setApp('[dependencies]\nHttp = { version = "2", features = ["tsl"] }');
  expect(await sandbox.refused("tree")).toMatch(/Http 2.0.0 has no feature `tsl`.*levitation.toml:5/s);

  // A registry's package turns on an optional dependency of the folder that overrides another.
  sandbox.write({ "Http/levitation.toml": manifest("Http", http) });
  expect(await treeWith('Client = "1"\nHttp = { path = "../Http" }')).toContain("Tls 1.0.0");

  await treeWith('Client = "1"\nHttp = "1"');
  await sandbox.app("vendor");
  for (const folder of ["registry", "cache/packages"]) rmSync(`${sandbox.env.LEV_HOME}/${folder}`, { recursive: true });
  await sandbox.expectResult(6, "--locked", "--offline");
});
