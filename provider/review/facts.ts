// Reads all that the rules need from one array. Each thing is asked for once, and all side by side.
import { allKeyed } from "es-toolkit";
import type { DesiredArray } from "../../schema/desired.js";
import { localUserRoles } from "../../schema/roles.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { lockoutPath } from "../api/lockout-risk.js";
import { auditConfigPath, ldapPath, localUsersInfoPath, system } from "../api/paths.js";
import { secondsPerDay, tokenSettingsPath } from "../api/tokens.js";
import { failureOf } from "../plan/failure.js";
import { serverFromWire, type Server } from "../resources/directory-server-wire.js";
import { isOlderThan } from "../resources/firmware.js";
import { singleEntryKey } from "../resources/kind.js";
import { legacyInterface } from "../resources/legacy-interface.js";
import { loginBanner } from "../resources/login-banner.js";
import { readSaml, type LiveIdentityProvider } from "../resources/saml/configuration.js";
import { syslogTargets, type LiveTarget } from "../resources/syslog-targets.js";
import { readPasswords } from "../who/local-users.js";
import { readArrayCertificates, type ArrayCertificates } from "./certificates.js";

export interface Gap {
  reason: string;
  /** False if nothing went wrong, and the array simply cannot tell, as with firmware that lacks a feature. */
  isError: boolean;
}

/** One thing that the rules need to know about an array: its value, or why it could not be read. */
export type Fact<T> = { value: T; gap?: undefined } | { value?: undefined; gap: Gap };

/** Never throws. `read` gives undefined if the reply is sound and leaves the `subject` out. */
async function readFact<T>(subject: string, read: () => Promise<T | undefined>): Promise<Fact<T>> {
  try {
    const value = await read();
    if (value !== undefined) return { value };
  } catch (error) {
    if (!hasCode(error, "unsupported")) return { gap: { reason: failureOf(error).message, isError: true } };
  }
  return { gap: { reason: `This firmware does not tell ${subject}.`, isError: false } };
}

export interface Facts {
  samlEnabled: boolean;
  adminPasswordSet: Fact<boolean>;
  minimumPasswordLength: Fact<number>;
  /** An array reports an empty password, which works, just as it reports none. */
  usersWithoutPassword: Fact<string[]>;
  certificates: ArrayCertificates;
  /** One for each controller that the array lists. */
  sshSwitches: Fact<boolean[]>;
  timeSources: Fact<TimeSource[]>;
  snmp: Fact<Snmp>;
  tls13Enabled: Fact<boolean>;
  legacyInterface: Fact<"on" | "off" | "absent">;
  directoryServers: Fact<Server[]>;
  identityProviders: Fact<LiveIdentityProvider[]>;
  syslogTargets: Fact<LiveTarget[]>;
  auditLogFullPolicy: Fact<string>;
  basicAuthenticationEnabled: Fact<boolean>;
  tokenDays: Fact<number>;
  allowedClients: Fact<{ first: string; last: string }[]>;
  /** The API does not say in which unit `time` is. */
  lockout: Fact<{ maxAttempts: number; time: number; mode?: string }>;
  idleMinutes: Fact<number>;
  /** Empty if there is none. */
  banner: Fact<string>;
}

/** A field that a reply lacks is unknown here. Assuming a default, as planning does, could make a rule pass wrongly. */
export async function readFacts(array: ArrayClient, desired: DesiredArray): Promise<Facts> {
  const { samlEnabled } = await array.connect();
  const read = <T>(subject: string, path: string, pick: (reply: Json) => T | undefined): Promise<Fact<T>> =>
    readFact(subject, async () => pick(await array.get(path)));

  return allKeyed({
    samlEnabled,
    adminPasswordSet: read("whether admin has a password", localUsersInfoPath, (info) =>
      info.get("adminPasswordSet").boolean(),
    ),
    minimumPasswordLength: read("the least length of a password", localUsersInfoPath, (info) =>
      info.find("minimumPasswordLength")?.number(),
    ),
    usersWithoutPassword: readFact("which local users have a password", async () => {
      const { set } = await readPasswords(array);
      return Object.keys(localUserRoles).filter((name) => !set.includes(name));
    }),
    certificates: readArrayCertificates(array, desired),
    sshSwitches: readFact("whether SSH is on", () => readSshSwitches(array)),
    snmp: readFact("its SNMP settings", () => readSnmp(array)),
    tls13Enabled: read("whether TLS 1.3 is on", "settings", (settings) => {
      const isDisabled = settings.get("serverSettings").find("tls13Disabled")?.boolean();
      return isDisabled === undefined ? undefined : !isDisabled;
    }),
    timeSources: readFact("its NTP settings", () => readTimeSources(array)),
    legacyInterface: readFact("whether SYMbol is on", () => readLegacyState(array)),
    directoryServers: read("its directory servers", ldapPath, (ldap) =>
      ldap.find("ldapDomains")?.list().map(serverFromWire),
    ),
    identityProviders: readFact("its SAML settings", async () => (await readSaml(array)).identityProviders),
    syslogTargets: readFact("its syslog targets", async () => [
      ...(await syslogTargets.read(array, { wanted: new Map() })).values(),
    ]),
    auditLogFullPolicy: read("what a full audit log does", auditConfigPath, (config) =>
      config.find("auditLogFullPolicy")?.text(),
    ),
    basicAuthenticationEnabled: read(
      "whether HTTP Basic is on",
      `${system}/settings/authentication`,
      (settings) => !settings.get("disableBasicAuthentication").boolean(),
    ),
    tokenDays: read(
      "how long access tokens live; they came with SANtricity 11.74",
      tokenSettingsPath,
      (settings) => settings.get("maxDuration").number() / secondsPerDay,
    ),
    allowedClients: read("which clients it allows", "settings", (settings) =>
      settings
        .get("serverSettings")
        .find("allowedManagementClients")
        ?.list()
        .map((range) => ({ first: range.get("startIP").text(), last: range.get("endIP").text() })),
    ),
    lockout: read("its lock-out settings; they came with SANtricity 11.90", lockoutPath, (lockout) => ({
      maxAttempts: lockout.get("maximumLoginAttempts").number(),
      time: lockout.get("lockoutTime").number(),
      mode: lockout.find("lockoutMode")?.text(),
    })),
    idleMinutes: read(
      "when an idle login ends",
      `${system}/settings/sessions`,
      (sessions) => sessions.get("sessionInactivePeriod").number() / 60,
    ),
    banner: readFact(
      "its login banner",
      async () => (await loginBanner.read(array, { wanted: new Map() })).get(singleEntryKey)?.text ?? "",
    ),
  });
}

async function readLegacyState(array: ArrayClient): Promise<"on" | "off" | "absent"> {
  const entry = (await legacyInterface.read(array, { wanted: new Map() })).get(singleEntryKey);
  if (!entry) return "absent";
  return entry.enabled ? "on" : "off";
}

/** From 11.9 on, every array has the newer call, so a 404 there is a failed read and no reason to trust the older switch. */
async function readSshSwitches(array: ArrayClient): Promise<boolean[] | undefined> {
  try {
    const controllers = (await array.get("ssh/enable-ssh-mfa")).get("enableSshMfa").list();
    return controllers.map((controller) => controller.get("enableSsh").boolean());
  } catch (error) {
    if (!hasCode(error, "unsupported") || !(await isOlderThan(array, "11.9"))) throw error;
  }
  const switches = (await getAsMonitor(array, `${system}/controllers`))
    .list()
    .map((controller) => controller.find("networkSettings")?.find("remoteAccessEnabled")?.boolean());
  return switches.every((each) => each !== undefined) ? switches : undefined;
}

/** The usual advice after a 403 names the Security admin role, which is of no use for these reads. */
async function getAsMonitor(array: ArrayClient, path: string): Promise<Json> {
  try {
    return await array.get(path);
  } catch (error) {
    if (!hasCode(error, "forbidden")) throw error;
    throw new ArrayError("forbidden", `This identity may not GET ${path} (403). It needs the Monitor role.`);
  }
}

/** The reply may hold the communities' names and the users' passwords in clear, so no text of it is kept. */
interface Snmp {
  /** These use version 2c, which has no encryption. */
  communities: number;
  /** How the traffic of each user of version 3 is protected. */
  users: ("encrypted" | "plain" | "unknown")[];
}

async function readSnmp(array: ArrayClient): Promise<Snmp | undefined> {
  const snmp = await getAsMonitor(array, `${system}/snmp`);
  const communities = snmp.get("communities").list().length;
  const users = snmp.find("usmUsers")?.list().map(protectionOfSnmpUser);
  // Version 3 came with 11.72, so only old firmware has a reason to leave its users out.
  if (!users && communities === 0 && !(await isOlderThan(array, "11.9"))) return undefined;
  return { communities, users: users ?? [] };
}

function protectionOfSnmpUser(user: Json): Snmp["users"][number] {
  const [authentication = "", privacy = ""] = ["authProtocol", "privProtocol"].map((name) => user.find(name)?.text());
  if (authentication === "none" || privacy === "none") return "plain";
  return authentication.startsWith("sha") && privacy.startsWith("aes") ? "encrypted" : "unknown";
}

export interface TimeSource {
  /** Such as "controller A". */
  controller: string;
  /** Empty if NTP is off or has no server. Undefined if the controller does not tell. */
  servers?: string[];
  /** Empty if the controller cannot look up names. Undefined if it does not tell. */
  dnsServers?: string[];
}

/** NTP and DNS are a controller's settings, which the array repeats for each of its management ports. */
async function readTimeSources(array: ArrayClient): Promise<TimeSource[]> {
  const ports = await getAsMonitor(array, `${system}/configuration/ethernet-interfaces`);
  const byController = new Map<string, TimeSource>();
  for (const port of ports.list()) {
    const reference = port.get("controllerRef").text();
    const slot = port.find("controllerSlot")?.number();
    const controller = `controller ${slot === 1 ? "A" : slot === 2 ? "B" : reference}`;
    const earlier = byController.get(reference);
    byController.set(reference, {
      controller,
      servers: firstFilled(earlier?.servers, parseNtpServers(port.find("ntpProperties"))),
      dnsServers: firstFilled(earlier?.dnsServers, parseDnsServers(port.find("dnsProperties"))),
    });
  }
  return [...byController.values()].sort((a, b) => a.controller.localeCompare(b.controller));
}

function firstFilled(one: string[] | undefined, other: string[] | undefined): string[] | undefined {
  return one?.length ? one : (other ?? one);
}

function parseDnsServers(dns: Json | undefined): string[] | undefined {
  const acquisition = dns?.find("acquisitionProperties");
  switch (acquisition?.find("dnsAcquisitionType")?.text()) {
    case "stat":
      return (acquisition.find("dnsServers")?.list() ?? []).flatMap(parseIpAddress);
    case "dhcp":
      return (dns?.find("dhcpAcquiredDnsServers")?.list() ?? []).flatMap(parseIpAddress);
    default:
      return undefined;
  }
}

function parseNtpServers(ntp: Json | undefined): string[] | undefined {
  const acquisition = ntp?.find("acquisitionProperties");
  switch (acquisition?.find("ntpAcquisitionType")?.text()) {
    case "disabled":
      return [];
    case "stat":
      return (acquisition.find("ntpServers")?.list() ?? []).flatMap(
        (server) => server.find("domainName")?.text() || parseIpAddress(server.find("ipvxAddress")),
      );
    case "dhcp":
      return (ntp?.find("dhcpAcquiredNtpServers")?.list() ?? []).flatMap(parseIpAddress);
    default:
      return undefined;
  }
}

/** The array fills unused slots with an address of zeros, which is left out. */
function parseIpAddress(address: Json | undefined): string[] {
  const texts = ["ipv4Address", "ipv6Address"].map((field) => address?.find(field)?.text() ?? "");
  return texts.filter((text) => !/^[0.:]*$/.test(text)).slice(0, 1);
}
