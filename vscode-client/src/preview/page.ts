// The preview's HTML. It holds nothing of the user's: all of that arrives in messages.
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";

export function page(webview: vscode.Webview, extension: vscode.Uri): string {
  const nonce = randomUUID();
  const asset = (path: string) =>
    webview.asWebviewUri(vscode.Uri.joinPath(extension, path)).toString();
  const policy = [
    "default-src 'none'",
    `style-src 'nonce-${nonce}'`,
    `script-src 'nonce-${nonce}'`,
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
  return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta http-equiv="Content-Security-Policy" content="${policy}">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <link rel="stylesheet" nonce="${nonce}" href="${asset("media/preview.css")}">
  <link rel="stylesheet" nonce="${nonce}" href="${asset("media/picture.css")}">
  <title>Diagram</title>
</head>
<body>
  <header>
    <select id="views" aria-label="What to show" hidden></select>
    <button id="stepping" title="Choose sends and receives one at a time (S)" hidden>Step through</button>
    <span class="group end" role="group" aria-label="Zoom">
      <button id="smaller" aria-label="Zoom out" title="Zoom out (-)">−</button>
      <button id="actual" title="Actual size (0)">100%</button>
      <button id="larger" aria-label="Zoom in" title="Zoom in (+)">+</button>
      <button id="fit" title="Fit the width (F)">Fit</button>
    </span>
    <button id="save" aria-label="Save as SVG" title="Save as SVG" hidden>Save…</button>
  </header>
  <p id="problem" role="status">Drawing…</p>
  <section id="stepper" aria-label="Stepping" hidden>
    <div class="bar">
      <span class="group" role="group" aria-label="History">
        <button id="start" title="To the start (Home)">Start</button>
        <button id="back" title="One step back (Left)">Back</button>
        <button id="forward" title="One step forward (Right)">Forward</button>
        <button id="end" title="To the end of the trace (End)">End</button>
      </span>
      <input id="history" type="range" min="0" aria-label="Step">
      <span id="count" role="status"></span>
    </div>
    <div id="outcome" role="status"></div>
    <table aria-label="Participants"><tbody id="participants"></tbody></table>
    <p id="queues"></p>
  </section>
  <main id="pictures" tabindex="0" aria-label="Pictures">
    <figure id="diagram" hidden></figure>
    <div id="moment" hidden>
      <section aria-label="The choreography that remains">
        <figure id="remains"></figure>
        <pre id="remains-text"></pre>
        <p id="remains-reason"></p>
        <button id="save-remains">Save as SVG</button>
      </section>
      <section aria-label="The run so far">
        <figure id="run"></figure>
        <button id="save-run">Save as SVG</button>
      </section>
    </div>
  </main>
  <script nonce="${nonce}" src="${asset("dist/webview.js")}"></script>
</body>
</html>`;
}
