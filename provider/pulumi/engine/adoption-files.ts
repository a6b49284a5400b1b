import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { AdoptionLog } from "../lifecycle/adoptions.js";

/** Keeps one small file for each entry, so that processes need no lock. Its name is a hash, since an entry's may be secret. */
export function adoptionFiles(folder: string): AdoptionLog {
  const fileOf = (entry: string): string =>
    join(folder, `adopted-v1-${createHash("sha256").update(entry).digest("hex")}`);
  return {
    timeOf: (entry) => (existsSync(fileOf(entry)) ? Number(readFileSync(fileOf(entry), "utf8")) : undefined),
    record: (entry, time) => writeFileSync(fileOf(entry), String(time), { mode: 0o600 }),
    forget: (entry) => rmSync(fileOf(entry), { force: true }),
  };
}
