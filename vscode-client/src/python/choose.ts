// Picks the Python that runs the server, and tells the user what to do if there is none.
import * as vscode from "vscode";
import { plain } from "../messages";
import { discovered, fromSetting, isUntrusted } from "./candidates";
import { NEEDED, probe, type Python } from "./probe";

/** `folder` is where candidates run: never the workspace, whose files could steer a launcher. */
export async function choosePython(
  folder: string,
  log: vscode.LogOutputChannel,
): Promise<Python | { advice: string }> {
  const faults: string[] = [];
  const attempt = async (subject: string, path: string | undefined) => {
    const result = await examine(path, folder);
    if ("path" in result) {
      return result;
    }
    faults.push(`${subject} ${result.fault}.`);
    log.warn(`${subject} ${result.fault}.`);
    return undefined;
  };

  const setting = configuredPath();
  const subject = `The setting chorister.pythonPath names ${setting}, which`;
  const configured = setting && (await attempt(subject, await fromSetting(setting)));
  if (configured) {
    return configured;
  }
  for await (const path of discovered()) {
    const python = await attempt(path, path);
    if (python) {
      if (setting) {
        void tell(vscode.window.showWarningMessage, `${faults[0]} Chorister uses ${path} instead.`);
      }
      return python;
    }
  }
  const advice =
    `Chorister needs ${NEEDED}. ${faults.slice(0, 2).join(" ") || "None was found on PATH."} ` +
    "Install it from python.org, or give its path in the setting chorister.pythonPath.";
  log.error(advice);
  void tell(vscode.window.showErrorMessage, advice);
  return { advice };
}

/** In Restricted Mode VS Code leaves out the workspace's value, as package.json asks it to. */
function configuredPath(): string {
  const value = vscode.workspace.getConfiguration("chorister").get<unknown>("pythonPath");
  return typeof value === "string" ? value.trim() : "";
}

async function examine(path: string | undefined, folder: string): ReturnType<typeof probe> {
  if (path === undefined) {
    return { fault: "is not on PATH" };
  }
  if (isUntrusted(path)) {
    return { fault: "is in a folder that you have not trusted" };
  }
  return probe(path, folder);
}

async function tell(
  show: (message: string, ...choices: string[]) => Thenable<string | undefined>,
  message: string,
): Promise<void> {
  const choice = await show(plain(message), "Open Setting", "Try Again");
  if (choice === "Open Setting") {
    await vscode.commands.executeCommand("workbench.action.openSettings", "chorister.pythonPath");
  } else if (choice === "Try Again") {
    await vscode.commands.executeCommand("chorister.restartServer");
  }
}
