import type { Change } from "../../schema/report.js";

/** `directoryServers.corp`, or `syslogTargets tls://siem.example.com:6514` where the entry is no key of the document. */
export function addressOf({ resource, entry }: Pick<Change, "resource" | "entry">): string {
  if (entry === undefined) return resource;
  return `${resource}${entry.includes("://") ? " " : "."}${entry}`;
}
