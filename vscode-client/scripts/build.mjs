// Fills dist/ with all that the extension runs: the client, the preview's script and the server.
import { build } from "esbuild";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { bundleServer } from "./bundle-server.mjs";
import { notices } from "./notices.mjs";

const WEBVIEW = "src/preview/webview/main.ts";
const common = { bundle: true, minify: true, metafile: true, target: "es2022" };

rmSync("dist", { recursive: true, force: true });
const results = [
  await build({
    ...common,
    entryPoints: ["src/extension.ts"],
    outfile: "dist/extension.js",
    platform: "node",
    external: ["vscode"],
  }),
];
if (existsSync(WEBVIEW)) {
  results.push(await build({ ...common, entryPoints: [WEBVIEW], outfile: "dist/webview.js" }));
}
const inputs = results.flatMap((result) => Object.keys(result.metafile.inputs));
writeFileSync("dist/third-party-notices.txt", notices(inputs));
bundleServer("dist/server");
