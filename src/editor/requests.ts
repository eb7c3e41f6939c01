// The requests that clangd answers. Positions are mapped from the source to its shadow, and back for the answer.
import { type CancellationToken, ResponseError } from "vscode-jsonrpc/node";
import type {
  CompletionItem,
  CompletionList,
  DocumentHighlight,
  Hover,
  Location,
  Position,
  Range,
  TextEdit,
  WorkspaceEdit,
} from "vscode-languageserver-types";
import { listHeaders } from "../project/discover.ts";
import { isInside } from "../support/files.ts";
import type { OpenFile } from "./clangd.ts";
import { withoutGeneratedNames } from "./diagnostics.ts";
import { Lines, nameAt } from "./positions.ts";
import { distinct, type Workspace } from "./workspace.ts";

const REQUEST_FAILED = -32803;

/** One request about one place in a source. */
export class ClangdRequest {
  constructor(
    private readonly workspace: Workspace,
    private readonly path: string,
    private readonly position: Position,
    private readonly token: CancellationToken,
  ) {}

  private get lines(): Lines {
    return new Lines(this.workspace.documents.textOf(this.path));
  }

  /** Retries once if clangd exits during the request. */
  private async ask<T>(
    method: string,
    more: object = {},
    isQuick = false,
    isRetry = false,
  ): Promise<{ opened: OpenFile; answer: T } | undefined> {
    const { clangd } = this.workspace;
    const opened = await this.workspace.open(this.path, { isQuick });
    if (!isQuick) await opened?.parsed.promise;
    const offset = opened?.shadow.toGenerated(this.lines.offsetOf(this.position));
    if (!clangd || !opened || offset === undefined) return undefined;
    try {
      const params = { ...more, textDocument: { uri: opened.uri }, position: opened.shadow.lines.positionOf(offset) };
      const answer = await clangd.request<T | null>(method, params, this.token);
      return answer === null ? undefined : { opened, answer };
    } catch (thrown) {
      if (clangd.opened.has(opened.file)) throw thrown;
      return isRetry ? undefined : await this.ask(method, more, isQuick, true);
    }
  }

  private async rangeIn(opened: OpenFile, range: Range | undefined): Promise<Range | undefined> {
    return range && (await this.workspace.locate(opened.uri, range, true))?.range;
  }

  private async located(method: string, more?: object, isExact = false): Promise<Location[]> {
    const { answer = [] } = (await this.ask<Location[]>(method, more)) ?? {};
    return distinct(await Promise.all(answer.map(({ uri, range }) => this.workspace.locate(uri, range, isExact))));
  }

  /** clangd searches only open files, so this opens those that contain the name at the cursor and closes the rest. */
  private async openFilesWithName(): Promise<void> {
    const { workspace, lines } = this;
    const { documents, clangd } = workspace;
    const { start, end } = nameAt(lines.text, lines.offsetOf(this.position));
    const name = lines.text.slice(start, end);
    const pattern = name ? new RegExp(`(?<![\\w\\x80-\\xff])${RegExp.escape(name)}(?![\\w\\x80-\\xff])`) : /operator/;
    const own = workspace.viewOf(this.path);
    const users = new Map<string, OpenFile | undefined>();
    for (const view of own ? await workspace.viewsAround(own) : []) {
      const packages = view.build?.session.request.packages.filter(({ isLocal }) => isLocal) ?? [];
      const headers = packages.flatMap(({ root, headers, includeDirs }) => [
        ...headers,
        ...includeDirs.filter((folder) => isInside(root, folder)).flatMap((folder) => listHeaders(folder, [])),
      ]);
      for (const path of [...view.allUnits.flatMap(({ file }) => file?.path ?? []), ...headers])
        if (!users.has(path) && pattern.test(documents.textOf(path)))
          users.set(path, await workspace.open(path, { view: documents.open.has(path) ? undefined : view }));
    }
    for (const opened of [...(clangd?.opened.values() ?? [])])
      if (users.get(opened.path) !== opened && !documents.open.has(opened.path)) clangd?.close(opened);
    for (const opened of users.values()) await opened?.parsed.promise;
  }

  /** A generated header has no definitions, so the unit that declares the name is opened and clangd is asked again. */
  async definition(): Promise<Location[]> {
    const first = await this.located("textDocument/definition");
    const paths = first
      .flatMap(({ uri }) => this.workspace.documents.pathOf(uri) ?? [])
      .filter((path) => path !== this.path && path.endsWith(".cppl"));
    for (const path of paths) await (await this.workspace.open(path))?.parsed.promise;
    return paths.length > 0 ? await this.located("textDocument/definition") : first;
  }

  related(method: "declaration" | "typeDefinition"): Promise<Location[]> {
    return this.located(`textDocument/${method}`);
  }

  async implementation(): Promise<Location[]> {
    await this.openFilesWithName();
    return await this.located("textDocument/implementation");
  }

  async references(includeDeclaration: boolean): Promise<Location[]> {
    await this.openFilesWithName();
    return await this.located("textDocument/references", { context: { includeDeclaration } }, true);
  }

  async highlights(): Promise<DocumentHighlight[]> {
    const found = await this.ask<DocumentHighlight[]>("textDocument/documentHighlight");
    const ranges = await Promise.all(found?.answer.map(({ range }) => this.rangeIn(found.opened, range)) ?? []);
    return distinct(ranges).map((range) => ({ range }));
  }

  async hover(): Promise<Hover | null> {
    const found = await this.ask<{ contents: { kind: "markdown" | "plaintext"; value: string }; range?: Range }>(
      "textDocument/hover",
    );
    if (!found) return null;
    const { contents, range } = found.answer;
    return {
      contents: { ...contents, value: withoutGeneratedNames(contents.value) },
      range: await this.rangeIn(found.opened, range),
    };
  }

  async signatureHelp(): Promise<unknown> {
    return (await this.ask("textDocument/signatureHelp", {}, true))?.answer ?? null;
  }

  async completion(context: unknown): Promise<CompletionList> {
    const found = await this.ask<CompletionList>("textDocument/completion", { context }, true);
    if (!found) return { isIncomplete: true, items: [] };
    const { shadow } = found.opened;
    const { lines } = this;
    const items = found.answer.items.flatMap(({ additionalTextEdits: _, textEdit, ...item }): CompletionItem[] => {
      const extent =
        textEdit && "range" in textEdit ? shadow.toSource(shadow.lines.extentOf(textEdit.range)) : undefined;
      if (/^(lev_|LEV_(UNIT_|PRUNED))/.test(item.filterText ?? item.label.trim())) return [];
      return [{ ...item, textEdit: extent && textEdit && { newText: textEdit.newText, range: lines.rangeOf(extent) } }];
    });
    return { isIncomplete: found.answer.isIncomplete, items };
  }

  async prepareRename(): Promise<Range | null> {
    const found = await this.ask<Range | { range: Range }>("textDocument/prepareRename");
    return (
      (found && (await this.rangeIn(found.opened, "range" in found.answer ? found.answer.range : found.answer))) ?? null
    );
  }

  async rename(newName: string): Promise<WorkspaceEdit | null> {
    const { workspace } = this;
    const isInPublishedPackage = ({ uri }: Location): boolean =>
      [...workspace.views.values()].some(
        (view) => view.unitAt(workspace.documents.pathOf(uri) ?? "")?.package.isLocal === false,
      );
    if ((await this.related("declaration")).some(isInPublishedPackage))
      throw new ResponseError(REQUEST_FAILED, "this name is declared in a published package, which cannot be changed");
    await this.openFilesWithName();
    const found = await this.ask<WorkspaceEdit>("textDocument/rename", { newName });
    if (!found) return null;
    const written = Object.entries(found.answer.changes ?? {}).flatMap(([uri, edits]) =>
      edits.map(({ range }) => workspace.locate(uri, range, true)),
    );
    const places = distinct(await Promise.all(written));
    const changes: Record<string, TextEdit[]> = {};
    for (const { uri, range } of places) changes[uri] = [...(changes[uri] ?? []), { range, newText: newName }];
    return { changes };
  }
}
