// "Chorister: Export Protocol".
import * as vscode from "vscode";
import { targetDocument } from "./documents";
import { explain, openAnswer } from "./results";
import type { Request } from "./server";

const NOTATIONS = [
  { label: "Scribble", description: "for scribble-java", to: "scribble" },
  { label: "nuScr", description: "Scribble with no module and no type declarations", to: "nuscr" },
  { label: "kmc's types", description: "a local type for each participant", to: "kmc" },
  { label: "kmc's machines", description: "an automaton for each participant", to: "fsm" },
  { label: "Promela", description: "a model for SPIN", to: "promela" },
];

export function registerExport(context: vscode.ExtensionContext, request: Request): void {
  context.subscriptions.push(
    vscode.commands.registerCommand("chorister.exportProtocol", (uri?: unknown) =>
      exportFile(request, uri),
    ),
  );
}

async function exportFile(request: Request, uri: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return void vscode.window.showWarningMessage("Open a .lt or .gt file to export it.");
  }
  const notation = await vscode.window.showQuickPick(NOTATIONS, { placeHolder: "Which notation?" });
  if (!notation) {
    return;
  }
  const convert = (protocol?: string) =>
    openAnswer(request, "chorister.server.convert", {
      uri: document.uri.toString(),
      to: notation.to,
      protocol,
    });
  let refusal = await convert();
  if (refusal?.protocols) {
    const picked = await vscode.window.showQuickPick(refusal.protocols, {
      placeHolder: "Which protocol?",
    });
    refusal = picked === undefined ? undefined : await convert(picked);
  }
  void explain(document, refusal);
}
