import type { Profile } from "./manifest.ts";

/** What selects among a manifest's tables. */
export interface Configuration {
  profile: Profile;
  /** A profile of the project's own, which inherits from `profile`. */
  customProfile?: string;
  /** The compiler's target. Without it no `[target]` table applies. */
  triple?: string;
  /** The package's active features, with all that they turn on. Without it, its default features. */
  features?: readonly string[];
}
