// From the preview back to the source.
import * as vscode from "vscode";
import type { Location, Participant } from "./messages";

export function rangeOf({ range: { start, end } }: Location): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

function shows(editor: vscode.TextEditor, location: Location): boolean {
  return editor.document.uri.toString() === vscode.Uri.parse(location.uri).toString();
}

/** Selects the place in an editor that shows its file, or else in one that leaves `keep` in view. */
export async function reveal(location: Location, keep?: vscode.ViewColumn): Promise<void> {
  const editor = vscode.window.visibleTextEditors.find((each) => shows(each, location));
  const other = keep === vscode.ViewColumn.One ? vscode.ViewColumn.Two : vscode.ViewColumn.One;
  await vscode.window.showTextDocument(vscode.Uri.parse(location.uri), {
    viewColumn: editor?.viewColumn ?? other,
    selection: rangeOf(location),
  });
}

/** Outlines in the source what each participant is about to do. */
export class PlaceMarks implements vscode.Disposable {
  private participants: Participant[] = [];
  private readonly usual = outline("editor.stackFrameHighlightBackground", "focusBorder");
  private readonly faulty = outline("inputValidation.errorBackground", "editorError.foreground");
  private readonly editors = vscode.window.onDidChangeVisibleTextEditors(() => this.paint());

  set(participants: Participant[]): void {
    this.participants = participants;
    this.paint();
  }

  dispose(): void {
    this.usual.dispose();
    this.faulty.dispose();
    this.editors.dispose();
  }

  private paint(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      editor.setDecorations(this.usual, this.marks(editor, false));
      editor.setDecorations(this.faulty, this.marks(editor, true));
    }
  }

  private marks(editor: vscode.TextEditor, atFault: boolean): vscode.DecorationOptions[] {
    return this.participants
      .filter((participant) => participant.atFault === atFault)
      .flatMap(({ name, state, actions }) =>
        actions.flatMap(({ text, step, location }) => {
          if (step.failure || !location || !shows(editor, location)) {
            return [];
          }
          const hoverMessage = new vscode.MarkdownString().appendText(`${name}: ${state} ${text}`);
          return [{ range: rangeOf(location), hoverMessage }];
        }),
      );
  }
}

function outline(background: string, border: string): vscode.TextEditorDecorationType {
  return vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor(background),
    outline: "1px solid",
    outlineColor: new vscode.ThemeColor(border),
    borderRadius: "2px",
    overviewRulerColor: new vscode.ThemeColor(border),
  });
}
