import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;

/** The licences of the npm packages that the given bundled files come from. */
export function notices(files) {
  const folders = new Set(files.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  return [
    "The licences of the Python libraries are in server/*.dist-info.",
    ...[...folders].sort().map(notice),
  ].join(`\n\n${"-".repeat(80)}\n`);
}

function notice(folder) {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (licence === undefined) {
    throw new Error(`${name} is bundled but has no licence file`);
  }
  return `${name} ${version}\n\n${readFileSync(join(folder, licence), "utf8").trim()}`;
}
