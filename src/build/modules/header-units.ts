// `import <vector>;` in a file that the compiler takes as it is needs that header compiled first.

import { dirname } from "node:path";
import type { HeaderName } from "../../language/lex/directives.ts";
import type { Package } from "../../project/package.ts";
import { Failure } from "../../support/diagnostic.ts";
import { isFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { findHeader } from "../../toolchain/header-search.ts";
import { type Bmi, bmiSuffix, headerUnitArguments, moduleFlags } from "../../toolchain/modules.ts";
import { includeFoldersIn } from "../include-path.ts";
import type { ScannedFile } from "../lowering/sources.ts";
import { recordAction, whyStale } from "../running/actions.ts";
import type { Task } from "../schedule.ts";
import type { Session } from "../session.ts";

export interface HeaderUnit extends Bmi {
  systemName?: string;
  /** The package of its first importer. */
  owner: Package;
}

/** The flags that show a compile these interfaces, and say where its own goes. */
export function flagsToImport(session: Session, imported: readonly Bmi[], made?: Bmi): string[] {
  return moduleFlags(session.toolchain.compiler, imported, made, (text) => session.writeOnce("map", text));
}

/** Nothing for a header that does not exist, which may be in a branch that is not taken. */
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
  const key = actionKey(session.flagsKey, session.headersKey, session.root, header.name);
  const run = async (): Promise<void> => {
    const reason = whyStale(session, header.path, key);
    if (reason === undefined) return;
    session.reporter.status("Precompiling", title);
    session.reporter.explain(reason);
    const args = headerUnitArguments(session.toolchain.compiler, header, header.systemName);
    const result = await session.runCompiler([...flagsToImport(session, [], header), ...args], { owner: header.owner });
    if (!result.ok) throw new Failure(result.diagnostics);
    recordAction(session, header.path, key, result);
  };
  return { title, kind: "preamble", cost: 1, after: [], run };
}
