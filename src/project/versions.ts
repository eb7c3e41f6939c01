import valid from "semver/functions/valid.js";
import validRange from "semver/ranges/valid.js";

/** A full version such as `1.2.3` or `1.2.3-rc.1+build`, with nothing around it. */
export function isVersion(text: string): boolean {
  return valid(text) === text.replace(/\+.*/, "");
}

/** The node-semver range that a requirement stands for. A bare version means `^`. */
export function rangeOf(requirement: string): string {
  return /^\d+(\.\d+){0,2}([-+][\w.+-]*)?$/.test(requirement.trim()) ? `^${requirement.trim()}` : requirement;
}

export function isRequirement(text: string): boolean {
  return text.trim() !== "" && validRange(rangeOf(text)) !== null;
}

export const REQUIREMENT_HINT = 'write a version such as "1.2", or a range such as ">=1.2 <1.5"';
