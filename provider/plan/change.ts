// How a change is identified: by its address in reports, and by the part of it that a review approves.
import type { Change, Difference } from "../../schema/report.js";

/** `directoryServers.corp`, or `syslogTargets tls://siem.example.com:6514` where the entry is no key of the document. */
export function addressOf({ resource, entry }: Pick<Change, "resource" | "entry">): string {
  if (entry === undefined) return resource;
  return `${resource}${entry.includes("://") ? " " : "."}${entry}`;
}

/**
 * What someone agrees to by approving a difference. For a secret that is the field alone: its `from` and `to` are
 * descriptions for people, and they can change while the secret stays the same.
 */
export function reviewedPartOf({ field, subject, controller, from, to, secret }: Difference): unknown[] {
  return secret ? [field] : [field, subject ?? controller, from, to];
}
