import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { SERVER_ENVIRONMENT } from "./slapd.js";

/** The full path of a program. A missing one fails the test, and names what to install. */
export function findProgram(name: string, packages: string): string {
  const candidates = SERVER_ENVIRONMENT.PATH.split(delimiter).map((folder) => join(folder, name));
  const found = candidates.find((path) => existsSync(path));
  if (found === undefined) throw new Error(`${name} is not on PATH. Install it: apt-get install ${packages}`);
  return found;
}
