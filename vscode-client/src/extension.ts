import * as vscode from "vscode";
import { registerExport } from "./exporting";
import { registerImport } from "./importing";
import { registerPreview } from "./preview";
import { registerReplay } from "./replay";
import { registerResults } from "./results";
import { Server } from "./server";
import { Status } from "./status";
import { registerWalkthrough } from "./walkthrough";

let server: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("Chorister", { log: true });
  const status = new Status();
  const own = new Server(context, status, log);
  const request = own.request.bind(own);
  server = own;

  context.subscriptions.push(
    log,
    status,
    vscode.commands.registerCommand("chorister.restartServer", () => own.restart()),
    vscode.commands.registerCommand("chorister.showLog", () => log.show(true)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => own.restart()),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("chorister.pythonPath")) {
        await own.restart();
      }
    }),
  );
  registerResults(context, request);
  registerWalkthrough(context);
  registerImport(context, request);
  registerExport(context, request);
  registerReplay(context, request, registerPreview(context, request));
  void own.restart();
}

export async function deactivate(): Promise<void> {
  await server?.stop();
}
