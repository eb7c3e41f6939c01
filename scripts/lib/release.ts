// Makes the executable and its checksum for each platform that Bun's npm package lists, or for those that are named.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { extract } from "tar";
import { version as bunVersion, optionalDependencies } from "../../node_modules/bun/package.json";
import { version } from "../../package.json";
import { compileExecutable } from "./executable.ts";
import { mustRun, scratchFolder } from "./tools.ts";

const PREFIX = "@oven/bun-";
const known = Object.keys(optionalDependencies).map((name) => name.slice(PREFIX.length));
const { values, positionals } = parseArgs({
  options: { out: { type: "string", default: "dist/release" } },
  allowPositionals: true,
});

async function release(platform: string, scratch: string): Promise<void> {
  const packed = await mustRun(["npm", "pack", `${PREFIX}${platform}@${bunVersion}`], { cwd: scratch });
  await extract({ file: join(scratch, packed.stdout.trim()), cwd: scratch });
  const suffix = platform.startsWith("windows") ? ".exe" : "";
  const name = `lev-${version}-${platform}${suffix}`;
  const path = join(values.out, name);
  await compileExecutable(path, {
    target: `bun-${platform}` as Bun.Build.CompileTarget,
    executablePath: join(scratch, `package/bin/bun${suffix}`),
  });
  writeFileSync(`${path}.sha256`, `${Bun.CryptoHasher.hash("sha256", readFileSync(path), "hex")}  ${name}\n`);
  console.log(path);
}

const unknown = positionals.find((platform) => !known.includes(platform));
if (unknown !== undefined) {
  console.error(`error: no platform is called \`${unknown}\`; there are ${known.join(", ")}`);
  process.exit(2);
}
for (const platform of positionals.length > 0 ? positionals : known) {
  const scratch = scratchFolder("lev-release-");
  await release(platform, scratch).finally(() => rmSync(scratch, { recursive: true }));
}
