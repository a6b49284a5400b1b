import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { WwnLog } from "../lifecycle/other-array.js";

/**
 * Keeps small files for each resource, so that processes need no lock. Their names are hashes, since a URN is no file name.
 * Stacks in different places may have the same URNs, so `place` is part of each name.
 */
export function wwnFiles(folder: string, place = ""): WwnLog {
  const fileOf = (fact: "wwn" | "rename", urn: string): string =>
    join(folder, `${fact}-v1-${createHash("sha256").update(`${place}\n${urn}`).digest("hex")}`);
  // A process that was killed while writing may have left an empty file.
  const read = (file: string): string | undefined => (existsSync(file) && readFileSync(file, "utf8")) || undefined;
  return {
    wwnOf: (urn) => read(fileOf("wwn", urn)),
    record: (urn, wwn) => writeFileSync(fileOf("wwn", urn), wwn, { mode: 0o600 }),
    renamedTo: (urn) => read(fileOf("rename", urn)),
    recordRename: (from, to) => writeFileSync(fileOf("rename", from), to, { mode: 0o600 }),
    forget(urn) {
      for (const fact of ["wwn", "rename"] as const) rmSync(fileOf(fact, urn), { force: true });
    },
  };
}
