// Finds programs on PATH. The system's own search is not used: it may try the working folder.
import { readdir } from "node:fs/promises";
import { delimiter, isAbsolute, join } from "node:path";

const PYTHON_NAMES = [/^python3$/, /^python$/, /^py$/, /^python3\.\d+$/];

/** Every Python on PATH, the usual names first. */
export async function pythonsOnPath(): Promise<string[]> {
  const programs = await programsOnPath();
  return PYTHON_NAMES.flatMap((pattern) =>
    programs.filter(({ name }) => pattern.test(name)).map(({ path }) => path),
  );
}

export async function findOnPath(command: string): Promise<string | undefined> {
  const wanted = commandName(command) ?? commandName(`${command}.exe`);
  return (await programsOnPath()).find(({ name }) => name === wanted)?.path;
}

async function programsOnPath(): Promise<{ name: string; path: string }[]> {
  const folders = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => folder.replace(/^"(.*)"$/, "$1"))
    .filter((folder) => isAbsolute(folder));
  const listings = [...new Set(folders)].map(async (folder) => {
    const files = await readdir(folder).catch(() => []);
    return files.flatMap((file) => {
      const name = commandName(file);
      return name === undefined ? [] : { name, path: join(folder, file) };
    });
  });
  return (await Promise.all(listings)).flat();
}

/** What one types to run a file; on Windows, nothing unless it is an .exe. */
function commandName(file: string): string | undefined {
  if (process.platform !== "win32") {
    return file;
  }
  return /^(.*)\.exe$/.exec(file.toLowerCase())?.[1];
}
