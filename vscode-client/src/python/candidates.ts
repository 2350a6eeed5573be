// Where a Python may be: the setting, the Python extension and PATH.
import { homedir } from "node:os";
import { basename, isAbsolute, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import * as vscode from "vscode";
import { findOnPath, pythonsOnPath } from "./search-path";

const EXTENSION_PATIENCE_MS = 15_000;

/** The part that we use of the Python extension's interface. */
interface PythonExtension {
  environments: {
    getActiveEnvironmentPath(resource?: vscode.Uri): object;
    resolveEnvironment(path: object): Promise<{ executable: { uri?: vscode.Uri } } | undefined>;
  };
}

/** The file that a value of `chorister.pythonPath` names. */
export async function fromSetting(value: string): Promise<string | undefined> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? homedir();
  const path = value
    .replace(/^~(?=[/\\])/, () => homedir())
    .replace("${workspaceFolder}", () => folder);
  if (isAbsolute(path)) {
    return path;
  }
  return path === basename(path) ? findOnPath(path) : resolve(folder, path);
}

/** The other places to try, in order; a later one is looked up only if it is needed. */
export async function* discovered(): AsyncGenerator<string> {
  // The Python extension prefers a virtual environment that comes with the workspace.
  if (vscode.workspace.isTrusted) {
    const tooLate = setTimeout(EXTENSION_PATIENCE_MS, undefined, { ref: false });
    const selected = await Promise.race([fromPythonExtension().catch(() => undefined), tooLate]);
    if (selected !== undefined) {
      yield selected;
    }
  }
  yield* await pythonsOnPath();
}

/** Whether running `path` would run something that an untrusted workspace supplies. */
export function isUntrusted(path: string): boolean {
  return (
    !vscode.workspace.isTrusted &&
    vscode.workspace.getWorkspaceFolder(vscode.Uri.file(resolve(path))) !== undefined
  );
}

async function fromPythonExtension(): Promise<string | undefined> {
  const api = await vscode.extensions.getExtension<PythonExtension>("ms-python.python")?.activate();
  if (!api) {
    return undefined;
  }
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri;
  const active = api.environments.getActiveEnvironmentPath(folder);
  return (await api.environments.resolveEnvironment(active))?.executable.uri?.fsPath;
}
