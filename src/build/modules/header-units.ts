// `import <vector>;` in a file that is not lowered needs that header compiled first.

import { dirname } from "node:path";
import type { HeaderName } from "../../language/lex/directives.ts";
import type { Package } from "../../project/package.ts";
import { Failure } from "../../support/diagnostic.ts";
import { isFile, writeFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { findHeader } from "../../toolchain/header-search.ts";
import { type Bmi, bmiSuffix, headerUnitArguments, moduleFlags } from "../../toolchain/modules.ts";
import type { Action, ActionKind, KeyParts } from "../actions/action.ts";
import type { Task } from "../actions/schedule.ts";
import { runCompiler } from "../compiler/run.ts";
import { includeFoldersIn } from "../inputs/include-path.ts";
import type { ScannedFile } from "../lowering/sources.ts";
import type { Session } from "../session.ts";

export interface HeaderUnit extends Bmi {
  systemName?: string;
  /** The package of its first importer. */
  owner: Package;
}

const HEADER_UNIT: ActionKind = { name: "header unit", verb: "Precompiling" };

/** A compiled interface holds the paths of its sources, so the project's folder is part of its key. */
export function bmiKeyParts({ flagsPart, headersPart, root }: Session): KeyParts {
  return { ...flagsPart, ...headersPart, "the project's folder": root };
}

/** The flags that show a compile these interfaces, and say where its own goes. */
export function flagsToImport(session: Session, imported: readonly Bmi[], made?: Bmi): string[] {
  return moduleFlags(session.toolchain.compiler, imported, made, (text) => {
    const path = session.workPath("tmp", `${actionKey(text)}.map`);
    if (!isFile(session.hashes.absolute(path), false)) writeFile(session.hashes.absolute(path), text);
    return path;
  });
}

/** Undefined for a header that does not exist, which may be in a branch that is not taken. */
export function findHeaderUnit(
  session: Session,
  { path: importer, owner }: Pick<ScannedFile, "path" | "owner">,
  header: HeaderName,
): HeaderUnit | undefined {
  const { compiler } = session.toolchain;
  const exists = (path: string): boolean => isFile(session.hashes.absolute(path));
  const own = findHeader(header, dirname(importer), includeFoldersIn(session.flagsOf(owner)), exists);
  const path = own ?? findHeader(header, undefined, compiler.includeFolders, exists);
  if (path === undefined) return undefined;
  const compiled = session.workPath("modules", `header-${actionKey(path)}${bmiSuffix(compiler)}`);
  return { name: path, isHeader: true, path: compiled, owner, systemName: own ? undefined : header.name };
}

export function headerUnitTask(session: Session, header: HeaderUnit): Task {
  const title = header.systemName ? `<${header.systemName}>` : header.name;
  const action: Action<null> = {
    ...{ kind: HEADER_UNIT, id: header.name, title },
    key: bmiKeyParts(session),
    outputs: [header.path],
    async run() {
      const args = headerUnitArguments(session.toolchain.compiler, header, header.systemName);
      const run = await runCompiler(session, [...flagsToImport(session, [], header), ...args], { owner: header.owner });
      if (!run.ok) throw new Failure(run.diagnostics);
      return { value: null, inputs: run.inputs };
    },
  };
  return { title, cost: 1, run: () => session.actions.ensure(action) };
}
