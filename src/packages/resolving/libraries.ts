// Ordinary libraries have no manifest, so each entry that names one also describes it. A program holds one copy of a
// library, and here the entries that ask for it become one.
import { isAbsolute, relative, resolve } from "node:path";
import { isCompiledSource } from "../../build/libraries/layout.ts";
import { exclusionTest, pathTest } from "../../project/file-patterns.ts";
import { type Dependency, LIBRARY_KEYS } from "../../project/manifest.ts";
import { tomlValue } from "../../project/toml.ts";
import { isVersion } from "../../project/versions.ts";
import { fail, type Span } from "../../support/diagnostic.ts";
import { isInside } from "../../support/files.ts";
import type { Download } from "../fetching/download.ts";
import type { WrittenNeed } from "./activation.ts";
import type { Checkout } from "./checkouts.ts";

interface Located {
  name: string;
  /** Absolute, with links resolved. */
  folder: string;
  entry: Dependency;
  /** The commit or the archive that the folder lies in. */
  checkout?: Checkout | Download;
  wantedBy: string;
  /** Whether the user chose it: it is a local folder, or the workspace's own manifest has the entry. */
  isAskedFor: boolean;
}

/** One manifest's entry for a library. */
export interface LibraryWish extends Located, Pick<WrittenNeed, "at"> {
  /** The name of the package whose manifest has the entry. */
  writer: string;
}

/** A CMake option that only a dependency's entry sets. */
export interface ForeignOption {
  writer: string;
  option: string;
  value: string;
}

export interface LocalLibrary extends Located {
  /** Whether the user can edit it. */
  isLocal: boolean;
  /** For a fetched library, a text that stands for all its files. */
  identity?: string;
  foreignOptions: ForeignOption[];
  at: Span;
}

export const OVERRIDE_HINT = "or give your own manifest an entry for it with `override = true`";
export const NO_VERSION = "0.0.0";

/** The version in a tag such as `v3.0`, or in an archive's name such as `fmt-10.2.1.tar.gz`. It is only for display. */
export function libraryVersion({ tag, url }: Dependency): string {
  const text = tag ?? url?.replace(/[?#].*/, "").replace(/^\w+:\/\/[^/]*/, "") ?? "";
  const [, major, minor, patch = 0] = [...text.matchAll(/(\d+)\.(\d+)(?:\.(\d+))?/g)].at(-1) ?? [];
  const version = [major, minor, patch].map(Number).join(".");
  return isVersion(version) ? version : NO_VERSION;
}

/** Whether an option could name a program or a script, as CMAKE_C_COMPILER_LAUNCHER and CMAKE_PROJECT_INCLUDE do. */
export function mayNameCode({ option, value }: ForeignOption): boolean {
  if (/^(ON|OFF|TRUE|FALSE|\d[\d.]*)?$/.test(value)) return false;
  return /^(CMAKE|FETCHCONTENT)_|_(EXECUTABLE|PROGRAM|COMMAND)$/.test(option) || !/^\w[\w.+-]*$/.test(value);
}

/** The keys of an entry that say how the library is built and used. */
export function descriptionIn(entry: Dependency): Dependency {
  return Object.fromEntries(Object.entries(entry).filter(([key]) => Object.hasOwn(LIBRARY_KEYS, key)));
}

/** Refuses a fetched library whose entry names files outside what was fetched. */
export function checkConfined({ name, folder, entry, checkout, at }: LibraryWish): void {
  if (!checkout) return;
  const mayEscape = (path: string): boolean => {
    // Other braces and backslashes can spell `..` or a leading `/`, and after `**` the depth is unknown.
    const plain = path.replace(/\{\w[\w.+-]*(,\w[\w.+-]*)*\}/g, "x");
    return isAbsolute(plain) || /[{\\]|\*.*\/\.\./s.test(plain) || !isInside(checkout.folder, resolve(folder, plain));
  };
  for (const key of ["include-dirs", "sources"] as const) {
    const outside = entry[key]?.find(mayEscape);
    if (outside !== undefined)
      fail(`\`${outside}\` in the \`${key}\` of \`${name}\` may lead outside ${checkout.what}`, {
        at: at(key),
        hint: "the entry of a fetched library can name only that library's own files",
      });
  }
  // The compiler driver passes the bare file name to its subprocesses, where a leading `@` names a response file.
  const [patterns, isExcluded] = [(entry.sources ?? []).map(pathTest), exclusionTest(entry.exclude ?? [])];
  const odd = checkout.paths
    .filter((path) => /(^|\/)[-@][^/]*$/.test(path) && isCompiledSource(path))
    .map((path) => relative(folder, resolve(checkout.folder, path)))
    .find((path) => patterns.some((matches) => matches(path)) && !isExcluded(path));
  if (odd) fail(`${checkout.what} is refused: the name of its file \`${odd}\` would pass for an option`);
}

function failDisagreement(key: string, ...sides: [wish: LibraryWish, value: string | undefined][]): never {
  fail(`two packages want the library \`${sides[0]?.[0].name}\` with different \`${key}\``, {
    at: sides.map(([wish]) => wish.at()),
    notes: sides.map(([{ wantedBy }, value]) => ({ message: `${wantedBy} wants ${value ?? "none"}` })),
    hint: `a program holds one copy of each library, so make the two entries agree, ${OVERRIDE_HINT}`,
  });
}

/** These keys decide what the library's code is, so all entries must have the same. */
function checkAgreement(first: LibraryWish, other: LibraryWish): void {
  const valuesOf = ({ entry }: LibraryWish): Record<string, string[] | undefined> => ({
    cmake: entry.cmake && [],
    sources: entry.sources?.toSorted(),
    exclude: entry.exclude?.toSorted(),
    defines: entry.defines?.toSorted(),
    flags: entry.flags,
  });
  const [left, right] = [valuesOf(first), valuesOf(other)];
  for (const key of Object.keys(left)) {
    const textOf = (list: string[] | undefined): string | undefined =>
      key === "cmake" ? list && "a CMake build" : list?.length ? tomlValue(list) : undefined;
    if (textOf(left[key]) !== textOf(right[key]))
      failDisagreement(key, [first, textOf(left[key])], [other, textOf(right[key])]);
  }
}

function mergeOptions(wishes: readonly LibraryWish[]): Record<string, string> {
  const chosen = new Map<string, [LibraryWish, string]>();
  for (const wish of wishes) {
    for (const [option, value] of Object.entries(wish.entry.cmake?.options ?? {})) {
      const earlier = chosen.get(option);
      if (earlier && earlier[1] !== value) failDisagreement(`cmake.options.${option}`, earlier, [wish, value]);
      chosen.set(option, [wish, value]);
    }
  }
  return Object.fromEntries([...chosen].map(([option, [, value]]) => [option, value]));
}

/** The library that satisfies all these entries. It has the union of their include folders, CMake targets and options. */
export function mergeWishes(first: LibraryWish, others: readonly LibraryWish[]): LocalLibrary {
  const { name, folder, checkout } = first;
  const wishes = [first, ...others];
  for (const other of others) checkAgreement(first, other);
  const union = (listOf: (entry: Dependency) => string[] | undefined): string[] => [
    ...new Set(wishes.flatMap(({ entry }) => listOf(entry) ?? [])),
  ];
  const options = mergeOptions(wishes);
  const entry = { ...first.entry };
  if (wishes.some((each) => each.entry["include-dirs"])) entry["include-dirs"] = union((each) => each["include-dirs"]);
  if (entry.cmake) entry.cmake = { ...entry.cmake, targets: union(({ cmake }) => cmake?.targets), options };
  // An option such as CMAKE_PROJECT_INCLUDE runs code, so the user must have asked for every option too.
  const asked = wishes.filter((each) => each.isAskedFor);
  const own = mergeOptions(asked);
  const foreignOptions = wishes.flatMap(({ writer, entry: { cmake } }) =>
    Object.entries(cmake?.options ?? {}).flatMap(([option, value]) =>
      Object.hasOwn(own, option) ? [] : { writer, option, value },
    ),
  );
  const stranger = wishes.find(({ writer }) => writer === foreignOptions[0]?.writer);
  const { wantedBy, at } = stranger ?? first;
  return {
    ...{ name, folder, entry, checkout, wantedBy, at: at(), isLocal: !checkout },
    foreignOptions,
    isAskedFor: asked.length > 0 && !stranger,
    identity: checkout && `${checkout.hash}/${relative(checkout.folder, folder)}`,
  };
}

/** What two libraries would both put into the program, in two copies that differ or that cannot be linked together. */
function sharedPart(left: LocalLibrary, right: LocalLibrary): string | undefined {
  const [ours, theirs] = [left.entry, right.entry];
  const isSameFolder = left.folder === right.folder;
  const source = isSameFolder && ours.sources?.find((pattern) => theirs.sources?.includes(pattern));
  if (source) return `the sources \`${source}\``;
  // Of two equal static libraries, the linker uses only the first.
  if (isSameFolder && Bun.deepEquals(ours.cmake?.options, theirs.cmake?.options)) return undefined;
  // Unrelated projects may both have a target such as `core`, but not one such as `fmt::fmt`.
  const isSameProject = isSameFolder || (ours.git !== undefined && ours.git === theirs.git);
  const target = ours.cmake?.targets.find(
    (name) => theirs.cmake?.targets.includes(name) && (isSameProject || name.includes("::")),
  );
  return target && `the CMake target \`${target}\``;
}

/** Refuses a program that has one library twice, under two names. */
export function checkDistinct(libraries: readonly LocalLibrary[]): void {
  for (const [index, left] of libraries.entries()) {
    for (const right of libraries.slice(index + 1)) {
      const shared = sharedPart(left, right);
      if (!shared) continue;
      fail(`\`${left.name}\` and \`${right.name}\` are two copies of one library: both build ${shared}`, {
        at: [left.at, right.at],
        hint: "give both entries the same name, so that the program gets one copy",
      });
    }
  }
}
