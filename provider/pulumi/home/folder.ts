// Our folder in Pulumi's home. Any input may be a Pulumi secret, so a value that need only be compared goes there as a digest.
import { createHash } from "node:crypto";
import { accessSync, constants, mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** Makes our folder in Pulumi's home if need be, and gives its path, or undefined if it cannot be written. */
export function makeHomeFolder(): string | undefined {
  try {
    const folder = join(process.env.PULUMI_HOME ?? join(homedir(), ".pulumi"), "santricity-access");
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    return undefined;
  }
}

export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
