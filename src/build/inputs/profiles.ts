// The profiles that guide optimization. Compilers read them without listing them in a depfile.
import { listFiles } from "../../project/discover.ts";
import type { FileHashes } from "../actions/file-hashes.ts";

const PROFILE_FLAG = /^-f(?:profile-(?:instr-|sample-)?use|auto-profile|branch-probabilities)(?:=(.+))?$/s;

/** A flag names a profile or a folder of them. With no name, GCC looks beside the objects and Clang in the current folder. */
export function profilesFor(flags: readonly string[], objectFolder: string, hashes: FileHashes): string[] {
  if (!flags.some((flag) => PROFILE_FLAG.test(flag))) return [];
  const named = flags.flatMap((flag) => (PROFILE_FLAG.exec(flag) ?? /^-fprofile-dir=(.+)$/s.exec(flag))?.[1] ?? []);
  const inFolders = [...named, objectFolder].flatMap((folder) =>
    listFiles(hashes.absolute(folder))
      .filter((name) => /\.(gcda|profdata)$/.test(name))
      .map((name) => `${folder}/${name}`),
  );
  return [...named, ...inFolders, "default.profdata", "fbdata.afdo"];
}
