// Reads all that the rules need from one array. Each thing is asked for once, and all side by side.
import { allKeyed } from "es-toolkit";
import type { DesiredArray } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import type { Json } from "../api/json.js";
import { lockoutPath } from "../api/lockout-risk.js";
import { auditConfigPath, ldapPath, localUsersInfoPath, system } from "../api/paths.js";
import { secondsPerDay, tokenSettingsPath } from "../api/tokens.js";
import { failureOf } from "../plan/failure.js";
import { serverFromWire, type Server } from "../resources/directory-server-wire.js";
import { singleEntryKey } from "../resources/kind.js";
import { legacyInterface } from "../resources/legacy-interface.js";
import { loginBanner } from "../resources/login-banner.js";
import { readSaml, type LiveIdentityProvider } from "../resources/saml/configuration.js";
import { syslogTargets, type LiveTarget } from "../resources/syslog-targets.js";
import type { ArrayCertificates } from "./certificate-list.js";
import { readArrayCertificates } from "./certificates.js";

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
  certificates: ArrayCertificates;
  /** One for each controller that the array lists. */
  sshSwitches: Fact<boolean[]>;
  timeSources: Fact<TimeSource[]>;
  legacyInterface: Fact<"on" | "off" | "absent">;
  directoryServers: Fact<Server[]>;
  identityProviders: Fact<LiveIdentityProvider[]>;
  syslogTargets: Fact<LiveTarget[]>;
  auditLogFullPolicy: Fact<string>;
  basicAuthenticationEnabled: Fact<boolean>;
  tokenDays: Fact<number>;
  allowedClients: Fact<{ first: string; last: string }[]>;
  /** The API does not say in which unit `time` is. */
  lockout: Fact<{ maxAttempts: number; time: number }>;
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
    certificates: readArrayCertificates(array, desired),
    sshSwitches: read("whether SSH is on", "ssh/enable-ssh-mfa", (ssh) =>
      ssh
        .get("enableSshMfa")
        .list()
        .map((controller) => controller.get("enableSsh").boolean()),
    ),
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

const portsPath = `${system}/configuration/ethernet-interfaces`;

interface TimeSource {
  /** Such as "controller A". */
  controller: string;
  /** Empty if NTP is off or has no server. Undefined if the controller does not tell. */
  servers?: string[];
}

/** NTP is a controller's setting, which the array repeats for each of its management ports. */
async function readTimeSources(array: ArrayClient): Promise<TimeSource[]> {
  const ports = await array.get(portsPath).catch((error: unknown) => {
    // The usual advice names the Security admin role, which is of no use here.
    if (!hasCode(error, "forbidden")) throw error;
    throw new ArrayError("forbidden", `This identity may not GET ${portsPath} (403). It needs the Monitor role.`);
  });
  const byController = new Map<string, TimeSource>();
  for (const port of ports.list()) {
    const reference = port.get("controllerRef").text();
    if (byController.get(reference)?.servers?.length) continue;
    const slot = port.find("controllerSlot")?.number();
    const controller = `controller ${slot === 1 ? "A" : slot === 2 ? "B" : reference}`;
    byController.set(reference, { controller, servers: parseNtpServers(port.find("ntpProperties")) });
  }
  return [...byController.values()].sort((a, b) => a.controller.localeCompare(b.controller));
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
