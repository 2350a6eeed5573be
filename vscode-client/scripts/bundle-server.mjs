import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import process from "node:process";

const REQUIREMENTS = "python/requirements.txt";
const PYTHON = process.env.PYTHON ?? (process.platform === "win32" ? "py" : "python3");

/** Makes `target` a folder that any Python from 3.11 on can run as `chorister`. */
export function bundleServer(target) {
  const options = { recursive: true, filter: (path) => basename(path) !== "__pycache__" };
  cpSync(libraries(), target, options);
  cpSync("../server/chorister", join(target, "chorister"), options);
  cpSync("../grammar", join(target, "chorister", "grammar"), options);
  cpSync("python/__main__.py", join(target, "__main__.py"));
}

/** A folder with the pinned libraries, which are fetched again only when the pins change. */
function libraries() {
  const digest = createHash("sha256").update(readFileSync(REQUIREMENTS)).digest("hex");
  const folder = join("build", `libraries-${digest.slice(0, 12)}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    fetchLibraries(partial);
    renameSync(partial, folder);
  }
  return folder;
}

function fetchLibraries(target) {
  const purePython = ["--only-binary=:all:", "--implementation=py", "--python-version=3.11"];
  const install = ["install", "--quiet", "--no-deps", "--no-compile", "--no-user", ...purePython];
  execFileSync(PYTHON, ["-m", "pip", ...install, "--target", target, "-r", REQUIREMENTS], {
    stdio: "inherit",
  });
  // Launch scripts hold the path of the Python that built them.
  rmSync(join(target, "bin"), { recursive: true, force: true });
}
