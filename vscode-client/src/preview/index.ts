// The commands that open a preview. Each file has at most one.
import * as vscode from "vscode";
import { isServed, targetDocument } from "../documents";
import type { Request } from "../server";
import type { Step } from "./messages";
import { Preview } from "./preview";

/** Gives the preview of a file, or of the active one, opening it if need be. */
export type OpenPreview = (uri?: unknown) => Promise<Preview | undefined>;

export function registerPreview(context: vscode.ExtensionContext, request: Request): OpenPreview {
  const previews = new Map<string, Preview>();

  async function open(argument: unknown): Promise<Preview | undefined> {
    const document = await targetDocument(argument);
    const active = [...previews.values()].find((preview) => preview.active);
    if (!document) {
      if (!active) {
        void vscode.window.showWarningMessage("Open a .lt or .gt file to see its diagram.");
      }
      return active;
    }
    const key = document.uri.toString();
    const preview =
      previews.get(key) ??
      new Preview(context.extensionUri, document.uri, request, () => previews.delete(key));
    previews.set(key, preview);
    return preview;
  }

  // Any of our files may be imported by one that is shown.
  const follow = () => previews.forEach((preview) => preview.refreshSoon());
  const files = vscode.workspace.createFileSystemWatcher("**/*.{lt,gt,LT,GT}");

  context.subscriptions.push(
    vscode.commands.registerCommand(
      "chorister.showDiagram",
      async (uri?: unknown, protocol?: unknown) =>
        (await open(uri))?.showDiagram(typeof protocol === "string" ? protocol : undefined),
    ),
    vscode.commands.registerCommand(
      "chorister.stepTrace",
      async (uri?: unknown, trace?: unknown, protocol?: unknown) =>
        (await open(uri))?.showTrace(
          Array.isArray(trace) ? (trace as Step[]) : [],
          typeof protocol === "string" ? protocol : undefined,
        ),
    ),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length > 0 && isServed(document)) {
        previews.forEach((preview) => preview.forgetPicture());
        follow();
      }
    }),
    vscode.workspace.onDidCloseTextDocument((document) => isServed(document) && follow()),
    // A file is checked afresh when a setting changes, too, and when the server restarts.
    vscode.languages.onDidChangeDiagnostics(({ uris }) =>
      uris.forEach((uri) => previews.get(uri.toString())?.refreshSoon()),
    ),
    files,
    files.onDidChange(follow),
    files.onDidCreate(follow),
    files.onDidDelete(follow),
    { dispose: () => previews.forEach((preview) => preview.close()) },
  );
  return open;
}
