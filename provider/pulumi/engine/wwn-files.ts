import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { WwnLog } from "../lifecycle/other-array.js";

/** Keeps one small file for each resource, so that processes need no lock. Its name is a hash, since a URN is no file name. */
export function wwnFiles(folder: string): WwnLog {
  const fileOf = (urn: string): string => join(folder, `wwn-v1-${createHash("sha256").update(urn).digest("hex")}`);
  return {
    // A process that was killed while writing may have left an empty file.
    wwnOf: (urn) => (existsSync(fileOf(urn)) && readFileSync(fileOf(urn), "utf8")) || undefined,
    record: (urn, wwn) => writeFileSync(fileOf(urn), wwn, { mode: 0o600 }),
    forget: (urn) => rmSync(fileOf(urn), { force: true }),
  };
}
