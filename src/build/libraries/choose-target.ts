// Chooses which target of a CMake project its users are meant to link.
import { basename, relative } from "node:path";
import { fail } from "../../support/diagnostic.ts";
import type { LibraryTarget } from "../../toolchain/cmake/wrapper.ts";
import { isExtraFolder } from "./layout.ts";

/** `libFoo-Bar` and `foo_bar` count as the same name. */
export function simplified(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z\d+]/g, "")
    .replace(/^lib(?=.)/, "");
}

export function publicName({ alias, name }: LibraryTarget): string {
  return alias ?? name;
}

/** The targets other than those of tests and examples. */
export function libraryTargets(targets: readonly LibraryTarget[], source: string): LibraryTarget[] {
  const own = targets.filter(({ folder }) => !isExtraFolder(relative(source, folder)));
  return own.length > 0 ? own : [...targets];
}

/** `names` are those that the project goes by, the best first. */
export function chooseTarget(targets: readonly LibraryTarget[], names: readonly string[]): LibraryTarget {
  const wanted = names.map(simplified);
  // A repository may keep the library in a subfolder with its own name, where the project has another: googletest/gtest.
  const inner = targets.filter(({ folder }) => wanted.includes(simplified(basename(folder))));
  const named = (name: string): LibraryTarget[] => targets.filter((each) => simplified(each.name) === name);
  for (const name of [...wanted, ...inner.map(({ project }) => simplified(project))]) {
    const twins = [name, `${name}static`, `${name}shared`].flatMap(named);
    // A program with a static library runs wherever it is copied to.
    const chosen = twins.find(({ type }) => type !== "SHARED_LIBRARY") ?? twins[0];
    if (chosen) return chosen;
  }
  const [first, second] = targets;
  if (first && !second) return first;
  return fail(`\`${names[0]}\` has several CMake targets, and none is named after it`, {
    notes: [{ message: `its targets are ${targets.map(publicName).join(", ")}` }],
    hint: "choose one with `--cmake-target NAME`, which can be given more than once",
  });
}
