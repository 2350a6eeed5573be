// The walkthrough's buttons. An example is the first block of code on its step's page.
import * as vscode from "vscode";

/** The steps that show a result of the first example, with the command that gives it. */
const RESULTS = new Map<unknown, string>([
  ["choreography", "chorister.synthesise"],
  ["diagram", "chorister.showDiagram"],
]);

export function registerWalkthrough(context: vscode.ExtensionContext): void {
  const opened = new Map<string, vscode.TextDocument>();

  /** The user's edits are kept for as long as the example is open. */
  async function example(name: string): Promise<vscode.TextDocument> {
    let document = opened.get(name);
    if (!document || document.isClosed) {
      const page = vscode.Uri.joinPath(context.extensionUri, "media/walkthrough", `${name}.md`);
      const text = new TextDecoder().decode(await vscode.workspace.fs.readFile(page));
      const content = /```chorister-lt\r?\n([^`]*)```/.exec(text)?.[1];
      document = await vscode.workspace.openTextDocument({ content, language: "chorister-lt" });
      opened.set(name, document);
    }
    return document;
  }

  context.subscriptions.push(
    vscode.commands.registerCommand("chorister.openExample", async (step?: unknown) => {
      const document = await example(step === "race" ? step : "write");
      const command = RESULTS.get(step);
      await (command
        ? vscode.commands.executeCommand(command, document.uri)
        : vscode.window.showTextDocument(document, vscode.ViewColumn.Beside));
    }),
  );
}
