// The commands that ask the server for a text and open it beside its source.
import { basename, posix } from "node:path";
import * as vscode from "vscode";
import { RESULT_SCHEME, targetDocument } from "./documents";
import { messageOf, plain } from "./messages";
import type { Request } from "./server";

export interface Refusal {
  reason: string;
  /** The file has several, and the server must be told which one. */
  protocols?: string[];
  /** The system has no choreography, but its diagram shows sample runs. */
  samples?: boolean;
}

interface Result {
  text: string;
  language: string;
}

/** What each read-only tab shows, by its URI. */
const texts = new Map<string, string>();
const changes = new vscode.EventEmitter<vscode.Uri>();

export function registerResults(context: vscode.ExtensionContext, request: Request): void {
  context.subscriptions.push(
    vscode.workspace.registerTextDocumentContentProvider(RESULT_SCHEME, {
      onDidChange: changes.event,
      provideTextDocumentContent: (uri) =>
        texts.get(uri.toString()) ?? "// This result is from an earlier session. Ask for it again.\n",
    }),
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
  const open = besideSource(document, "choreography");
  void explain(document, await openAnswer(request, "chorister.server.synthesise", argument, open));
}

async function project(request: Request, uri: unknown, protocol: unknown): Promise<void> {
  const document = await targetDocument(uri);
  if (!document) {
    return void vscode.window.showWarningMessage("Open a global type (a .gt file) to project it.");
  }
  const which = typeof protocol === "string" ? { protocol } : { position: cursorIn(document) };
  const argument = { uri: document.uri.toString(), ...which };
  const open = besideSource(document, "projections");
  const refusal = await openAnswer(request, "chorister.server.project", argument, open);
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
  if (refusal.samples) {
    await vscode.commands.executeCommand("chorister.showDiagram", document.uri);
    return void vscode.window.showInformationMessage(message, "OK");
  }
  // Without a button, VS Code shows only the first line of a message.
  const button = vscode.languages.getDiagnostics(document.uri).length > 0 ? "Show Problems" : "OK";
  if ((await vscode.window.showWarningMessage(message, button)) === "Show Problems") {
    await vscode.commands.executeCommand("workbench.panel.markers.view.focus");
  }
}

/** Opens the server's answer, or returns its refusal. */
export async function openAnswer(
  request: Request,
  command: string,
  argument: object,
  open = asNewFile,
): Promise<Refusal | undefined> {
  const answer = await request<Result | Refusal>(command, argument).catch((error: unknown) => ({
    reason: messageOf(error),
  }));
  if ("reason" in answer) {
    return answer;
  }
  const options = { viewColumn: vscode.ViewColumn.Beside, preview: false };
  await vscode.window.showTextDocument(await open(answer), options);
  return undefined;
}

/** An untitled buffer, for a conversion: the user means to keep that. */
function asNewFile({ text, language }: Result): Thenable<vscode.TextDocument> {
  return vscode.workspace.openTextDocument({
    content: text,
    language: ["lt", "gt"].includes(language) ? `chorister-${language}` : "plaintext",
  });
}

/** A read-only tab that is named after its source, and closes without a question. */
function besideSource(source: vscode.TextDocument, what: string): typeof asNewFile {
  return ({ text, language }) => {
    const { dir, name } = posix.parse(source.uri.path);
    const path = posix.join("/", dir, `${name}.${what}.${language}`);
    const uri = vscode.Uri.from({ scheme: RESULT_SCHEME, path });
    texts.set(uri.toString(), text);
    changes.fire(uri);
    return vscode.workspace.openTextDocument(uri);
  };
}
