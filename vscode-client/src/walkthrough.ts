// The examples that the walkthrough opens. Each is the first block of code on its step's page.
import * as vscode from "vscode";

const PAGES = ["write", "race"];

export function registerWalkthrough(context: vscode.ExtensionContext): void {
  context.subscriptions.push(
    vscode.commands.registerCommand("chorister.openExample", async (wanted?: unknown) => {
      const name = PAGES.find((each) => each === wanted) ?? "write";
      const page = vscode.Uri.joinPath(context.extensionUri, "media/walkthrough", `${name}.md`);
      const text = new TextDecoder().decode(await vscode.workspace.fs.readFile(page));
      const content = /```chorister-lt\r?\n([^`]*)```/.exec(text)?.[1];
      await vscode.window.showTextDocument(
        await vscode.workspace.openTextDocument({ content, language: "chorister-lt" }),
      );
    }),
  );
}
