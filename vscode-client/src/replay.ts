// "Chorister: Replay Log".
import { basename, dirname, resolve } from "node:path";
import * as vscode from "vscode";
import { ensureSaved, givenUri, isServed } from "./documents";
import { messageOf, plain } from "./messages";
import type { OpenPreview } from "./preview";
import type { Location, Picture } from "./preview/messages";
import { rangeOf } from "./preview/source";
import type { Refusal } from "./results";
import type { Request } from "./server";

interface Mark {
  uri: string;
  diagnostic: {
    range: Location["range"];
    message: string;
    severity: number;
    code: string;
    relatedInformation?: { location: Location; message: string }[];
  };
}

/** The answer to `chorister.server.replay`. The gravest mark in a log comes first. */
interface Replayed {
  summary: string;
  marks: Mark[];
  picture?: Picture;
  /** The branches that no session took. */
  untaken?: Location[];
}

export function registerReplay(
  context: vscode.ExtensionContext,
  request: Request,
  openPreview: OpenPreview,
): void {
  const marks = vscode.languages.createDiagnosticCollection("chorister-replay");
  let replayed: string[] = [];

  async function replay(source: vscode.Uri, logs: vscode.Uri[], protocol?: string): Promise<void> {
    const answer = await ask(request, source, logs, protocol);
    if ("reason" in answer) {
      if (!answer.protocols) {
        return void vscode.window.showWarningMessage(plain(answer.reason), "OK");
      }
      const placeHolder = "Which protocol?";
      const picked = await vscode.window.showQuickPick(answer.protocols, { placeHolder });
      return picked === undefined ? undefined : replay(source, logs, picked);
    }
    const first = answer.marks[0];
    if (first) {
      await show(
        source,
        first,
        answer.marks.find((mark) => String(vscode.Uri.parse(mark.uri)) === String(source)),
      );
    }
    if (answer.picture) {
      (await openPreview(source))?.showPicture("Replayed session", answer.picture);
    }
    const all = [...answer.marks, ...(answer.untaken ?? []).map(untakenMark)];
    replayed = [...logs, ...all.map((mark) => vscode.Uri.parse(mark.uri))].map(String);
    marks.clear();
    marks.set(all.map((mark) => [vscode.Uri.parse(mark.uri), [diagnosticOf(mark)]]));
    const tell = first ? vscode.window.showWarningMessage : vscode.window.showInformationMessage;
    void tell(plain(answer.summary));
  }

  context.subscriptions.push(
    marks,
    vscode.commands.registerCommand("chorister.replayLog", async (argument?: unknown) => {
      const files = await sourceAndLogs(givenUri(argument));
      if (files) {
        await replay(files.source, files.logs);
      }
    }),
    vscode.commands.registerCommand("chorister.replayFolder", async (argument?: unknown) => {
      const active = vscode.window.activeTextEditor?.document;
      const source = active && isServed(active) ? active.uri : await pickSource();
      const given = givenUri(argument);
      const folders = source && (given ? [given] : await pickLogs(true));
      if (source && folders) {
        await replay(source, folders);
      }
    }),
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      const matters = isServed(document) || replayed.includes(document.uri.toString());
      if (matters && contentChanges.length > 0) {
        marks.clear();
      }
    }),
  );
}

/** The given or active file is the protocol or the log. The user picks the other. */
async function sourceAndLogs(
  given: vscode.Uri | undefined,
): Promise<{ source: vscode.Uri; logs: vscode.Uri[] } | undefined> {
  const active = vscode.window.activeTextEditor?.document;
  const uri = given ?? active?.uri;
  const isSource = given ? /\.[lg]t$/i.test(given.path) : active && isServed(active);
  const source = isSource ? uri : await pickSource();
  if (!source) {
    return undefined;
  }
  const isLog = uri?.scheme === "file" && /\.(json|jsonl|ndjson|log|logfmt|txt|csv|tsv|gz)$/i.test(uri.path);
  const logs = isLog ? [uri] : await pickLogs(false);
  for (const log of logs ?? []) {
    if (!(await ensureSaved(log, "Save and Replay"))) {
      return undefined;
    }
  }
  return logs && { source, logs };
}

async function pickSource(): Promise<vscode.Uri | undefined> {
  const picked = await vscode.window.showOpenDialog({
    title: "Pick the protocol or system that the log should follow",
    filters: { Chorister: ["lt", "gt"] },
  });
  return picked?.[0];
}

/** Only macOS has a dialog that offers both files and folders. */
async function pickLogs(folders: boolean): Promise<vscode.Uri[] | undefined> {
  return vscode.window.showOpenDialog({
    title: `Pick the ${folders ? "folder of logs" : "logs"} to replay`,
    openLabel: "Replay",
    canSelectMany: true,
    canSelectFiles: !folders,
    canSelectFolders: folders,
  });
}

/** The settings, as the command line would have them. Their aliases are tried before the file's. */
function flagsFor(source: vscode.Uri, settings: vscode.WorkspaceConfiguration): string[] {
  const folder = vscode.workspace.getWorkspaceFolder(source)?.uri.fsPath ?? dirname(source.fsPath);
  const file = settings.get<string>("logFlagsFile");
  return [
    ...(settings.get<boolean>("logCalls") ? ["--calls"] : []),
    ...[settings.get<string[]>("logAliases") ?? []].flat().map((alias) => `--alias=${alias}`),
    ...(file ? [`@${resolve(folder, file)}`] : []),
  ];
}

async function ask(
  request: Request,
  source: vscode.Uri,
  logs: vscode.Uri[],
  protocol: string | undefined,
): Promise<Replayed | Refusal> {
  const settings = vscode.workspace.getConfiguration("chorister", source);
  const [map, flags] = [settings.get<object>("logFields"), flagsFor(source, settings)];
  const argument = { uri: source.toString(), logs: logs.map(String), protocol, map, flags };
  const title = plain(`Replaying ${logs.map((log) => basename(log.path)).join(", ")}`);
  return vscode.window.withProgress(
    { location: vscode.ProgressLocation.Notification, title, cancellable: true },
    (_, cancellation) =>
      request<Replayed | Refusal>("chorister.server.replay", argument, cancellation).catch(
        (error: unknown) => ({ reason: messageOf(error) }),
      ),
  );
}

/** Puts the log below the protocol, each at its first mark. */
async function show(source: vscode.Uri, inLog: Mark, inSource: Mark | undefined): Promise<void> {
  const log = vscode.Uri.parse(inLog.uri);
  await vscode.window.showTextDocument(source, { ...placing(source, inSource), preview: false });
  if (/\.gz$/i.test(log.path)) {
    return;
  }
  if (placing(log).viewColumn === undefined) {
    await vscode.commands.executeCommand("workbench.action.newGroupBelow");
  }
  // An extension is not given a file of over 50 MB, but this command can open one.
  await vscode.commands.executeCommand("vscode.open", log, placing(log, inLog));
}

/** Where a file is shown already, with the cursor at the mark. */
function placing(uri: vscode.Uri, mark?: Mark): vscode.TextDocumentShowOptions {
  const editors = vscode.window.visibleTextEditors;
  const start = mark && diagnosticOf(mark).range.start;
  return {
    viewColumn: editors.find((each) => String(each.document.uri) === String(uri))?.viewColumn,
    selection: start && new vscode.Range(start, start),
  };
}

function untakenMark({ uri, range }: Location): Mark {
  const message = "No replayed session took this branch.";
  return { uri, diagnostic: { range, message, severity: 4, code: "untaken" } };
}

function diagnosticOf({ uri, diagnostic }: Mark): vscode.Diagnostic {
  const { range, message, severity, code, relatedInformation } = diagnostic;
  return {
    range: rangeOf({ uri, range }),
    message,
    severity: severity - 1,
    code,
    source: "chorister",
    relatedInformation: relatedInformation?.map(({ location, message }) => ({
      location: new vscode.Location(vscode.Uri.parse(location.uri), rangeOf(location)),
      message,
    })),
  };
}
