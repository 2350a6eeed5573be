// The commands that ask the server for a text and open it beside its source.
import { basename } from "node:path";
import * as vscode from "vscode";
import { targetDocument } from "./documents";
import { messageOf, plain } from "./messages";
import type { Request } from "./server";

/** `protocols` is there if the file has several, and the server must be told which one. */
export interface Refusal {
  reason: string;
  protocols?: string[];
}

type Answer = { text: string; language: string } | Refusal;

export function registerResults(context: vscode.ExtensionContext, request: Request): void {
  context.subscriptions.push(
    vscode.commands.registerCommand("chorister.synthesise", (uri?: unknown) =>
      synthesise(request, uri),
    ),
    vscode.commands.registerCommand("chorister.project", (uri?: unknown, protocol?: unknown) =>
      project(request, uri, protocol),
    ),
  );
}

async function synthesise(request: Request, uri: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return void vscode.window.showWarningMessage("Open a system (a .lt file) to synthesise it.");
  }
  const argument = { uri: document.uri.toString() };
  void explain(document, await openAnswer(request, "chorister.server.synthesise", argument));
}

async function project(request: Request, uri: unknown, protocol: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return void vscode.window.showWarningMessage("Open a global type (a .gt file) to project it.");
  }
  const which = typeof protocol === "string" ? { protocol } : { position: cursorIn(document) };
  const argument = { uri: document.uri.toString(), ...which };
  const refusal = await openAnswer(request, "chorister.server.project", argument);
  if (!refusal?.protocols) {
    return void explain(document, refusal);
  }
  const picked = await vscode.window.showQuickPick(refusal.protocols, {
    placeHolder: "Which protocol?",
  });
  if (picked !== undefined) {
    await project(request, document.uri, picked);
  }
}

function cursorIn(document: vscode.TextDocument): { line: number; character: number } | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor?.document !== document) {
    return undefined;
  }
  const { line, character } = editor.selection.active;
  return { line, character };
}

export async function explain(document: vscode.TextDocument, refusal?: Refusal): Promise<void> {
  if (!refusal) {
    return;
  }
  const message = plain(`${basename(document.fileName)}: ${refusal.reason}`);
  // Without a button, VS Code shows only the first line of a message.
  const button = vscode.languages.getDiagnostics(document.uri).length > 0 ? "Show Problems" : "OK";
  if ((await vscode.window.showWarningMessage(message, button)) === "Show Problems") {
    await vscode.commands.executeCommand("workbench.panel.markers.view.focus");
  }
}

/** Opens the server's answer as a new untitled buffer, or returns its refusal. */
export async function openAnswer(
  request: Request,
  command: string,
  argument: object,
): Promise<Refusal | undefined> {
  const answer = await request<Answer>(command, argument).catch((error: unknown) => ({
    reason: messageOf(error),
  }));
  if ("reason" in answer) {
    return answer;
  }
  const result = await vscode.workspace.openTextDocument({
    content: answer.text,
    language: ["lt", "gt"].includes(answer.language) ? `chorister-${answer.language}` : "plaintext",
  });
  await vscode.window.showTextDocument(result, vscode.ViewColumn.Beside);
  return undefined;
}
