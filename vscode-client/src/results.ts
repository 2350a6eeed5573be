// The commands that ask the server for a text and open it beside its source.
import * as vscode from "vscode";
import { targetDocument } from "./documents";
import { messageOf, plain } from "./messages";
import type { Request } from "./server";

/** `protocols` is there if the file has several, and the server must be told which one. */
interface Refusal {
  reason: string;
  protocols?: string[];
}

type Answer = { text: string; language: "gt" | "lt" } | Refusal;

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
    return refuse("Open a system of local types (a .lt file) to synthesise its choreography.");
  }
  const argument = { uri: document.uri.toString() };
  refuse((await openAnswer(request, "chorister.server.synthesise", argument))?.reason);
}

async function project(request: Request, uri: unknown, protocol: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return refuse("Open a global type (a .gt file) to project it.");
  }
  const which = typeof protocol === "string" ? { protocol } : { position: cursorIn(document) };
  const argument = { uri: document.uri.toString(), ...which };
  const refusal = await openAnswer(request, "chorister.server.project", argument);
  if (!refusal?.protocols) {
    return refuse(refusal?.reason);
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

function refuse(reason: string | undefined): void {
  if (reason !== undefined) {
    void vscode.window.showWarningMessage(plain(reason));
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
    language: `chorister-${answer.language}`,
  });
  await vscode.window.showTextDocument(result, vscode.ViewColumn.Beside);
  return undefined;
}
