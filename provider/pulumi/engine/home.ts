import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** Our folder in Pulumi's home. It is made if need be, and holds no password. */
export function homeFolder(): string {
  const folder = join(process.env.PULUMI_HOME ?? join(homedir(), ".pulumi"), "santricity-access");
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return folder;
}
