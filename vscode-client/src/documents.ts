// Which documents are ours, and which one a command is about.
import * as vscode from "vscode";
import { plain } from "./messages";

const LANGUAGES = ["chorister-lt", "chorister-gt"];

/** The scheme of the read-only tabs that show a choreography or projections. */
export const RESULT_SCHEME = "chorister-result";

/** The documents that the server sees. Old revisions in a diff view, for one, are left out. */
export const SERVED = LANGUAGES.flatMap((language) => [
  { language, scheme: "file" },
  { language, scheme: "untitled" },
  { language, scheme: RESULT_SCHEME },
]);

export function isServed(document: vscode.TextDocument): boolean {
  return vscode.languages.match(SERVED, document) > 0;
}

/** The URI that a command was given: menus pass an object, and the server's lenses pass text. */
export function givenUri(argument: unknown): vscode.Uri | undefined {
  if (typeof argument === "string") {
    return vscode.Uri.parse(argument);
  }
  return argument instanceof vscode.Uri ? argument : undefined;
}

/** The served document that a command was given, or else the active one. */
export async function targetDocument(argument: unknown): Promise<vscode.TextDocument | undefined> {
  const uri = givenUri(argument);
  const document = uri
    ? await vscode.workspace.openTextDocument(uri)
    : vscode.window.activeTextEditor?.document;
  return document && isServed(document) ? document : undefined;
}

/** The server reads the file from disk, so unsaved edits must get there first. */
export async function ensureSaved(uri: vscode.Uri, button: string): Promise<boolean> {
  const open = vscode.workspace.textDocuments.find((it) => it.uri.toString() === uri.toString());
  if (!open?.isDirty) {
    return true;
  }
  const question = `${vscode.workspace.asRelativePath(uri)} has unsaved changes.`;
  const agreed = await vscode.window.showInformationMessage(plain(question), button);
  return agreed !== undefined && (await open.save());
}
