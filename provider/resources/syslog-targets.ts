import type { Difference } from "../../schema/report.js";
import { syslogPath } from "../api/paths.js";
import { idBelow, type Kind } from "./kind.js";

export interface Target {
  address: string;
  port: number;
  protocol: string;
}

export interface LiveTarget extends Target {
  id: string;
  sendsAuditLog: boolean;
}

const protocols = ["udp", "tcp", "tls"] as const;

export function describeTarget({ address, port, protocol }: Target): string {
  const isBareIpv6 = /^[^[]*:/.test(address);
  return `${protocol}://${isBareIpv6 ? `[${address}]` : address}:${port}`;
}

export const syslogTargets: Kind<Target, LiveTarget> = {
  name: "syslogTargets",
  writeOrder: 1000,

  declared({ syslogTargets: declared }) {
    const targets = declared?.map(({ address, port = 514, protocol = "udp" }) => ({ address, port, protocol }));
    return targets && { entries: byKey(targets), complete: true };
  },

  async read(array) {
    const targets = (await array.get(syslogPath)).list().map((target) => ({
      id: target.get("id").text(),
      address: target.get("serverAddress").text(),
      port: target.get("port").number(),
      protocol: target.get("protocol").text().toLowerCase(),
      sendsAuditLog: (target.find("components")?.list() ?? []).some((part) => part.find("type")?.text() === "auditLog"),
    }));
    // A target may be listed twice. Sorting makes every read keep the same copy, and prefer one that gets the audit log.
    return byKey(targets.sort((a, b) => Number(b.sendsAuditLog) - Number(a.sendsAuditLog) || a.id.localeCompare(b.id)));
  },

  compare(want, have, { wanted }) {
    if (want && have?.sendsAuditLog) return { differences: [] };
    const difference: Difference = {
      field: "sendsAuditLog",
      from: have?.sendsAuditLog ?? null,
      to: want ? true : null,
      looser: want && "array",
    };
    const fullLogEffect =
      "once no syslog target is left, a full audit log shuts people out if its policy is preventSystemAccess";
    return { differences: [difference], effects: wanted.size > 0 ? [] : [fullLogEffect] };
  },

  async write(array, { address, port, protocol }, have) {
    const body = { serverAddress: address, port, protocol, components: [{ type: "auditLog" }] };
    await array.post(have ? pathOf(have) : syslogPath, { body });
  },

  remove: (array, have) => array.delete(pathOf(have)),
  removedOnDestroy: () => true,
  label: describeTarget,

  // The log names a target by its id. The record of an addition has no id, and we cannot know that of a deleted target.
  attribute({ path }, _want, have) {
    const id = idBelow(syslogPath, path);
    if (!have) return id === undefined ? undefined : "kind";
    if (id === have.id) return "entry";
    return path === syslogPath ? "kind" : undefined;
  },

  export: (entries) => ({
    syslogTargets: [...entries]
      .filter(([, { sendsAuditLog }]) => sendsAuditLog)
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([, { address, port, protocol }]) => ({
        address,
        port,
        protocol: protocols.find((known) => known === protocol),
      })),
  }),
};

function pathOf({ id }: LiveTarget): string {
  return `${syslogPath}/${encodeURIComponent(id)}`;
}

/** Keys end in a number, since the same target may be listed twice, and the second copy must be seen to be removed. */
function byKey<T extends Target>(targets: T[]): Map<string, T> {
  const keyed = new Map<string, T>();
  for (const target of targets) {
    const written = describeTarget({ ...target, address: target.address.replace(/^\[|\]$/g, "") }).toLowerCase();
    // An IPv6 address has many spellings, which URL reduces to one.
    const key = URL.canParse(written) ? new URL(written).href : written;
    let copy = 1;
    while (keyed.has(`${key}#${copy}`)) copy++;
    keyed.set(`${key}#${copy}`, target);
  }
  return keyed;
}
