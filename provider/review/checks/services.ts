// The checks of what the controllers offer to the network, and of their clocks.
import { isIP } from "node:net";
import { clientsOfLegacyInterface } from "../../resources/legacy-interface.js";
import type { Facts, TimeSource } from "../facts.js";
import {
  allOf,
  doesNotApply,
  failed,
  given,
  isControllerItself,
  passed,
  unknown,
  unseenControllers,
  type Judgement,
} from "../judgement.js";
import { amount } from "./logins.js";

export function checkSsh(facts: Facts): Judgement {
  return given(facts.sshSwitches, (switches) => {
    const on = switches.filter(Boolean).length;
    if (on === 0) return unseenControllers(facts, switches.length)[0] ?? passed("SSH is off.");
    return failed(on === switches.length ? "SSH is on." : "SSH is on for one of the controllers.", {
      fix: { ssh: { enabled: false } },
      advice:
        "Check first that NetApp Support is not at work on this array. On firmware before 11.74, use System Manager instead.",
    });
  });
}

export function checkLegacyInterface({ legacyInterface }: Facts): Judgement {
  return given(legacyInterface, (state) => {
    if (state === "absent") return doesNotApply("This firmware has no SYMbol interface.");
    if (state === "off") return passed("SYMbol is off.");
    return failed("SYMbol is on.", {
      fix: { legacyInterface: { enabled: false } },
      advice: `Check first that nothing needs SYMbol: ${clientsOfLegacyInterface} do.`,
    });
  });
}

/** The TLS 1.3 switch is only evidence, since no source calls TLS 1.2 insecure. */
export function checkNeedlessServices(facts: Facts): Judgement {
  const services = allOf([checkLegacyInterface(facts), checkSsh(facts), checkSnmp(facts)]);
  const { value: hasTls13 } = facts.tls13Enabled;
  if (hasTls13 === undefined) return services;
  return { ...services, seen: `${services.seen} TLS 1.3 is ${hasTls13 ? "on" : "turned off"}.` };
}

function checkSnmp({ snmp }: Facts): Judgement {
  const advice =
    "This tool does not write SNMP. In System Manager, keep only version 3 users with authentication and privacy.";
  return given(snmp, ({ communities, users }) => {
    const plainUsers = users.filter((user) => user === "plain").length;
    const plain = [
      ...(communities > 0 ? [`${communities} ${communities === 1 ? "community" : "communities"} of version 2c`] : []),
      ...(plainUsers > 0 ? [`${amount(plainUsers, "user")} of version 3`] : []),
    ];
    if (plain.length > 0) return failed(`SNMP is not encrypted for ${plain.join(" and ")}.`, { advice });
    if (users.includes("unknown")) return unknown("The array does not tell whether all of SNMP is encrypted.", advice);
    return passed(users.length > 0 ? `SNMP is encrypted, for ${amount(users.length, "user")}.` : "SNMP is not in use.");
  });
}

/** One controller with a time server is enough, since the other follows it. */
export function checkNtp(facts: Facts): Judgement {
  return given(facts.timeSources, (sources) => {
    const parts = [...sources.map(judgeTimeSource), ...unseenControllers(facts, sources.length)];
    const { seen, advice } = allOf(parts);
    if (parts.some(({ status }) => status === "passed")) return passed(seen);
    return parts.every(({ status }) => status === "failed") ? failed(seen, { advice }) : unknown(seen, advice);
  });
}

function judgeTimeSource({ controller, servers, dnsServers }: TimeSource): Judgement {
  const advice =
    "This tool does not write NTP or DNS. Set them in System Manager, as a Storage admin, best for both controllers.";
  if (!servers) return unknown(`The array does not tell whether ${controller} uses NTP.`);
  if (servers.length === 0) return failed(`There is no NTP server for ${controller}.`, { advice });
  const asks = `For the time, ${controller} asks ${servers.join(", ")}`;
  const others = servers.filter((server) => !isControllerItself(server));
  if (others.length === 0) return failed(`${asks}, which is its own clock.`, { advice });
  if (others.some((server) => isIP(server) !== 0)) return passed(`${asks}.`);
  if (!dnsServers) return unknown(`${asks}, and does not tell whether it has DNS.`);
  if (dnsServers.length === 0) return failed(`${asks}, but has no DNS server to look that up.`, { advice });
  return passed(`${asks}, with DNS from ${dnsServers.join(", ")}.`);
}

export function checkAllowedClients({ allowedClients }: Facts): Judgement {
  const advice =
    "This tool does not write the list, since a mistake may be repairable only at the serial port. Set `allowedManagementClients` through the REST API, and include the machine that runs this tool.";
  return given(allowedClients, (ranges) => {
    if (ranges.length === 0) return failed("The list is empty, which allows every address.", { advice });
    const listed = ranges.map(({ first, last }) => (first === last ? first : `${first} to ${last}`)).join(", ");
    const spansAll = spanAllAddresses(ranges);
    if (spansAll) return failed(`The list allows every address: ${listed}.`, { advice });
    if (spansAll === undefined) return unknown(`The list holds something that is no address: ${listed}.`);
    return passed(`The allowed clients are ${listed}.`);
  });
}

interface Range {
  first: string;
  last: string;
}

/**
 * The leading parts that a client's address can have: the first byte for IPv4, and the first 16 bits of a global address
 * for IPv6. Judging by these alone also catches ranges that stop just short of each other, or of the very ends.
 */
const clientBlocks = [
  { version: 4, radix: 10, lowest: 1, highest: 223 },
  { version: 6, radix: 16, lowest: 0x2000, highest: 0x3fff },
];

/** True if the ranges span all of IPv4 or all of IPv6. Otherwise undefined if one of them cannot be read. */
function spanAllAddresses(ranges: Range[]): boolean | undefined {
  const spansAll = clientBlocks.some(({ version, radix, lowest, highest }) => {
    // An address that begins with "::" has zeros there.
    const leadingBlock = (address: string): number => Number.parseInt(address, radix) || 0;
    const ofVersion = ranges.filter(({ first, last }) => isIP(first) === version && isIP(last) === version);
    let next = lowest;
    for (const { first, last } of ofVersion.sort((a, b) => leadingBlock(a.first) - leadingBlock(b.first))) {
      if (leadingBlock(first) <= next) next = Math.max(next, leadingBlock(last) + 1);
    }
    return next > highest;
  });
  if (spansAll) return true;
  return ranges.every(({ first, last }) => isIP(first) !== 0 && isIP(last) !== 0) ? false : undefined;
}
