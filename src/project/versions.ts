import Range from "semver/classes/range.js";
import SemVer from "semver/classes/semver.js";
import { memoized } from "../support/memoized.ts";

const MAX_VERSIONS_SHOWN = 8;

export const REQUIREMENT_HINT = 'write a version such as "1.2", or a range such as ">=1.2 <1.5"';

function attempt<T>(parse: () => T): T | null {
  try {
    return parse();
  } catch {
    return null;
  }
}

// An index names the same few versions and ranges over and over.
const parseVersion = memoized((text) => attempt(() => new SemVer(text)));
const parseRange = memoized((text) => attempt(() => new Range(rangeOf(text))));
const testOf = memoized((requirement) => memoized((version) => parseRange(requirement)?.test(version) ?? false));

/** A full version such as `1.2.3` or `1.2.3-rc.1+build`, with nothing around it. */
export function isVersion(text: string): boolean {
  return parseVersion(text)?.version === withoutBuild(text) && text === text.trim();
}

export function withoutBuild(version: string): string {
  return version.replace(/\+.*/, "");
}

export function isPrerelease(version: string): boolean {
  return withoutBuild(version).includes("-");
}

/**
 * The node-semver range that a requirement stands for. A comma means a space, and a version means `^` unless an
 * operator stands before it or it is an end of `A - B`: `1.2, <1.9` is `^1.2 <1.9`. A version that is a whole
 * alternative keeps node-semver's meaning, so that `1.2.3 || 1.2.5` names just those two.
 */
export function rangeOf(requirement: string): string {
  const alternatives = requirement.split("||").map((text) => text.split(/[\s,]+/).filter(Boolean));
  const isBare = (words: string[], index: number): boolean =>
    /^\d+(\.\d+){0,2}([-+][\w.+-]*)?$/.test(words[index] ?? "") &&
    !/^[-<>=~^]+$/.test(words[index - 1] ?? "") &&
    words[index + 1] !== "-" &&
    (words.length > 1 || alternatives.length === 1);
  return alternatives
    .map((words) => words.map((word, index) => (isBare(words, index) ? `^${word}` : word)).join(" "))
    .join(" || ");
}

export function isRequirement(text: string): boolean {
  return /[^\s,]/.test(text) && parseRange(text) !== null;
}

export function meets(version: string, requirement: string): boolean {
  return testOf(requirement)(version);
}

/** Whether any version meets both. */
export function overlap(left: string, right: string): boolean {
  const other = parseRange(right);
  return other !== null && parseRange(left)?.intersects(other) === true;
}

/** Build metadata does not count, so `1.0.0+b` equals `1.0.0`. */
export function compareVersions(left: string, right: string): number {
  return parseVersion(left)?.compare(parseVersion(right) ?? right) ?? 0;
}

export function newestFirst<T extends { version: string }>(items: readonly T[]): T[] {
  return items.toSorted((left, right) => compareVersions(right.version, left.version));
}

/** The first version after this one that `^` does not accept: 2.0.0 after 1.4.2, and 0.5.0 after 0.4.2. */
export function nextBreaking(version: string): string {
  const { major, minor, patch } = new SemVer(version);
  return major > 0 ? `${major + 1}.0.0` : minor > 0 ? `0.${minor + 1}.0` : `0.0.${patch + 1}`;
}

/** The next compatible version: a minor release if it has additions and is past 1.0, and otherwise a patch release. */
export function nextCompatible(version: string, hasAdditions: boolean): string {
  const parsed = new SemVer(version);
  return parsed.inc(hasAdditions && parsed.major > 0 ? "minor" : "patch").version;
}

export function listVersions(
  items: readonly { version: string; excluded?: string }[],
  max = MAX_VERSIONS_SHOWN,
): string {
  const texts = newestFirst(items).map(({ version, excluded }) => (excluded ? `${version} (${excluded})` : version));
  return texts.slice(0, max).join(", ") + (texts.length > max ? ", ..." : "");
}
