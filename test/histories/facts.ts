import { createHash } from "node:crypto";
import { bundleOf, settingPaths } from "./declared.js";

/** One thing that is true of an array, named as a report would name it. */
export interface Fact {
  resource: string;
  entry?: string;
  field: string;
  /** The pattern of a role mapping, the fingerprint of a certificate or a key, or the controller that has a switch. */
  subject?: string;
  role?: string;
  secret?: boolean;
  value: unknown;
}

/** The facts that differ between two of the simulator's configurations. A side that lacks one has `undefined`. */
export function changedFacts(before, after) {
  const [old, current] = [before, after].map(
    (configuration) => new Map(factsOf(configuration).map((fact) => [nameOf(fact), fact])),
  );
  return [...new Map([...old, ...current])]
    .map(([name, { value, ...fact }]) => ({ ...fact, name, from: old.get(name)?.value, to: current.get(name)?.value }))
    .filter(({ from, to }) => from !== to)
    .sort((left, right) => (left.name < right.name ? -1 : 1));
}

export function describeChange({ name, from, to }) {
  return `${name}: ${JSON.stringify(from)} → ${JSON.stringify(to)}`;
}

function nameOf({ resource, entry, field, subject, role }: Fact) {
  return [resource, entry, field, subject && JSON.stringify(subject), role].filter(Boolean).join(" ");
}

/** Leaves out what makes no difference to an array: ids that it made up, order, and the case of names. */
function factsOf(configuration): Fact[] {
  const { passwords, directoryServers, certificates, inEffect, saml, syslogTargets, loginBanner } = configuration;
  return [
    ...settingFacts(configuration),
    { resource: "basicAuthentication", field: "enabled", value: !configuration.disableBasicAuthentication },
    { resource: "loginBanner", field: "text", value: loginBanner?.trimEnd() },
    ...Object.entries(passwords).map(([entry, value]) => ({
      resource: "localUsers",
      entry,
      field: "password",
      value,
      secret: true,
    })),
    ...directoryServers.flatMap(serverFacts),
    ...certificates.map(({ alias, pem }) => ({
      resource: "trustedCertificates",
      entry: bundleOf(alias),
      field: "sha256",
      subject: fingerprintOf(pem),
      value: true,
    })),
    ...Object.entries(inEffect).map(([controller, loaded]) => ({
      resource: "certificates in effect",
      field: controller,
      value: `${inOrder(loaded.certificates.map(({ pem }) => fingerprintOf(pem).slice(0, 8)))} ${Object.values(loaded.revocation)}`,
    })),
    ...samlFacts(saml),
    ...syslogFacts(syslogTargets),
    ...sshFacts(configuration.ssh),
    { resource: "tokens", field: "revocations", value: JSON.stringify(configuration.accessTokens.revocations) },
    { resource: "unmanaged", field: "serverSettings", value: JSON.stringify(configuration.serverSettings) },
    {
      resource: "unmanaged",
      field: "strictVerification",
      value: configuration.revocation.strictCertVerificationEnabled,
    },
  ];
}

function settingFacts(configuration) {
  return Object.entries(settingPaths).flatMap(([resource, fields]) =>
    Object.entries(fields).map(([field, [path, unit]]) => {
      const stored = path.split(".").reduce((object, key) => object[key], configuration);
      return { resource, field, value: unit ? stored / unit : stored };
    }),
  );
}

/** An address may be listed twice, so its value is what each copy is sent. */
function syslogFacts(targets) {
  const sentTo = (address) =>
    targets
      .filter((target) => addressOf(target) === address)
      .map(({ components }) => components.map(({ type }) => type).join("+") || "nothing");
  return targets
    .map(addressOf)
    .map((entry) => ({ resource: "syslogTargets", entry, field: "components", value: inOrder(sentTo(entry)) }));
}

function sshFacts({ authorizedKeys, ...controllers }) {
  const keys = authorizedKeys.split(/[\r\n]+/).filter((line) => line.startsWith("ssh-"));
  return [
    ...Object.entries(controllers).flatMap(([controller, switches]) =>
      Object.entries(switches).map(([field, value]) => ({ resource: "ssh", field, subject: controller, value })),
    ),
    ...keys.map((line) => ({
      resource: "ssh",
      field: "authorizedKeys",
      subject: Buffer.from(fingerprintOf(line.split(" ")[1]), "hex")
        .toString("base64")
        .replace("=", ""),
      value: true,
    })),
  ];
}

function serverFacts(server) {
  const where = { resource: "directoryServers", entry: server.id.toLowerCase() };
  const fields = {
    url: server.ldapUrl,
    domains: inOrder(server.names),
    "bind.user": server.bindLookupUser?.user,
    searchBase: server.searchBase,
    usernameAttribute: server.userAttribute,
    groupAttributes: inOrder(server.groupAttributes),
  };
  return [
    ...Object.entries(fields).map(([field, value]) => ({ ...where, field, value: value?.toLowerCase() })),
    { ...where, field: "bind.password", value: server.bindLookupUser?.password, secret: true },
    ...server.roleMapCollection.map(({ groupRegex, ignorecase, name }) => ({
      ...where,
      field: ignorecase ? "roleMappings" : "roleMappings (case-sensitive)",
      subject: ignorecase ? inLowerAscii(plainPattern(groupRegex)) : plainPattern(groupRegex),
      role: name,
      value: true,
    })),
  ];
}

function samlFacts({ enabled, identityProvider, serviceProviders }) {
  const { id, roles = [], ...provider } = identityProvider ?? {};
  return [
    { resource: "saml.enabled", field: "enabled", value: enabled },
    ...["entityId", "singleSignOnEndpoint", "singleLogoutEndpoint"].map((field) => ({
      resource: "saml.identityProvider",
      field,
      value: provider[field],
    })),
    {
      resource: "saml.identityProvider",
      field: "signingCertificates",
      value: provider.signingCertificates && inOrder(provider.signingCertificates.map(fingerprintOf)),
    },
    ...Object.entries(serviceProviders).map(([entry, value]) => ({
      resource: "saml.serviceProviders",
      entry,
      field: "name",
      value,
    })),
    ...roles.flatMap(({ attribute, match, roles: given }) =>
      given.map((role) => ({
        resource: "saml.roleMappings",
        field: attribute,
        subject: plainPattern(match),
        role,
        value: true,
      })),
    ),
  ];
}

/** The pattern with `\Q…\E` written out, and without the backslashes that Java does not need. */
function plainPattern(pattern) {
  return pattern
    .replace(/\\Q(.*?)\\E/g, (_, quoted) => quoted.replace(/[^\p{L}\d]/gu, "\\$&"))
    .replace(/\\(.)/g, (escape, character) => ("=-<>!,;& ".includes(character) ? character : escape));
}

/** A letter after a backslash keeps its case, since `\s` and `\S` are opposites. */
function inLowerAscii(pattern) {
  return pattern.replace(/\\.|[A-Z]/g, (part) => (part.length === 1 ? part.toLowerCase() : part));
}

function inOrder(texts) {
  return texts
    .map((text) => text.toLowerCase())
    .sort()
    .join(",");
}

function fingerprintOf(pem) {
  return createHash("sha256")
    .update(Buffer.from(pem.replace(/-----.*?-----/g, ""), "base64"))
    .digest("hex");
}

function addressOf({ protocol, serverAddress, port }) {
  const host = serverAddress.includes(":") ? `[${serverAddress}]` : serverAddress;
  return `${protocol}://${host.toLowerCase()}:${port}`;
}
