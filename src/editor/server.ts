// `lev lsp`: the language server's side of the protocol.
import { createMessageConnection, type MessageConnection } from "vscode-jsonrpc/node";
import type { Diagnostic, DocumentSymbol, Position, Range, SymbolInformation } from "vscode-languageserver-types";
import { isImportable } from "../project/graph.ts";
import { Failure } from "../support/diagnostic.ts";
import { observeUntracked } from "../support/observed.ts";
import { fromBytes } from "../support/text.ts";
import { VERSION } from "../support/version.ts";
import { findClangd, setUpClangd } from "../toolchain/clangd.ts";
import { formatText } from "../tools/format.ts";
import { Clangd } from "./clangd.ts";
import { Publisher } from "./diagnostics.ts";
import { completeImport, importAt, importedAt, importFixes } from "./imports.ts";
import { Lines } from "./positions.ts";
import { ClangdRequest } from "./requests.ts";
import { symbolsIn } from "./symbols.ts";
import { distinct, Workspace } from "./workspace.ts";

interface Initialize {
  rootUri?: string | null;
  workspaceFolders?: { uri: string }[] | null;
  initializationOptions?: Record<string, unknown> | null;
  capabilities?: { textDocument?: Record<string, { hierarchicalDocumentSymbolSupport?: boolean } | undefined> };
}

interface Params {
  textDocument: { uri: string; version: number; text: string };
  contentChanges: { text: string }[];
  position: Position;
  range: Range;
  newName: string;
  context?: { includeDeclaration?: boolean; diagnostics?: Diagnostic[] };
}

const PAUSE_MILLISECONDS = 120;
const POLL_MILLISECONDS = 1000;
const MAX_SYMBOLS = 500;
const WARNING = 2;
const CAPABILITIES = {
  textDocumentSync: { openClose: true, change: 1, save: true },
  completionProvider: { triggerCharacters: [".", ">", ":"] },
  signatureHelpProvider: { triggerCharacters: ["(", ",", "{", "<"] },
  renameProvider: { prepareProvider: true },
  codeActionProvider: { codeActionKinds: ["quickfix"] },
  ...Object.fromEntries(
    "hover definition declaration typeDefinition implementation references documentHighlight documentSymbol workspaceSymbol documentFormatting"
      .split(" ")
      .map((name) => [`${name}Provider`, true]),
  ),
};

function flattened(symbols: readonly DocumentSymbol[], uri: string, containerName: string): SymbolInformation[] {
  return symbols.flatMap(({ name, kind, selectionRange: range, children = [] }) => [
    { name, kind, containerName, location: { uri, range } },
    ...flattened(children, uri, containerName ? `${containerName}::${name}` : name),
  ]);
}

class Server {
  private readonly workspace = new Workspace();
  private readonly publisher: Publisher;
  private readonly outlines = new Map<string, DocumentSymbol[]>();
  private wantsTrees = false;
  private isShutDown = false;
  private isForced = false;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly connection: MessageConnection,
    private readonly clangd: string | undefined,
  ) {
    this.publisher = new Publisher(
      this.workspace,
      (params) => void connection.sendNotification("textDocument/publishDiagnostics", params),
    );
  }

  private warn(message: string, method = "window/showMessage"): void {
    void this.connection.sendNotification(method, { type: WARNING, message: `lev: ${message}` });
  }

  private readonly logError = (thrown: unknown): void =>
    this.warn(thrown instanceof Error ? (thrown.stack ?? thrown.message) : String(thrown), "window/logMessage");

  private async initialize(params: Initialize): Promise<object> {
    const { workspace, publisher } = this;
    const { rootUri, workspaceFolders, capabilities } = params;
    const { features, allFeatures, defaultFeatures } = params.initializationOptions ?? {};
    workspace.features = {
      features: Array.isArray(features) ? features.map(String) : undefined,
      allFeatures: allFeatures === true,
      defaultFeatures: defaultFeatures !== false,
    };
    const { completion, hover, signatureHelp, documentSymbol } = capabilities?.textDocument ?? {};
    workspace.folders = [...(workspaceFolders ?? []).map(({ uri }) => uri), rootUri ?? ""].flatMap(
      (uri) => workspace.documents.pathOf(uri) ?? [],
    );
    this.wantsTrees = documentSymbol?.hierarchicalDocumentSymbolSupport === true;
    const command = findClangd(this.clangd);
    const textDocument = {
      completion,
      hover,
      signatureHelp,
      publishDiagnostics: { relatedInformation: true, codeActionsInline: true },
    };
    if (command) {
      workspace.clangd = new Clangd(
        await setUpClangd(command),
        { textDocument },
        {
          onDiagnostics: (opened, diagnostics) => publisher.take(opened, diagnostics).catch(this.logError),
          onExit: (isFinal) =>
            isFinal ? this.warn("clangd keeps exiting, so it is not restarted for a minute") : this.schedule(),
        },
      );
    }
    return { capabilities: CAPABILITIES, serverInfo: { name: "lev", version: VERSION } };
  }

  /** Brings every open file up to date, once the typing pauses. */
  private schedule(pause = PAUSE_MILLISECONDS): void {
    const { workspace, publisher } = this;
    const update = async (): Promise<void> => {
      const { isForced } = this;
      this.isForced = false;
      for (const path of [...workspace.documents.open.keys()]) {
        await this.currentView(path);
        if (workspace.documents.open.has(path) && !path.endsWith(".toml")) await workspace.open(path, { isForced });
      }
      publisher.publish();
    };
    clearTimeout(this.timer);
    this.timer = setTimeout(() => update().catch(this.logError), pause);
  }

  private changed(pause?: number): void {
    this.workspace.noteChange();
    this.schedule(pause);
  }

  private async pollOutsideInputs(): Promise<void> {
    for (;;) {
      await Bun.sleep(POLL_MILLISECONDS);
      for (const view of [...this.workspace.views.values()]) {
        if (!(await view.hasOutsideChange().catch(this.logError))) continue;
        // clangd must read the generated headers again.
        this.isForced = true;
        this.changed(0);
      }
    }
  }

  private listenToDocuments(): void {
    const { connection, workspace, publisher } = this;
    const { documents } = workspace;
    const on = (name: string, work: (path: string, params: Params) => void): void =>
      void connection.onNotification(`textDocument/${name}`, (params: Params) => {
        const path = documents.pathOf(params.textDocument.uri);
        if (path !== undefined) work(path, params);
        this.changed(name === "didChange" ? undefined : 0);
      });
    on("didOpen", (path, { textDocument: { uri, version, text } }) => documents.set(path, uri, version, text));
    on("didChange", (path, { textDocument: { uri, version }, contentChanges }) =>
      documents.set(path, uri, version, contentChanges.at(-1)?.text ?? ""),
    );
    on("didSave", (path) => {
      this.isForced ||= !path.endsWith(".cppl");
    });
    on("didClose", (path) => {
      documents.open.delete(path);
      this.outlines.delete(path);
      publisher.forget(path);
      for (const opened of workspace.clangd?.opened.values() ?? [])
        if (opened.path === path) workspace.clangd?.close(opened);
    });
    connection.onNotification("workspace/didChangeWatchedFiles", () => this.changed());
  }

  private on(
    name: string,
    answer: (params: Params, path: string, request: ClangdRequest, lines: Lines) => unknown,
  ): void {
    const { workspace } = this;
    this.connection.onRequest(`textDocument/${name}`, async (params: Params, token) => {
      const path = workspace.documents.pathOf(params.textDocument.uri);
      if (path === undefined) return null;
      const request = new ClangdRequest(workspace, path, params.position, token);
      return (await answer(params, path, request, new Lines(workspace.documents.textOf(path)))) ?? null;
    });
  }

  private async currentView(path: string): Promise<ReturnType<Workspace["viewOf"]>> {
    const view = this.workspace.viewOf(path);
    if (view) await this.workspace.upToDate(view);
    return view;
  }

  private async workspaceSymbols(query: string): Promise<SymbolInformation[]> {
    const { workspace } = this;
    const wanted = query.toLowerCase().split("::").at(-1) ?? "";
    if (workspace.views.size === 0) for (const folder of workspace.folders) workspace.viewOf(`${folder}/any`);
    const [first] = workspace.views.values();
    const units = (first ? await workspace.viewsAround(first) : []).flatMap((view) => view.allUnits);
    const symbols = units.flatMap((unit) => {
      const path = unit.file?.path ?? "";
      const text = workspace.documents.textOf(path);
      if (!fromBytes(text).toLowerCase().includes(wanted)) return [];
      return flattened(symbolsIn(text) ?? [], workspace.documents.uriOf(path), isImportable(unit) ? unit.name : "");
    });
    return distinct(symbols.filter(({ name }) => name.toLowerCase().includes(wanted))).slice(0, MAX_SYMBOLS);
  }

  private listenToRequests(): void {
    const { workspace, publisher } = this;
    this.on("hover", (_, __, request) => request.hover());
    this.on("signatureHelp", (_, __, request) => request.signatureHelp());
    this.on("declaration", (_, __, request) => request.related("declaration"));
    this.on("typeDefinition", (_, __, request) => request.related("typeDefinition"));
    this.on("implementation", (_, __, request) => request.implementation());
    this.on("documentHighlight", (_, __, request) => request.highlights());
    this.on("references", ({ context }, _, request) => request.references(context?.includeDeclaration ?? true));
    this.on("prepareRename", (_, __, request) => request.prepareRename());
    this.on("rename", ({ newName }, _, request) => request.rename(newName));
    this.on("definition", async ({ position }, path, request, lines) => {
      const name = importAt(lines, position);
      const view = name && (await this.currentView(path));
      return view ? [importedAt(view, workspace.documents, lines, name) ?? []].flat() : await request.definition();
    });
    this.on("completion", async ({ position, context }, path, request, lines) => {
      const name = importAt(lines, position);
      const view = name && (await this.currentView(path));
      return view
        ? { isIncomplete: false, items: completeImport(view, path, lines, name) }
        : await request.completion(context);
    });
    this.on("codeAction", async ({ range, textDocument: { uri } }, path, _, lines) => {
      const view = await this.currentView(path);
      const here = publisher
        .foundIn(path)
        .filter(
          ({ diagnostic: { range: own } }) => own.start.line <= range.end.line && range.start.line <= own.end.line,
        );
      const actions = here.flatMap(({ diagnostic, fixes }) => [
        ...(view ? importFixes(view, path, uri, lines, diagnostic) : []),
        ...fixes,
      ]);
      return [...new Map(actions.map((action) => [action.title, action])).values()];
    });
    this.on("documentSymbol", ({ textDocument: { uri } }, path, _, { text }) => {
      const symbols = symbolsIn(text) ?? this.outlines.get(path) ?? [];
      this.outlines.set(path, symbols);
      return this.wantsTrees ? symbols : flattened(symbols, uri, "");
    });
    this.on("formatting", async (_, path, __, lines) => {
      const formatted = await formatText(path, lines.text).catch((thrown) =>
        thrown instanceof Failure ? this.warn(thrown.message) : Promise.reject(thrown),
      );
      return formatted === undefined || formatted === lines.text
        ? []
        : [{ range: lines.rangeOf({ start: 0, end: lines.text.length }), newText: fromBytes(formatted) }];
    });
    this.connection.onRequest("workspace/symbol", ({ query }: { query: string }) => this.workspaceSymbols(query));
  }

  listen(): void {
    const { connection, workspace } = this;
    const exit = (): void => {
      workspace.clangd?.stop();
      process.exit(this.isShutDown ? 0 : 1);
    };
    connection.onRequest("initialize", (params: Initialize) => this.initialize(params));
    connection.onNotification("initialized", () => {
      if (!workspace.clangd)
        this.warn("clangd was not found, so there are only lev's own messages; `lev doctor` says how to get it");
    });
    connection.onRequest("shutdown", () => {
      this.isShutDown = true;
      return null;
    });
    connection.onNotification("exit", exit);
    connection.onClose(exit);
    process.on("exit", () => workspace.clangd?.stop());
    // A write to a clangd that has just exited fails asynchronously. The exit itself is handled in `Clangd`.
    process.on("unhandledRejection", this.logError);
    this.listenToDocuments();
    this.listenToRequests();
    void this.pollOutsideInputs();
    connection.listen();
  }
}

export function serve(clangd: string | undefined): void {
  observeUntracked();
  new Server(createMessageConnection(process.stdin, process.stdout), clangd).listen();
}
