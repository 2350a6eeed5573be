// Asks a program whether it is a Python that can run the server.
import { execFile } from "node:child_process";
import { promisify } from "node:util";

const OLDEST = { major: 3, minor: 11 };
export const NEEDED = `Python ${OLDEST.major}.${OLDEST.minor} or later`;

/** No environment variables, no installed packages and nothing from the working folder. */
export const ISOLATED = ["-I", "-S", "-X", "utf8"];

/** Python 2 has no `-I`, but should still be told that it is too old. */
const QUESTION = ["-E", "-S", "-c", "import sys; print('%d.%d.%d' % sys.version_info[:3])"];
const PATIENCE_MS = 60_000;

export interface Python {
  path: string;
  version: string;
}

/** The Python at `path`, or the rest of a sentence that says what is wrong with it. */
export async function probe(path: string, folder: string): Promise<Python | { fault: string }> {
  let output: string;
  try {
    const options = { cwd: folder, timeout: PATIENCE_MS, windowsHide: true };
    output = (await promisify(execFile)(path, QUESTION, options)).stdout;
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    return { fault: isMissing ? "does not exist" : "could not be run" };
  }
  const [version, major, minor] = /^(\d+)\.(\d+)\.\d+/m.exec(output) ?? [];
  if (version === undefined) {
    return { fault: "is not Python" };
  }
  const age = Number(major) - OLDEST.major || Number(minor) - OLDEST.minor;
  return age < 0 ? { fault: `is too old (Python ${version})` } : { path, version };
}
