// The life of the language server.
import * as vscode from "vscode";
import {
  ExecuteCommandRequest,
  LanguageClient,
  RevealOutputChannelOn,
  State,
} from "vscode-languageclient/node";
import { SERVED } from "./documents";
import { messageOf } from "./messages";
import { choosePython } from "./python/choose";
import { ISOLATED, type Python } from "./python/probe";
import type { Activity, Status } from "./status";

/** Runs one of the server's commands. It rejects with a message that is fit to show. */
export type Request = <T>(
  command: string,
  argument: object,
  token?: vscode.CancellationToken,
) => Promise<T>;

/** The commands that the server may name in its lenses and code actions. */
const CLIENT_COMMANDS = [
  "chorister.synthesise",
  "chorister.project",
  "chorister.showDiagram",
  "chorister.stepTrace",
  "chorister.importProtocol",
  "chorister.restartServer",
];

const STOPPED =
  'The Chorister server is not running. "Chorister: Show Log" says why, ' +
  'and "Chorister: Restart Server" starts it again.';

export class Server {
  private client: LanguageClient | undefined;
  private whyStopped = STOPPED;
  /** Starts and stops run one after another; this is the last that was asked for. */
  private queue = Promise.resolve();
  /** A restart that has not begun yet, which later ones can share. */
  private waitingRestart: Promise<void> | undefined;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly status: Status,
    private readonly log: vscode.LogOutputChannel,
  ) {}

  restart(): Promise<void> {
    return (this.waitingRestart ??= this.enqueue(async () => {
      this.waitingRestart = undefined;
      await this.stopClient();
      await this.startClient();
    }));
  }

  stop(): Promise<void> {
    return this.enqueue(() => this.stopClient());
  }

  async request<T>(command: string, argument: object, token?: vscode.CancellationToken): Promise<T> {
    await this.queue;
    if (this.client?.state !== State.Running && this.client?.state !== State.Starting) {
      throw new Error(this.whyStopped);
    }
    const parameters = { command, arguments: [argument] };
    return (await this.client.sendRequest(ExecuteCommandRequest.type, parameters, token)) as T;
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    return (this.queue = this.queue.then(step).catch((error: unknown) => {
      this.log.error(messageOf(error));
      this.showStopped(STOPPED);
    }));
  }

  private async startClient(): Promise<void> {
    this.status.setHealth({ kind: "starting" });
    const python = await choosePython(this.context.extensionPath, this.log);
    if ("advice" in python) {
      return this.showStopped(python.advice);
    }
    const client = this.createClient(python);
    client.onNotification("chorister/status", (it: Activity) => this.status.setActivity(it));
    client.onDidChangeState(({ newState }) => {
      if (this.client === client) {
        this.showState(newState, python);
      }
    });
    this.client = client;
    await client.start();
  }

  private async stopClient(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    const note = (error: unknown) => this.log.warn(messageOf(error));
    // After a crash the client starts again by itself, and cannot be stopped halfway.
    if (client?.state === State.Starting) {
      await client.start().catch(note);
    }
    if (client) {
      // What the editor sends while it stops will fail. That belongs in the log, not in a pop-up.
      client.clientOptions.revealOutputChannelOn = RevealOutputChannelOn.Never;
    }
    // A server that does not answer in time is killed, which is no reason not to start another.
    await client?.dispose().catch(note);
  }

  private createClient(python: Python): LanguageClient {
    const executable = {
      command: python.path,
      args: [...ISOLATED, this.context.asAbsolutePath("dist/server"), "lsp"],
      options: { cwd: this.context.extensionPath },
    };
    return new LanguageClient("chorister", "Chorister", executable, {
      documentSelector: SERVED,
      outputChannel: this.log,
      synchronize: { configurationSection: "chorister" },
      initializationOptions: () => {
        const settings = vscode.workspace.getConfiguration("chorister");
        return {
          strict: settings.get("strict"),
          ignore: settings.get("ignore"),
          searchBudget: settings.get("searchBudget"),
          clientCommands: CLIENT_COMMANDS,
        };
      },
    });
  }

  private showState(state: State, python: Python): void {
    if (state === State.Running) {
      const detail = `The server is running on Python ${python.version} (${python.path}).`;
      this.log.info(detail);
      this.status.setHealth({ kind: "running", detail });
    } else if (state === State.Starting) {
      this.status.setHealth({ kind: "starting" });
    } else {
      this.showStopped(STOPPED);
    }
  }

  private showStopped(detail: string): void {
    this.whyStopped = detail;
    this.status.setHealth({ kind: "stopped", detail });
  }
}
