import type { AuditRecord } from "../api/audit-record.js";

/** An audit record as it is shown and saved, with its secrets hidden. */
export interface AuditEntry extends Required<Omit<AuditRecord, "raw" | "time" | "timeUnit">> {
  array: string;
  /** ISO 8601, in UTC. */
  time: string;
  /** The record's other fields, under the array's names for them. */
  details: Record<string, unknown>;
}

/** The array's names for the fields that an entry has under names of its own, or has no use for. */
const fieldsOutsideDetails = new Set([
  ...["timestamp", "dateTime", "recordOrdinal", "userId", "authType", "method", "accessedUrl"],
  ...["httpStatus", "clientIp", "loggingAgent", "userAgent"],
]);

// Everything after a secret's name is hidden. NetApp's Ansible modules do not encode a password in a URL, so one that
// contains & runs on into what looks like other parameters.
const secretValue = /((?:pwd|passw(?:or)?d|pass[_-]?phrase|secret|token|jsessionid)(?:\s{0,8}=|%3D|"\s{0,8}:)).+/is;
const passwordInAddress = /(:\/\/[^/:@\s]*:)[^/\s]*@/g;

export function hideSecrets(text: string): string {
  return text.replace(secretValue, "$1[hidden]").replace(passwordInAddress, "$1[hidden]@");
}

export function toAuditEntry(array: string, record: AuditRecord): AuditEntry {
  const others = Object.entries(Object(record.raw) as Record<string, unknown>).filter(
    ([name, value]) => !fieldsOutsideDetails.has(name) && value !== null && value !== "",
  );
  return {
    array,
    time: record.time.toISOString().replace(".000Z", "Z"),
    user: hideSecrets(record.user),
    authType: record.authType,
    method: record.method,
    url: hideSecrets(record.url),
    status: record.status,
    address: record.address,
    source: record.source,
    userAgent: hideSecrets(record.userAgent ?? ""),
    details: Object.fromEntries(others.map(([name, value]) => [name, hideSecretsInDetail(value)])),
  };
}

function hideSecretsInDetail(value: unknown): unknown {
  if (typeof value === "object") return hideSecrets(JSON.stringify(value));
  return typeof value === "string" ? hideSecrets(value) : value;
}
