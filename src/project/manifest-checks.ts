// The rules of a manifest that its schema cannot state, because they relate one key to another.
import { fail, mapAll } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import { isTriple } from "../support/triple.ts";
import {
  FEATURE_NAME_HINT,
  type FeatureTable,
  failUnknownFeature,
  featureIn,
  isFeatureName,
  splitDependencyFeature,
} from "./features.ts";
import { checkProfiles, type WithProfiles } from "./profiles.ts";

type Dependencies = Record<string, { optional?: boolean }>;

interface CheckedManifest extends WithProfiles {
  package: { name: string };
  dependencies: Dependencies;
  "dev-dependencies": Dependencies;
  target: Record<string, { dependencies: Dependencies }>;
  features: FeatureTable;
}

const PLATFORMS = ["linux", "windows", "macos", "unix"];

/** How the first part of a triple starts. Without this, any misspelled key with a `-` would pass for a triple. */
const PROCESSOR =
  /^(x86_64|amd64|i[3-6]86|aarch64|arm|thumb|riscv|powerpc|ppc|s390|mips|wasm|loongarch|sparc|m68k|sh[234]|alpha|hppa|ia64|avr|msp430|xtensa|arc|or1k|microblaze|hexagon|csky|nios2|bpf|nvptx|amdgcn|e2k)/;

function checkTargets({ target, document }: CheckedManifest): void {
  document.refuseDroppedKeys("target", "a platform");
  for (const key of Object.keys(target)) {
    if (PLATFORMS.includes(key) || (isTriple(key) && PROCESSOR.test(key))) continue;
    fail(`\`${key}\` is not a platform`, {
      at: document.span(["target", key], "key"),
      hint: didYouMean(key, PLATFORMS) ?? `write ${PLATFORMS.join(", ")}, or a triple such as aarch64-linux-gnu`,
    });
  }
}

function checkFeatures(manifest: CheckedManifest): void {
  const { features, document } = manifest;
  document.refuseDroppedKeys("features", "a feature");
  const entries = [manifest, ...Object.values(manifest.target)].flatMap((each) => Object.entries(each.dependencies));
  const checkDependency = (name: string, path: (string | number)[], mustBeOptional: boolean): void => {
    const found = entries.filter(([each]) => each === name);
    if (found.length === 0)
      fail(`\`${name}\` is not among the dependencies`, {
        at: document.span(path),
        hint:
          didYouMean(
            name,
            entries.map(([each]) => each),
          ) ?? `run \`lev add ${name} --optional\``,
      });
    if (mustBeOptional && !found.some(([, { optional }]) => optional))
      fail(`\`${name}\` is always a dependency, so a feature cannot turn it on`, {
        at: document.span(path),
        hint: "add `optional = true` to its entry",
      });
  };
  for (const name of Object.keys(features)) {
    if (!isFeatureName(name))
      fail(`\`${name}\` cannot be the name of a feature`, {
        at: document.span(["features", name], "key"),
        hint: FEATURE_NAME_HINT,
      });
    const feature = featureIn(features, name);
    for (const [index, text] of feature?.features?.entries() ?? []) {
      const path = ["features", name, ...(document.find(["features", name, "features"]) ? ["features"] : []), index];
      const [dependency] = splitDependencyFeature(text) ?? [];
      if (dependency !== undefined) checkDependency(dependency, path, false);
      else if (!featureIn(features, text))
        failUnknownFeature(features, text, manifest.package.name, document.span(path));
    }
    for (const [index, dependency] of feature?.dependencies?.entries() ?? [])
      checkDependency(dependency, ["features", name, "dependencies", index], true);
  }
  for (const [name, { optional }] of Object.entries(manifest["dev-dependencies"]))
    if (optional)
      fail("a dev-dependency cannot be optional", {
        at: document.span(["dev-dependencies", name, "optional"], "key"),
        hint: "remove `optional`, or move the entry to [dependencies]",
      });
}

export function checkManifest(manifest: CheckedManifest): void {
  mapAll([checkProfiles, checkTargets, checkFeatures], (check) => check(manifest));
}
