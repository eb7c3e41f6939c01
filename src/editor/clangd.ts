// Runs clangd as a child process. If it exits, the next use starts another, and the files are opened again.
import { type ChildProcess, spawn } from "node:child_process";
import { type CancellationToken, createMessageConnection, type MessageConnection } from "vscode-jsonrpc/node";
import type { Diagnostic } from "vscode-languageserver-types";
import { fromBytes } from "../support/text.ts";
import type { ClangdSetup } from "../toolchain/clangd.ts";
import { withStandardName } from "../toolchain/flags.ts";
import type { ClangdInput } from "./project-view.ts";

export interface OpenFile extends ClangdInput {
  uri: string;
  version: number;
  /** Resolves once clangd has parsed this version with the current headers. */
  parsed: PromiseWithResolvers<void>;
}

export interface ClangdEvents {
  onDiagnostics(opened: OpenFile, diagnostics: Diagnostic[]): void;
  /** `isFinal` is true if clangd keeps exiting, and so is not restarted for a while. */
  onExit(isFinal: boolean): void;
}

const MAX_EXITS_PER_MINUTE = 6;
const MAX_PARSE_MILLISECONDS = 60_000;

export class Clangd {
  /** The files that are open in clangd, by the path that clangd knows them under. */
  readonly opened = new Map<string, OpenFile>();
  private child: ChildProcess | undefined;
  private connection: Promise<MessageConnection> | undefined;
  private exitTimes: number[] = [];
  private versions = 0;
  private isStopped = false;

  constructor(
    private readonly setup: ClangdSetup,
    /** Those of the editor's capabilities that affect clangd's answers. */
    private readonly capabilities: object,
    private readonly events: ClangdEvents,
  ) {}

  get isSuspended(): boolean {
    this.exitTimes = this.exitTimes.filter((time) => Date.now() - time < 60_000);
    return this.isStopped || this.exitTimes.length >= MAX_EXITS_PER_MINUTE;
  }

  private async start(): Promise<MessageConnection> {
    const [program = "", ...args] = this.setup.command;
    const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
    const connection = createMessageConnection(child.stdout, child.stdin);
    this.child = child;
    const onEnd = (): void => {
      if (this.child !== child) return;
      [this.child, this.connection] = [undefined, undefined];
      connection.dispose();
      for (const { parsed } of this.opened.values()) parsed.resolve();
      this.opened.clear();
      this.exitTimes.push(Date.now());
      if (!this.isStopped) this.events.onExit(this.isSuspended);
    };
    child.once("exit", onEnd).once("error", onEnd);
    child.stdin.on("error", () => {});
    connection.onNotification(
      "textDocument/publishDiagnostics",
      ({ uri, version, diagnostics }: { uri: string; version?: number; diagnostics: Diagnostic[] }) => {
        const opened = this.opened.get(Bun.fileURLToPath(uri));
        if (!opened || opened.version !== version) return;
        this.events.onDiagnostics(opened, diagnostics);
        opened.parsed.resolve();
      },
    );
    connection.listen();
    await connection.sendRequest("initialize", {
      processId: process.pid,
      rootUri: null,
      capabilities: this.capabilities,
    });
    await connection.sendNotification("initialized", {});
    return connection;
  }

  private connect(): Promise<MessageConnection> {
    this.connection ??= this.start();
    return this.connection;
  }

  /** A failure to send is ignored, since all files are sent again when clangd restarts. */
  private notify(method: string, params: object): void {
    this.connect()
      .then((connection) => connection.sendNotification(method, params))
      .catch(() => {});
  }

  /** Opens or updates a file in clangd, unless it is unchanged. `isForced` makes clangd read the headers again. */
  open(input: ClangdInput, isForced = false): OpenFile {
    const { file, shadow, command, directory, context } = input;
    const earlier = this.opened.get(file);
    const isSameSetting = earlier?.context === context && earlier.command.join("\0") === command.join("\0");
    if (earlier && isSameSetting && !isForced && earlier.shadow.text === shadow.text)
      return Object.assign(earlier, input);
    const opened: OpenFile = {
      ...input,
      uri: Bun.pathToFileURL(file).href,
      version: ++this.versions,
      parsed: Promise.withResolvers(),
    };
    const { uri, version } = opened;
    const text = fromBytes(shadow.text);
    this.opened.set(file, opened);
    void opened.parsed.promise.then(earlier?.parsed.resolve);
    setTimeout(opened.parsed.resolve, MAX_PARSE_MILLISECONDS).unref();
    if (earlier?.command.join("\0") !== command.join("\0")) {
      const { version } = this.setup;
      const compilationCommand = command.map((flag) => withStandardName({ family: "clang", version }, flag));
      this.notify("workspace/didChangeConfiguration", {
        settings: { compilationDatabaseChanges: { [file]: { workingDirectory: directory, compilationCommand } } },
      });
    }
    if (isSameSetting && !isForced) {
      this.notify("textDocument/didChange", { textDocument: { uri, version }, contentChanges: [{ text }] });
    } else {
      // If the file stayed open, clangd would first answer from the old headers.
      if (earlier) this.notify("textDocument/didClose", { textDocument: { uri } });
      this.notify("textDocument/didOpen", { textDocument: { uri, version, text, languageId: "cpp" } });
    }
    return opened;
  }

  close({ file, uri, parsed }: OpenFile): void {
    parsed.resolve();
    if (this.opened.delete(file)) this.notify("textDocument/didClose", { textDocument: { uri } });
  }

  async request<T>(method: string, params: object, token: CancellationToken): Promise<T> {
    return await (await this.connect()).sendRequest<T>(method, params, token);
  }

  stop(): void {
    this.isStopped = true;
    this.child?.kill();
  }
}
