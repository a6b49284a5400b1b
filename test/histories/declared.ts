import { readMetadata } from "../../sim-array/saml/metadata.js";

/* What a document means, in the simulator's terms. It follows docs/reference.md, and uses none of the tool's code. */

/** For each setting of a document: where the simulator keeps it, and how many of its units make one of the document's. */
export const settingPaths = {
  passwordPolicy: { minimumLength: ["minimumPasswordLength"] },
  auditLog: {
    level: ["auditLog.auditLogLevel"],
    fullPolicy: ["auditLog.auditLogFullPolicy"],
    maxRecords: ["auditLog.auditLogMaxRecords"],
    warningThresholdPercent: ["auditLog.auditLogWarningThresholdPct"],
  },
  lockout: {
    mode: ["lockout.lockoutMode"],
    maxAttempts: ["lockout.maximumLoginAttempts"],
    minutes: ["lockout.lockoutTime"],
  },
  legacyInterface: { enabled: ["symbolEnabled"] },
  sessions: { idleMinutes: ["sessionInactivePeriod", 60] },
  accessTokens: { maxDays: ["accessTokens.maxDuration", 86_400] },
  certificateRevocation: {
    enabled: ["revocation.revocationChecking"],
    ocspResponder: ["revocation.ocspResponderAddress"],
  },
};

/** The configuration of an array that has just what `access` declares, and keeps `current` where that is silent. */
export function configurationWith(current, access) {
  const next = JSON.parse(JSON.stringify(current));
  for (const [section, fields] of Object.entries(settingPaths)) {
    for (const [field, value] of Object.entries(access[section] ?? {})) {
      const [path, unit] = fields[field];
      const [outer, inner] = path.split(".");
      (inner ? next[outer] : next)[inner ?? outer] = unit ? value * unit : value;
    }
  }
  for (const [name, { password }] of Object.entries(access.localUsers ?? {})) next.passwords[name] = password;
  if (access.basicAuthentication) next.disableBasicAuthentication = !access.basicAuthentication.enabled;
  if (access.loginBanner) next.loginBanner = access.loginBanner.text ?? null;
  if (access.syslogTargets)
    next.syslogTargets = access.syslogTargets.map((target, index) => ({ id: `${index}`, ...wireTarget(target) }));
  if (access.directoryServers)
    next.directoryServers = Object.entries(access.directoryServers).map(([id, server]) => wireServer(id, server));
  if (access.ssh) next.ssh = sshWith(next.ssh, access.ssh);
  if (access.saml) next.saml = samlWith(next.saml, access.saml);

  next.certificates = certificatesWith(next.certificates, access);
  const managesTrust = Object.keys(access.trustedCertificates ?? {}).length > 0 || access.trustStore?.exclusive;
  if (managesTrust || access.certificateRevocation) {
    const loaded = { certificates: next.certificates, revocation: next.revocation };
    next.inEffect = { a: loaded, b: loaded };
  }
  return next;
}

function sshWith(current, { authorizedKeys = current.authorizedKeys, ...switches }) {
  return {
    a: { ...current.a, ...switches },
    b: { ...current.b, ...switches },
    authorizedKeys: authorizedKeys === "none" ? "" : authorizedKeys,
  };
}

function patternFor(literal) {
  return literal.replace(/[\\.[\]{}()<>*+\-=!?^$|]/g, "\\$&");
}

export function wireServer(id, server) {
  return {
    id,
    ldapUrl: server.url,
    names: server.domains,
    ...(server.bind && { bindLookupUser: { user: server.bind.user, password: server.bind.password } }),
    searchBase: server.searchBase,
    userAttribute: server.usernameAttribute ?? "sAMAccountName",
    groupAttributes: server.groupAttributes ?? ["memberOf"],
    roleMapCollection: (server.roleMappings ?? []).flatMap(({ group, groupPattern, ignoreCase = true, roles }) =>
      roles.map((name) => ({ groupRegex: groupPattern ?? patternFor(group), ignorecase: ignoreCase, name })),
    ),
  };
}

export function wireSamlMapping({ attribute, value, valuePattern, roles }) {
  return { attribute, match: valuePattern ?? patternFor(value), roles };
}

export function wireTarget({ address, port = 514, protocol = "udp" }) {
  return { serverAddress: address, port, protocol, components: [{ type: "auditLog" }] };
}

function wireIdentityProvider({ metadata, entityId, signOnUrl, logoutUrl = "", signingCertificates }) {
  if (metadata) return readMetadata(Buffer.from(metadata));
  return {
    entityId,
    singleSignOnEndpoint: signOnUrl,
    singleLogoutEndpoint: logoutUrl,
    signingCertificates: [signingCertificates.replace(/-----.*?-----|\s/g, "")],
    namedIdFormats: [],
    wantsSignedRequests: false,
  };
}

function samlWith(current, { identityProvider, serviceProviders, roleMappings, enabled }) {
  const imported = identityProvider && wireIdentityProvider(identityProvider);
  const provider = imported
    ? { id: "idp", roles: [], ...current.identityProvider, ...imported }
    : current.identityProvider;
  return {
    enabled: enabled ?? current.enabled,
    serviceProviders: { ...current.serviceProviders, ...serviceProviders },
    ...(provider && { identityProvider: { ...provider, roles: roleMappings?.map(wireSamlMapping) ?? provider.roles } }),
  };
}

/** An alias holds one certificate, so the further ones of a bundle are under `ALIAS.part2` and so on. */
export function bundleOf(alias) {
  return alias.toLowerCase().replace(/\.part\d+$/, "");
}

function certificatesWith(current, { trustedCertificates = {}, trustStore = {} }) {
  const named = Object.keys(trustedCertificates).map(bundleOf);
  const kept = (bundle) => !trustStore.exclusive || (trustStore.keep ?? []).map(bundleOf).includes(bundle);
  const declared = Object.entries(trustedCertificates).flatMap(([name, { pem: bundle = "" }]) =>
    (bundle.match(/-----BEGIN[^]*?END CERTIFICATE-----/g) ?? []).map((pem, index) => ({
      alias: index === 0 ? name.toLowerCase() : `${name.toLowerCase()}.part${index + 1}`,
      pem: `${pem}\n`,
    })),
  );
  return [...current.filter(({ alias }) => !named.includes(bundleOf(alias)) && kept(bundleOf(alias))), ...declared];
}
