// The status bar item, shown beside our documents.
import * as vscode from "vscode";
import { isServed } from "./documents";

/** The server's notification `chorister/status`. */
export interface Activity {
  uri: string;
  state: "working" | "idle";
  message: string;
}

type Health = { kind: "starting" } | { kind: "running" | "stopped"; detail: string };

export class Status implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    "status",
    vscode.StatusBarAlignment.Right,
  );
  private readonly activities = new Map<string, Activity>();
  private readonly listeners = [
    vscode.window.onDidChangeActiveTextEditor(() => this.render()),
    // A change of language closes the document and opens it again.
    vscode.workspace.onDidOpenTextDocument(() => this.render()),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => this.activities.delete(uri.toString())),
  ];
  private health: Health = { kind: "starting" };

  constructor() {
    this.item.name = "Chorister";
    this.item.command = "chorister.showLog";
  }

  setHealth(health: Health): void {
    this.health = health;
    if (health.kind !== "running") {
      this.activities.clear();
    }
    this.render();
  }

  setActivity(activity: Activity): void {
    this.activities.set(vscode.Uri.parse(activity.uri).toString(), activity);
    this.render();
  }

  dispose(): void {
    vscode.Disposable.from(this.item, ...this.listeners).dispose();
  }

  private render(): void {
    const document = vscode.window.activeTextEditor?.document;
    if (!document || !isServed(document)) {
      return this.item.hide();
    }
    const { health } = this;
    this.item.text = label(health, this.activities.get(document.uri.toString()));
    this.item.tooltip = health.kind === "starting" ? "The server is starting." : health.detail;
    this.item.backgroundColor =
      health.kind === "stopped" ? new vscode.ThemeColor("statusBarItem.errorBackground") : undefined;
    this.item.show();
  }
}

function label(health: Health, activity: Activity | undefined): string {
  switch (health.kind) {
    case "starting":
      return "$(loading~spin) Chorister: starting";
    case "stopped":
      return "$(error) Chorister: stopped";
    case "running": {
      const icon = activity?.state === "working" ? "$(loading~spin) " : "";
      return `${icon}Chorister: ${activity?.message || "ready"}`;
    }
  }
}
