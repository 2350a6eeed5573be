// "Chorister: Import Protocol".
import { extname } from "node:path";
import * as vscode from "vscode";
import { ensureSaved, givenUri } from "./documents";
import { plain } from "./messages";
import { openAnswer } from "./results";
import type { Request } from "./server";

const COMMAND = "chorister.importProtocol";
const EXTENSIONS = ["scr", "nuscr", "kmc", "fsm", "txt"];

export function registerImport(context: vscode.ExtensionContext, request: Request): void {
  context.subscriptions.push(
    vscode.commands.registerCommand(COMMAND, async (uri?: unknown) =>
      importFile(request, givenUri(uri) ?? activeForeignFile() ?? (await pickFile())),
    ),
  );
}

async function importFile(request: Request, uri: vscode.Uri | undefined): Promise<void> {
  if (!uri || !(await ensureSaved(uri, "Save and Import"))) {
    return;
  }
  const refusal = await openAnswer(request, "chorister.server.convert", { uri: uri.toString() });
  if (!refusal) {
    return;
  }
  if (await vscode.window.showWarningMessage(plain(refusal.reason), "Pick Another File")) {
    await importFile(request, await pickFile());
  }
}

function activeForeignFile(): vscode.Uri | undefined {
  const uri = vscode.window.activeTextEditor?.document.uri;
  const isForeign =
    uri?.scheme === "file" && EXTENSIONS.includes(extname(uri.path).slice(1).toLowerCase());
  return isForeign ? uri : undefined;
}

async function pickFile(): Promise<vscode.Uri | undefined> {
  const picked = await vscode.window.showOpenDialog({
    title: "Import a Scribble or kmc protocol",
    openLabel: "Import",
    filters: { "Scribble and kmc": EXTENSIONS, "All files": ["*"] },
  });
  return picked?.[0];
}
