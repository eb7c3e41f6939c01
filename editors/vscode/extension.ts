// Starts `lev lsp` for `.cppl` files.
import { type ExtensionContext, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

export async function activate(context: ExtensionContext): Promise<void> {
  const command = workspace.getConfiguration("lev").get("path", "lev");
  const features = workspace.getConfiguration("lev").get<string[]>("features", []);
  const fileEvents = workspace.createFileSystemWatcher("**/{*.cppl,*.h,*.hpp,levitation.toml,levitation.lock}");
  const client = new LanguageClient(
    "lev",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ scheme: "file", language: "cppl" }],
      synchronize: { fileEvents },
      initializationOptions: { features },
    },
  );
  context.subscriptions.push(fileEvents, client);
  await client.start();
}
