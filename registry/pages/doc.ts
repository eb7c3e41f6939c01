// `lev doc`: the registry's README and API reference, as files for a local project.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { ApiFile } from "../../src/language/api/entry.ts";
import { Fetcher } from "../../src/packages/fetching/fetcher.ts";
import { localInterface } from "../../src/packages/operations/diff.ts";
import { readReadme } from "../../src/packages/publishing/documents.ts";
import { type BuildOptions, placeOf } from "../../src/packages/request.ts";
import { describePackage } from "../../src/project/package.ts";
import { type ManifestProject, workspaceRootOf } from "../../src/project/project.ts";
import { fail } from "../../src/support/diagnostic.ts";
import { isFolder, remove, writeFile } from "../../src/support/files.ts";
import type { Reporter } from "../../src/support/reporter.ts";
import { documentsOf } from "./documents.ts";
import { type Content, html, urlPart } from "./html.ts";
import { brand, renderPage, section } from "./layout.ts";
import { Reference } from "./reference.ts";

function fileNameOf({ name, isUnit }: ApiFile): string {
  return `${isUnit ? "unit" : "header"}.${name.replace(/::|\//g, ".")}.html`;
}

/** Returns the path of the first page. */
export async function writeReference(
  project: ManifestProject,
  options: BuildOptions,
  reporter: Reporter,
): Promise<string> {
  const readmeFile = readReadme(project.root);
  const files = await localInterface(project, options, new Fetcher(workspaceRootOf(project), options, reporter));
  const { readme, declarations } = documentsOf(new Map([...files, ...readmeFile]));
  if (typeof declarations === "string") fail(declarations);
  const { folder: outer, member = "" } = placeOf(project, "doc", {});
  const folder = join(outer, member);
  if (isFolder(join(outer, ".lev"))) remove(folder);
  // This folder tells `lev clean` that lev made the output.
  mkdirSync(join(outer, ".lev"), { recursive: true });
  const { name, version, description } = project.manifest.package;
  const header = brand("index.html", describePackage({ name, version }));
  const write = (file: string, title: string, main: Content): void =>
    writeFile(join(folder, file), renderPage({ title, header, main }));
  const reference = new Reference(declarations.api, (file) => urlPart(fileNameOf(file)));
  write("index.html", name, [
    html`<h1>${name} <span class="quiet">${version}</span></h1>${description && html`<p class="lead">${description}</p>`}`,
    readme && section("readme", "README", html`<div class="prose">${readme}</div>`),
    section("api", "API reference", reference.overview()),
  ]);
  if (!reference.isOnePage)
    for (const file of reference.files)
      write(fileNameOf(file), file.name, html`<h1>${file.name}</h1>${reference.body(file)}`);
  return join(folder, "index.html");
}
