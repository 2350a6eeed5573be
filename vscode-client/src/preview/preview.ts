// One preview: a webview beside its source.
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf, plain } from "../messages";
import type { Request } from "../server";
import type { Intent, Picture, Step } from "./messages";
import { page } from "./page";
import { Session } from "./session";
import { PlaceMarks, reveal } from "./source";

const PAUSE_IN_TYPING_MS = 150;

export class Preview {
  private readonly panel: vscode.WebviewPanel;
  private readonly session: Session;
  private readonly marks = new PlaceMarks();
  private timer: NodeJS.Timeout | undefined;
  private visible = true;
  private closed = false;

  constructor(
    extension: vscode.Uri,
    private readonly source: vscode.Uri,
    request: Request,
    onClose: () => void,
  ) {
    this.session = new Session(source.toString(), request, () => this.show());
    this.panel = vscode.window.createWebviewPanel(
      "chorister.preview",
      `Diagram: ${path.posix.basename(source.path)}`,
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      {
        enableScripts: true,
        enableForms: false,
        retainContextWhenHidden: true,
        localResourceRoots: ["dist", "media"].map((name) => vscode.Uri.joinPath(extension, name)),
      },
    );
    this.panel.webview.html = page(this.panel.webview, extension);
    this.panel.webview.onDidReceiveMessage((intent: Intent) =>
      this.obey(intent).catch((error: unknown) =>
        vscode.window.showErrorMessage(plain(messageOf(error))),
      ),
    );
    this.panel.onDidChangeViewState(() => {
      if (this.visible !== this.panel.visible) {
        this.visible = this.panel.visible;
        this.marks.set([]);
        this.refreshSoon();
      }
    });
    this.panel.onDidDispose(() => {
      this.closed = true;
      clearTimeout(this.timer);
      this.marks.dispose();
      onClose();
    });
  }

  get active(): boolean {
    return this.panel.active;
  }

  showDiagram(protocol: string | undefined): void {
    this.panel.reveal(this.panel.viewColumn ?? vscode.ViewColumn.Beside, true);
    this.session.look({ protocol });
  }

  /** Shows a picture that was made elsewhere, as one more view. */
  showPicture(title: string, picture: Picture): void {
    this.panel.reveal(this.panel.viewColumn ?? vscode.ViewColumn.Beside, true);
    this.session.guest = { title, picture };
    this.session.look({ view: title });
  }

  /** After an edit, the links of such a picture would lead to the wrong places. */
  forgetPicture(): void {
    this.session.guest = undefined;
  }

  /** The preview takes the focus, so that the keys step at once. */
  showTrace(trace: Step[], protocol: string | undefined): void {
    this.panel.reveal(this.panel.viewColumn ?? vscode.ViewColumn.Beside, false);
    this.session.startStepping(trace, protocol);
  }

  /** A hidden preview catches up when it is shown again. */
  refreshSoon(): void {
    clearTimeout(this.timer);
    if (this.visible) {
      this.timer = setTimeout(() => this.session.refresh(), PAUSE_IN_TYPING_MS);
    }
  }

  close(): void {
    this.panel.dispose();
  }

  private show(): void {
    if (!this.closed) {
      const scene = this.session.scene;
      const current = this.visible && scene.problem === undefined;
      this.marks.set((current && scene.stepping?.moment?.participants) || []);
      void this.panel.webview.postMessage(scene);
    }
  }

  private async obey(intent: Intent): Promise<void> {
    switch (intent.kind) {
      case "ready":
        return this.show();
      case "view":
        return this.session.look({ view: intent.view });
      case "toggleStepping":
        return this.session.toggleStepping();
      case "take":
        return this.session.take(intent.step, intent.from);
      case "go":
        return this.session.go(intent.to);
      case "move":
        return this.session.move(intent.by);
      case "reveal":
        return reveal(intent.location, this.panel.viewColumn);
      case "save":
        return this.save(intent.svg);
    }
  }

  private async save(svg: string): Promise<void> {
    const { dir, name } = path.posix.parse(this.source.path);
    const folder =
      this.source.scheme === "untitled"
        ? vscode.workspace.workspaceFolders?.[0]?.uri
        : this.source.with({ path: dir });
    const target = await vscode.window.showSaveDialog({
      title: "Save Diagram",
      defaultUri: folder && vscode.Uri.joinPath(folder, `${name}.svg`),
      filters: { SVG: ["svg"] },
    });
    if (target) {
      await vscode.workspace.fs.writeFile(target, Buffer.from(svg, "utf8"));
    }
  }
}
