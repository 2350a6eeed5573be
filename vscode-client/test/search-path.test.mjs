// The search of PATH, with Windows' rules for names too.
import { build } from "esbuild";
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, join, relative } from "node:path";
import process from "node:process";
import { test } from "node:test";

async function searchOn(platform) {
  const { outputFiles } = await build({
    entryPoints: ["src/python/search-path.ts"],
    define: { "process.platform": JSON.stringify(platform) },
    format: "esm",
    write: false,
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

function folderWith(context, ...files) {
  const folder = mkdtempSync(join(tmpdir(), "chorister-"));
  context.after(() => rmSync(folder, { recursive: true }));
  files.forEach((file) => writeFileSync(join(folder, file), ""));
  return folder;
}

const names = (paths) => paths.map((path) => basename(path));
const [linux, windows] = [await searchOn("linux"), await searchOn("win32")];

test("the usual names come first, whatever their folder", async (context) => {
  const first = folderWith(context, "python3.12", "python3.12-config", "python", "pythonw");
  process.env.PATH = [first, join(first, "absent"), folderWith(context, "python3")].join(delimiter);
  assert.deepEqual(names(await linux.pythonsOnPath()), ["python3", "python", "python3.12"]);
});

test("Windows has py, quoted folders and any case, and runs only .exe files", async (context) => {
  process.env.PATH = `"${folderWith(context, "py.exe", "PYTHON.EXE", "python3", "python3.bat")}"`;
  assert.deepEqual(names(await windows.pythonsOnPath()), ["PYTHON.EXE", "py.exe"]);
  assert.equal(basename(await windows.findOnPath("py")), "py.exe");
  assert.equal(basename(await windows.findOnPath("python.exe")), "PYTHON.EXE");
});

test("entries that depend on the working folder are not searched", async (context) => {
  process.env.PATH = ["", ".", relative(".", folderWith(context, "python3"))].join(delimiter);
  assert.deepEqual(await linux.pythonsOnPath(), []);
  assert.equal(await linux.findOnPath("package.json"), undefined);
});
