// The checks that JSON Schema cannot express. The schema names the rule for a value in `x-rule`.
import { isIPv6 } from "node:net";
import type { Desired, DesiredArray, DirectoryServer, Section } from "../../../schema/desired.js";
import type { Rule } from "../../../schema/json-schema.js";
import type { Role } from "../../../schema/roles.js";
import { readCertificates } from "../../formats/certificate.js";
import { isAttributeName, usernameAttributeOf } from "../../formats/directory-attributes.js";
import { isDn } from "../../formats/dn.js";
import { InputError } from "../../formats/input-error.js";
import { problemOfPattern } from "../../formats/pattern/pattern.js";
import { KeyError, problemOfKey, unpackPfx } from "../../formats/private-key.js";
import { isStandIn } from "../../formats/secrets.js";
import { findLeaf, isDue, keyLeftOut, nameOf } from "../../formats/server-certificate.js";
import type { Path } from "../../formats/properties.js";
import { memoise } from "../../formats/cache.js";
import { slipInComment, slipInGroup, slipInGroupPattern, slipInText } from "./group-slips.js";

/** Reports on the value being checked, or on a part of it. Without a message, there is nothing to report. */
interface Findings {
  error(message: string | undefined, ...path: Path): void;
  warn(message: string | undefined, ...path: Path): void;
  /** What YAML took for a comment after the part. */
  commentAfter(...path: Path): string | undefined;
}

type Connection = DesiredArray["connection"];
type ServerCertificate = NonNullable<Section<"serverCertificates">["a"]>;
type Saml = Required<Section<"saml">>;

/** Each gets a value whose shape is already checked and whose references are read. */
export const rules: Record<Rule, (value: never, findings: Findings) => void | Promise<void>> = {
  connection({ controllers, auth }: Connection, findings) {
    if (new Set(controllers).size < controllers.length) {
      findings.error("The same controller is listed twice. Give the other one, or only this.", "controllers");
    }
    const tokens = [auth.token ?? []].flat().reduce((sum, text) => sum + inspectTokens(text).count, 0);
    if (tokens > 1 && tokens !== controllers.length) {
      findings.error("Give one token for each controller, in their order, or a single token.", "auth", "token");
    }
  },

  access({ trustStore, trustedCertificates }: Desired, findings) {
    const { exclusive, keep } = trustStore ?? {};
    if (exclusive === undefined && keep?.length) {
      const message = "Without `exclusive: true`, every CA stays anyway. Add that, or delete this.";
      findings.warn(message, "trustStore", "keep");
    }
    if (exclusive && !keep && !trustedCertificates) {
      const advice = "Name the CAs that may stay, or write `keep: []` if there are none.";
      findings.warn(`No CA is named, so every user-installed one is drift. ${advice}`, "trustStore", "exclusive");
    }
    const absent = Object.entries(trustedCertificates ?? {}).filter(([, certificate]) => certificate.absent);
    keep?.forEach((alias, index) => {
      if (!absent.some(([name]) => name.toLowerCase() === alias.toLowerCase())) return;
      const message = "This alias is to stay, and `trustedCertificates` marks it `absent`. Take it out of one of them.";
      findings.error(message, "trustStore", "keep", index);
    });
  },

  auth(auth: Connection["auth"], findings) {
    requireExactlyOne(auth, ["password", "token"], findings);
    if ([auth.token ?? []].flat().some((token) => !inspectTokens(token).isWellFormed)) {
      findings.error("The token is empty, or holds more than the token. Give it as `token create` wrote it.", "token");
    }
  },

  tls({ ca, fingerprints, insecure }: NonNullable<Connection["tls"]>, findings) {
    if (insecure && (ca ?? fingerprints)) {
      findings.error("`insecure` cannot go with `ca` or `fingerprints`. Delete it, or them.");
    }
    if (insecure) findings.warn("Controllers are not verified. Use `ca` or `fingerprints`.", "insecure");
  },

  certificates(certificates: Section<"trustedCertificates">, findings) {
    checkNames(Object.keys(certificates), /^\.{0,2}$|\.part\d+$/i, findings);
  },

  certificate({ pem, absent }: Section<"trustedCertificates">[string], findings) {
    requireExactlyOne({ pem, absent: absent || undefined }, ["pem", "absent"], findings);
  },

  async serverCertificate(entry: ServerCertificate, findings) {
    requireExactlyOne(entry, ["certificate", "pfx"], findings);
    const { certificate, privateKey, passphrase } = entry;
    if (certificate === undefined) return completeFromPfx(entry, findings);
    if (privateKey === undefined) {
      if (certificate.startsWith(keyLeftOut))
        findings.error(
          "This holds a private key. Give the same file as `privateKey` too, or take the key out.",
          "certificate",
        );
      else if (passphrase !== undefined && entry.pfx === undefined)
        findings.error("There is no key to decrypt. Add `privateKey`, or delete this.", "passphrase");
      return;
    }
    entry.certificate = certificate.replace(keyLeftOut, "");
    // Dates and trust are left to the plan, so that a certificate that is already in service stops nothing.
    if ([certificate, privateKey, passphrase].some(isStandIn)) return;
    const problem = checkKey(certificate)(privateKey)(passphrase);
    if (problem) findings.error(problem.message, problem.field);
  },

  directoryServers(servers: Section<"directoryServers">, findings) {
    // These ids would be taken for other operations in the array's URLs.
    checkNames(Object.keys(servers), /^(\.{0,2}|test|roles|addDomain)$/i, findings);
  },

  directoryServer(server: DirectoryServer, findings) {
    const { bind, roleMappings } = server;
    checkLdapUrl(server.url, findings);
    checkSearch(server, findings);
    checkGroups(server, findings);
    if (!roleMappings) {
      findings.warn(
        "This server has no `roleMappings`, so every mapping that the array has for it is drift. List them, or write `roleMappings: []`.",
      );
    }
    if (!bind) return;
    if (bind.password === "") {
      const message = "The bind password is empty. Give it, or leave `bind` out to search anonymously.";
      findings.error(message, "bind", "password");
    } else if (/^\*+$/.test(bind.password)) {
      findings.error("This is the mask that the array shows. Give the real bind password.", "bind", "password");
    }
    checkDn(bind.user, "CN=bind,DC=corp", findings, "bind", "user");
  },

  async groupMapping(mapping: NonNullable<DirectoryServer["roleMappings"]>[number], findings) {
    requireExactlyOne(mapping, ["group", "groupPattern"], findings);
    checkMonitor(mapping.roles, findings);
    await checkPattern(mapping.groupPattern, "groupPattern", findings);
  },

  identityProvider({ metadata, ...parts }: Saml["identityProvider"], findings) {
    const complete = parts.entityId && parts.signOnUrl && parts.signingCertificates;
    if (metadata === undefined ? !complete : Object.keys(parts).length > 0) {
      findings.error("Give either `metadata`, or `entityId`, `signOnUrl` and `signingCertificates`.");
    }
  },

  async samlMapping(mapping: Saml["roleMappings"][number], findings) {
    requireExactlyOne(mapping, ["value", "valuePattern"], findings);
    checkMonitor(mapping.roles, findings);
    for (const field of ["attribute", "value", "valuePattern"] as const) {
      findings.warn(slipInText(mapping[field] ?? ""), field);
    }
    await checkPattern(mapping.valuePattern, "valuePattern", findings);
  },

  syslogTargets(targets: Section<"syslogTargets">, findings) {
    targets.forEach(({ address, port, protocol = "udp" }, index) => {
      // An address with other characters is IPv6, or has its error already.
      if (/^[\w.-]{1,253}$/.test(address)) findings.error(whyNotHost(address), index, "address");
      if (port !== undefined) findings.warn(slipInSyslogPort(protocol, port), index, "port");
      if (protocol === "tls" && port === undefined) findings.warn("The port will be 514. TLS usually has 6514.", index);
    });
  },

  sessions({ idleMinutes }: Section<"sessions">, findings) {
    if (idleMinutes && idleMinutes < 15) findings.error("This must be 15 or more, or 0 for never.", "idleMinutes");
  },

  loginBanner({ text, absent }: Section<"loginBanner">, findings) {
    requireExactlyOne({ text, absent: absent || undefined }, ["text", "absent"], findings);
    for (const problem of text === undefined ? [] : problemsOfBanner(text)) findings.error(problem, "text");
  },
};

// What a reference holds can be megabytes, and every array of a fleet can have the same, so these checks are remembered.

const problemsOfBanner = memoise((text): string[] => [
  ...(text.trim() === "" ? ["A banner cannot be empty. To have none, write `absent: true`."] : []),
  ...(Buffer.byteLength(text) > 5 * 1024 ? ["A banner holds 5 KB at most. Shorten it."] : []),
]);

/** One text may hold a token for each controller. */
const inspectTokens = memoise((text) => ({
  count: text.trim().split(/\s+/).length,
  isWellFormed: /^[\x21-\x7e\r\n]+$/.test(text.trim()),
}));

const unpackPfxOnce = memoise((pfx) => memoise((passphrase) => unpackPfx(pfx, passphrase)));

const checkKey = memoise((certificate) =>
  memoise((key) =>
    memoise((passphrase: string | undefined) => problemOfKey(findLeaf(readCertificates(certificate)), key, passphrase)),
  ),
);

/** Adds the `certificate` and the `privateKey` that a `pfx` holds to its entry, so that nothing later has to open it. */
async function completeFromPfx(entry: ServerCertificate, findings: Findings): Promise<void> {
  const { pfx, privateKey, passphrase = "" } = entry;
  if (pfx === undefined) return;
  if (privateKey !== undefined) return findings.error("The `pfx` has the key in it. Delete this.", "privateKey");
  if ([pfx, passphrase].some(isStandIn)) return;
  try {
    const unpacked = await unpackPfxOnce(pfx)(passphrase);
    const problem = checkKey(unpacked.certificate)(unpacked.privateKey)(undefined);
    if (problem) return findings.error(problem.message, "pfx");
    Object.assign(entry, unpacked);
    const leaf = findLeaf(readCertificates(unpacked.certificate));
    if (!isDue(leaf, new Date())) return;
    const end = new Date(leaf.validTo);
    const expiry = `${end < new Date() ? "expired" : "expires"} on ${end.toISOString().slice(0, 10)}`;
    findings.warn(`The certificate "${nameOf(leaf)}" ${expiry}. Get its successor.`, "pfx");
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    findings.error(error.message, error instanceof KeyError ? error.field : "pfx");
  }
}

function requireExactlyOne<T extends object>(
  value: T,
  keys: [keyof T & string, keyof T & string],
  findings: Findings,
): void {
  const given = keys.filter((key) => value[key] !== undefined);
  if (given.length !== 1)
    findings.error(`Give either \`${keys[0]}\` or \`${keys[1]}\`${given.length ? ", not both" : ""}.`);
}

/** Checks the names of a map's entries, which are compared without case. */
function checkNames(names: string[], reserved: RegExp, findings: Findings): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (reserved.test(name)) findings.error("This name is reserved. Choose another.", name);
    if (seen.has(name.toLowerCase())) findings.error("Another name differs from this only in case. Rename one.", name);
    seen.add(name.toLowerCase());
  }
}

function checkLdapUrl(text: string, findings: Findings): void {
  // A text that is no LDAP URL at all has its error already, and is left as it was written.
  if (!/^ldaps?:\/\/[^\s/@?#]+:\d+$/.test(text) || !URL.canParse(text)) return;
  const url = new URL(text);
  const fault = url.port === "0" ? "A port is from 1 to 65535. LDAPS usually has 636." : whyNotHost(url.hostname);
  if (fault) findings.error(fault, "url");
  else findings.warn(slipInLdapPort(url), "url");
}

function checkSearch(
  { searchBase, usernameAttribute, groupAttributes = [] }: DirectoryServer,
  findings: Findings,
): void {
  // An empty base is the top of the directory, where a global catalog is searched.
  if (searchBase !== "") checkDn(searchBase, "OU=People,DC=corp", findings, "searchBase");
  if (usernameAttribute && !isAttributeName(usernameAttributeOf(usernameAttribute))) {
    findings.warn("This is not an attribute's name. Give one such as sAMAccountName or uid.", "usernameAttribute");
  }
  groupAttributes.forEach((attribute, index) => {
    if (isAttributeName(attribute)) return;
    findings.warn("This is not an attribute's name. List each on its own, such as memberOf.", "groupAttributes", index);
  });
}

/** For a DN that the directory reads, and that may therefore have any valid spelling. */
function checkDn(dn: string, example: string, findings: Findings, ...path: Path): void {
  const slip = isDn(dn)
    ? (slipInComment(dn, findings.commentAfter(...path)) ?? slipInText(dn))
    : `The array expects a full DN here, such as ${example}.`;
  findings.warn(slip, ...path);
}

function checkGroups(server: DirectoryServer, findings: Findings): void {
  const context = { searchBase: server.searchBase, groupAttributes: server.groupAttributes ?? ["memberOf"] };
  server.roleMappings?.forEach(({ group, groupPattern }, index) => {
    const path = ["roleMappings", index, group === undefined ? "groupPattern" : "group"];
    if (group !== undefined) findings.warn(slipInGroup(group, context, findings.commentAfter(...path)), ...path);
    else if (groupPattern !== undefined) findings.warn(slipInGroupPattern(groupPattern, context), ...path);
  });
}

/** The array lets nobody log in without the Monitor role. */
function checkMonitor(roles: Role[], findings: Findings): void {
  if (roles.includes("storage.monitor") || roles.every((role) => role === "none")) return;
  findings.warn(
    "No Monitor role: these people cannot log in unless another mapping gives it. Add storage.monitor.",
    "roles",
  );
}

async function checkPattern(pattern: string | undefined, field: string, findings: Findings): Promise<void> {
  const problem = pattern === undefined ? undefined : await problemOfPattern(pattern);
  if (!problem) return;
  if ("invalid" in problem) findings.error(`This is not a Java regular expression: ${problem.invalid}`, field);
  if ("unsupported" in problem) {
    findings.warn(`This pattern is sent as written, but cannot be evaluated here: ${problem.unsupported}`, field);
  }
}

const label = /^(?!-)[\w-]{1,63}(?<!-)$/;
const maxNameLength = 253;

/** Why this cannot be one host's name or address, if it cannot. The text is never quoted, since it may hold a password. */
function whyNotHost(host: string): string | undefined {
  if (host.includes(":") && isIPv6(host.replace(/^\[(.*)\]$/, "$1"))) return undefined;
  if (/[,;]/.test(host)) return "This names several hosts, and the array takes one. Give each an entry of its own.";
  // A URL's parser has turned every character beyond ASCII into % escapes.
  if (/[^\w.-]/.test(host)) {
    return "A host name holds only A to Z, digits, hyphens and dots. Type it again, in its xn-- form if it has other letters.";
  }
  const labels = host.replace(/\.$/, "").split(".");
  if (/^\d+$/.test(labels.at(-1) ?? "")) {
    const isIPv4 = labels.length === 4 && labels.every((each) => /^\d{1,3}$/.test(each) && Number(each) <= 255);
    return isIPv4 ? undefined : "This is not an IPv4 address. Give four numbers from 0 to 255, or a host name.";
  }
  if (host.length <= maxNameLength + 1 && labels.every((each) => label.test(each))) return undefined;
  return "This is not a host name. Each part between dots has 1 to 63 characters, and no hyphen at either end.";
}

/** The ports of LDAP and of Active Directory's global catalog. */
const ldapPorts = [
  { ldap: "389", ldaps: "636" },
  { ldap: "3268", ldaps: "3269" },
];

function slipInLdapPort({ protocol, hostname, port }: URL): string | undefined {
  const secure = protocol === "ldaps:";
  const pair = ldapPorts.find(({ ldap, ldaps }) => port === (secure ? ldap : ldaps));
  if (!pair) return undefined;
  const cause = `Port ${port} is for ${secure ? "LDAP without TLS" : "LDAPS"}, so ${protocol}// will probably not connect.`;
  return `${cause} Write ldaps://${hostname}:${pair.ldaps}, or without encryption ldap://${hostname}:${pair.ldap}.`;
}

function slipInSyslogPort(protocol: string, port: number): string | undefined {
  if (protocol === "tls" && (port === 514 || port === 601)) {
    return `Port ${port} is for syslog without TLS, so the handshake will probably fail. TLS usually has 6514.`;
  }
  if (protocol !== "tls" && port === 6514) {
    return `Port 6514 is for syslog over TLS, and the protocol is ${protocol}, so records will probably be lost. Write \`protocol: tls\`.`;
  }
  return undefined;
}
