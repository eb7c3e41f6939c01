// Reads target triples, such as `x86_64-linux-gnu`.

export type OperatingSystem = "linux" | "windows" | "macos" | "other";

const PROCESSOR_ALIASES: [RegExp, string][] = [
  [/^amd64-/, "x86_64-"],
  [/^arm64-/, "aarch64-"],
  [/^i[3-6]86-/, "i686-"],
  [/^ppc/, "powerpc"],
];

export function isTriple(text: string): boolean {
  return /^\w[\w.]*(-[\w.]+){1,4}$/.test(text);
}

export function operatingSystemOf(triple: string): OperatingSystem {
  if (/-linux(-|$)/.test(triple)) return "linux";
  if (/-(mingw|windows|cygwin|msys)/.test(triple)) return "windows";
  return /-(darwin|macos)/.test(triple) ? "macos" : "other";
}

export function isUnix(triple: string): boolean {
  const system = operatingSystemOf(triple);
  return system === "other" ? /bsd|dragonfly|solaris|illumos|-gnu$/.test(triple) : system !== "windows";
}

/** `arm64-apple-darwin23.4.0` and `arm64-apple-macos14` are both `arm64-apple-darwin`. */
export function withoutSystemVersion(triple: string): string {
  return triple.replace(/-apple-(darwin|macosx?)[\d.]*$/, "-apple-darwin");
}

/**
 * Compilers write one target in several ways. On Linux the vendor is ignored, and a missing environment means `gnu`.
 * On macOS the version of the system is ignored.
 *
 *   ppc64le-redhat-linux    powerpc64le-unknown-linux-gnu
 *   x86_64-w64-mingw32      x86_64-w64-windows-gnu
 *   arm64-apple-macosx14.0  aarch64-apple-darwin23.1.0
 */
export function isSameTarget(left: string, right: string): boolean {
  const normalize = (triple: string): string =>
    PROCESSOR_ALIASES.reduce((text, [alias, name]) => text.replace(alias, name), withoutSystemVersion(triple))
      .replace(/^([^-]+)-[^-]*-linux(?=-|$)/, "$1-linux")
      .replace(/-linux$/, "-linux-gnu")
      .replace(/-(w64|pc)-(mingw32|windows-gnu)$/, "-w64-mingw32");
  return normalize(left) === normalize(right);
}
