// The paths of the API that several modules call, or look for in the audit log. A path is relative to /devmgr/v2
// unless it starts with a slash.

/** The array itself, on one of its controllers. */
export const system = "storage-systems/1";

export const loginPath = "/devmgr/utils/login";

export const localUsersPath = `${system}/local-users`;
export const localUsersInfoPath = `${localUsersPath}/info`;
/** The paths through which anyone can set a local password. */
export const passwordPaths = [localUsersPath, `${system}/passwords`];

export const ldapPath = `${system}/ldap`;
export const syslogPath = `${system}/syslog`;

export const pathsOfEveryFirmware = [localUsersPath, ldapPath, syslogPath];

export const auditLogPath = `${system}/audit-log`;
export const auditConfigPath = `${auditLogPath}/config`;
export const auditInfoPath = `${auditLogPath}/info`;

export const revocationPath = "certificates/settings";
export const keyStorePath = "certificates/server";
/** A POST here makes a new key and a self-signed certificate, which both wait for the next reload. */
export const newKeyPath = "certificates";

export const identityProviderPath = "saml/identity-provider";
export const samlExportPath = "saml/export";
