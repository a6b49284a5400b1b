import { readFileSync } from "node:fs";
import { join } from "node:path";

export const configPath = "/storage-systems/1/audit-log/config";

/** Before the oldest page of a long log, two small requests find out that ordinal 0 is the oldest record. */
export const requestsToFindOrder = 2;

/** Each order with each unit would take long, and the two do not meet in the code. */
export const sides = [
  { auditOrder: "oldestFirst", auditTimeUnit: "milliseconds" },
  { auditOrder: "newestFirst", auditTimeUnit: "seconds" },
  { auditOrder: "newestFirstInPage", auditTimeUnit: "seconds" },
];

/** A log of this size that is full of history. Each record's URL is its own. */
export async function fillToTheBrim(sim, size, level = "writeOnly") {
  await sim.request("POST", configPath, { auditLogMaxRecords: size, auditLogLevel: level });
  sim.auditLog.fill(size);
}

/** Someone else's write, which leaves a record with this query. */
export function write(sim, query) {
  return sim.request("POST", `${configPath}?${query}`, {});
}

export function linesOf(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

export function savedIn(folder, name = "out.jsonl") {
  return linesOf(readFileSync(join(folder, name), "utf8"));
}

export function historyUrls(count) {
  return Array.from({ length: count }, (_, index) => `/devmgr/v2/storage-systems/1/volumes/${index}`);
}

export function historyIn(entries) {
  return entries.map(({ url }) => url).filter((url) => url.includes("/volumes/"));
}
