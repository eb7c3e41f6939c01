// An editor, as far as a language server can tell.
import { spawn } from "node:child_process";
import { relative } from "node:path";
import { createMessageConnection } from "vscode-jsonrpc/node";
import { LEV } from "./sandbox.ts";

const CAPABILITIES = {
  textDocument: {
    hover: { contentFormat: ["markdown"] },
    documentSymbol: { hierarchicalDocumentSymbolSupport: true },
  },
};

export class Editor {
  texts = new Map();
  version = 0;
  diagnostics = new Map();
  messages = [];
  /** Everything that the server has sent. */
  traffic = "";

  static async start(sandbox, ...args) {
    const editor = new Editor(sandbox, args);
    const rootUri = editor.uriOf(".");
    await editor.connection.sendRequest("initialize", { processId: process.pid, rootUri, capabilities: CAPABILITIES });
    await editor.connection.sendNotification("initialized", {});
    return editor;
  }

  constructor(sandbox, args) {
    this.sandbox = sandbox;
    const env = { ...process.env, ...sandbox.env };
    this.child = spawn(LEV, ["lsp", ...args], { cwd: sandbox.cwd, env, stdio: ["pipe", "pipe", "ignore"] });
    this.exited = new Promise((resolve) => this.child.once("exit", resolve));
    this.child.stdout.on("data", (chunk) => {
      this.traffic += chunk;
    });
    this.connection = createMessageConnection(this.child.stdout, this.child.stdin);
    this.connection.onNotification("textDocument/publishDiagnostics", ({ uri, ...rest }) =>
      this.diagnostics.set(this.pathOf(uri), rest),
    );
    for (const method of ["window/showMessage", "window/logMessage"])
      this.connection.onNotification(method, ({ message }) => this.messages.push(message));
    this.connection.listen();
  }

  async [Symbol.asyncDispose]() {
    await this.connection.sendRequest("shutdown");
    await this.connection.sendNotification("exit");
    await this.exited;
    this.connection.dispose();
  }

  uriOf(path) {
    return Bun.pathToFileURL(this.sandbox.path(path)).href;
  }

  pathOf(uri) {
    return relative(this.sandbox.cwd, Bun.fileURLToPath(uri));
  }

  textOf(path) {
    return this.texts.get(path)?.text ?? this.sandbox.read(path);
  }

  /** Opens the file if need be. Nothing is saved. */
  set(path, text = this.textOf(path)) {
    const textDocument = { uri: this.uriOf(path), version: ++this.version };
    if (this.texts.has(path))
      this.connection.sendNotification("textDocument/didChange", { textDocument, contentChanges: [{ text }] });
    else
      this.connection.sendNotification("textDocument/didOpen", {
        textDocument: { ...textDocument, text, languageId: "cppl" },
      });
    this.texts.set(path, { text, version: this.version });
  }

  type(path, before, after) {
    if (!this.textOf(path).includes(before)) throw new Error(`${path} has no ${before}`);
    this.set(
      path,
      this.textOf(path).replace(before, () => after),
    );
  }

  /** `place` is a piece of the file, with `|` where the cursor is. */
  ask(method, path, place = "|", more = {}) {
    const text = this.textOf(path);
    const found = text.indexOf(place.replace("|", ""));
    if (found < 0) throw new Error(`${path} has no ${place}`);
    const lines = text.slice(0, found + place.indexOf("|")).split("\n");
    const position = { line: lines.length - 1, character: lines.at(-1).length };
    const params = { textDocument: { uri: this.uriOf(path) }, position, range: { start: position, end: position } };
    return this.connection.sendRequest(`textDocument/${method}`, { ...params, ...more });
  }

  /** As `path:line text`, with the text that the range covers. */
  show({ uri, range: { start, end } }) {
    const path = this.pathOf(uri);
    return `${path}:${start.line + 1} ${this.textOf(path).split("\n")[start.line].slice(start.character, end.character)}`;
  }

  async places(...question) {
    return (await this.ask(...question)).map((location) => this.show(location)).sort();
  }

  apply({ changes }) {
    for (const [uri, edits] of Object.entries(changes)) {
      const lines = this.textOf(this.pathOf(uri)).split("\n");
      for (const { range, newText } of edits.toSorted((a, b) => b.range.start.character - a.range.start.character)) {
        const line = lines[range.start.line];
        lines[range.start.line] = line.slice(0, range.start.character) + newText + line.slice(range.end.character);
      }
      this.set(this.pathOf(uri), lines.join("\n"));
    }
  }

  /** Waits until the file's diagnostics, one to a line as `path:line text: message`, match. */
  async sees(path, pattern) {
    const now = () => {
      const { version, diagnostics } = this.diagnostics.get(path) ?? {};
      if (!diagnostics || version !== this.texts.get(path)?.version) return "(none yet)";
      const uri = this.uriOf(path);
      return diagnostics.map(({ range, message }) => `${this.show({ uri, range })}: ${message}`).join("\n");
    };
    for (const end = Date.now() + 30_000; !pattern.test(now()); await Bun.sleep(20))
      if (Date.now() > end) throw new Error(`${path}: wanted ${pattern}, got:\n${now()}\n${this.messages.join("\n")}`);
  }
}
