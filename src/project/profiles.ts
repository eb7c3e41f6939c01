// A profile of the project's own inherits from another, and so in the end from `debug` or `release`.
import { fail, failUsage } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import type { TomlDocument } from "./toml.ts";

type BuiltIn = "debug" | "release";

export interface WithProfiles {
  profile: Readonly<Record<string, { inherits?: string }>>;
  document: TomlDocument;
}

/** lev's own folders in `target/`: those of some commands, of builds with extra flags, and of other targets. */
const RESERVED_NAME =
  /^(debug|release|doc|editor|export|package)$|-(sanitize|coverage|debugged)$|-(linux|mingw32|windows|apple|none|unknown|pc)(-|$)/i;

export function isBuiltInProfile(name: string): name is BuiltIn {
  return name === "debug" || name === "release";
}

/** The profiles whose tables apply to `name`: `debug` or `release` first, and `name` last. */
export function profileChain({ profile, document }: WithProfiles, name: string): [BuiltIn, ...string[]] {
  const chain: string[] = [];
  let current = name;
  while (!isBuiltInProfile(current)) {
    const parent = profile[current]?.inherits;
    const at = document.span(["profile", current, "inherits"]);
    chain.unshift(current);
    if (parent === undefined)
      fail(`the profile \`${current}\` does not say which profile it starts from`, {
        at,
        hint: 'add `inherits = "debug"` or `inherits = "release"` to this table',
      });
    if (chain.includes(parent))
      fail(`profiles inherit from each other: ${[...chain.toReversed(), parent].join(" -> ")}`, {
        at,
        hint: "let one of them inherit from `debug` or `release`",
      });
    if (!Object.hasOwn(profile, parent))
      fail(`there is no profile \`${parent}\``, { at, hint: suggestion(parent, Object.keys(profile)) });
    current = parent;
  }
  return [current, ...chain];
}

function suggestion(wanted: string, names: readonly string[]): string {
  return didYouMean(wanted, names) ?? `the profiles are ${names.join(", ")}`;
}

export function checkProfiles(manifest: WithProfiles): void {
  const { profile, document } = manifest;
  document.refuseDroppedKeys("profile", "a profile");
  for (const [name, { inherits }] of Object.entries(profile)) {
    const at = document.span(["profile", name], "key");
    if (isBuiltInProfile(name)) {
      if (inherits === undefined) continue;
      fail(`the profile \`${name}\` is built in, so it cannot inherit from another`, {
        at: document.span(["profile", name, "inherits"], "key"),
        hint: "remove this line",
      });
    }
    if (!/^[A-Za-z][\w-]{0,63}$/.test(name))
      fail(`\`${name}\` cannot be the name of a profile`, {
        at,
        hint: "write a letter, then letters, digits, `_` and `-`",
      });
    if (RESERVED_NAME.test(name))
      fail(`\`${name}\` cannot be the name of a profile, since lev may use target/${name} for something else`, {
        at,
        hint: "choose another name",
      });
    const misspelled = inherits === undefined && didYouMean(name, ["debug", "release"]);
    if (misspelled) fail(`unknown key \`profile.${name}\``, { at, hint: misspelled });
    profileChain(manifest, name);
  }
}

/** For the manifest of a workspace that is not itself a package. */
export function checkWorkspaceProfiles({ profile, document }: WithProfiles): void {
  const builtIn = Object.keys(profile).find(isBuiltInProfile);
  if (builtIn)
    fail(`\`[profile.${builtIn}]\` belongs in the manifests of the members`, {
      at: document.span(["profile", builtIn], "key"),
      hint: `a workspace shares only profiles of its own; give this one another name and \`inherits = "${builtIn}"\``,
    });
  checkProfiles({ profile: { debug: {}, release: {}, ...profile }, document });
}

/** What `--profile NAME` selects. A project with no manifest has only the two built-in profiles. */
export function selectProfile(
  manifest: (WithProfiles & { package: { name: string } }) | undefined,
  name: string,
): { profile: BuiltIn; customProfile?: string } {
  if (isBuiltInProfile(name)) return { profile: name };
  if (manifest && Object.hasOwn(manifest.profile, name))
    return { profile: profileChain(manifest, name)[0], customProfile: name };
  const names = manifest ? Object.keys(manifest.profile) : ["debug", "release"];
  failUsage(`${manifest?.package.name ?? "this project"} has no profile \`${name}\``, {
    hint:
      didYouMean(name, names) ??
      `its profiles are ${names.join(", ")}; a \`[profile.${name}]\` table in its manifest adds one`,
  });
}
