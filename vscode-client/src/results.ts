// The commands that ask the server for a text and open it beside its source.
import * as vscode from "vscode";
import { targetDocument } from "./documents";
import { messageOf, plain } from "./messages";
import type { Request } from "./server";

type Answer = { text: string; language: "gt" | "lt" } | { reason: string };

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
  refuse(await openAnswer(request, "chorister.server.synthesise", argument));
}

async function project(request: Request, uri: unknown, protocol: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return refuse("Open a global type (a .gt file) to project it.");
  }
  const which = typeof protocol === "string" ? { protocol } : { position: cursorIn(document) };
  const argument = { uri: document.uri.toString(), ...which };
  refuse(await openAnswer(request, "chorister.server.project", argument));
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

/** Opens the server's answer as a new untitled buffer, or returns the reason why there is none. */
export async function openAnswer(
  request: Request,
  command: string,
  argument: object,
): Promise<string | undefined> {
  const answer = await request<Answer>(command, argument).catch((error: unknown) => ({
    reason: messageOf(error),
  }));
  if ("reason" in answer) {
    return answer.reason;
  }
  const result = await vscode.workspace.openTextDocument({
    content: answer.text,
    language: `chorister-${answer.language}`,
  });
  await vscode.window.showTextDocument(result, vscode.ViewColumn.Beside);
  return undefined;
}
