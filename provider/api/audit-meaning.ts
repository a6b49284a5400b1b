// What an audit record shows to have happened on the array. Whoever draws conclusions from the log asks here.
import { pathOf, queryOf, type AuditRecord } from "./audit-record.js";
import { userAgent } from "./controller.js";
import {
  auditConfigPath,
  auditLogPath,
  identityProviderPath,
  keyStorePath,
  newKeyPath,
  passwordPaths,
  revocationPath,
  samlExportPath,
  syslogPath,
} from "./paths.js";
import { trustStoreApis } from "./trust-store.js";

/**
 * Only a status from 400 to 499 shows that a request did nothing. One that ended in a server error may have taken
 * effect, as a reload often has, and a redirect is how the array answers the start of a SAML login test. 424 is a server
 * error too: it says that the storage system is offline, and not since when.
 */
function wasRefused({ status }: AuditRecord): boolean {
  return status >= 400 && status < 500 && status !== 424;
}

/** The API has no other methods that write. */
function isWrite({ method }: AuditRecord): boolean {
  return method === "POST" || method === "DELETE";
}

export function surelyWrote(record: AuditRecord): boolean {
  return isWrite(record) && record.status >= 200 && record.status < 300;
}

function mayHaveWritten(record: AuditRecord): boolean {
  return isWrite(record) && !wasRefused(record);
}

function mayHavePostedTo(path: string, record: AuditRecord): boolean {
  return record.method === "POST" && !wasRefused(record) && pathOf(record) === path;
}

function surelyPostedTo(path: string, record: AuditRecord): boolean {
  return record.method === "POST" && record.status < 300 && pathOf(record) === path;
}

/** This tool adds to its user agent when it reloads one controller alone. */
export function isByThisTool(record: AuditRecord): boolean {
  return record.userAgent?.startsWith(userAgent) ?? false;
}

/** The record does not say which program sent the request, so it may have been this tool or any other. */
export function lacksUserAgent(record: AuditRecord): boolean {
  return record.userAgent === undefined;
}

export function hasUsualUserAgent(record: AuditRecord): boolean {
  return record.userAgent === userAgent;
}

// Logins

export type LoginKind = "passed" | "failed" | "password-set";

export function classifyLogin(record: AuditRecord): LoginKind | undefined {
  const { method, status, user } = record;
  const isLogin = pathOf(record) === "utils/login" && method !== "DELETE";
  // With HTTP Basic, which this tool never uses, a login can fail on any path.
  if (status === 401) return isLogin || (user !== "N/A" && !isByThisTool(record)) ? "failed" : undefined;
  if (isLogin) return status < 300 ? "passed" : undefined;
  return passwordPaths.some((path) => mayHavePostedTo(path, record)) ? "password-set" : undefined;
}

export function isLogout(record: AuditRecord): boolean {
  return pathOf(record) === "utils/login" && record.method === "DELETE";
}

// Searching

/** The fields that only the records of SSH, the CLI and SYMbol have. */
function detail(
  { raw }: AuditRecord,
  name: "sshEventType" | "cliCommandExecuted" | "cliReturnStatus" | "symbolProcedure",
): unknown {
  return (Object(raw) as Record<string, unknown>)[name];
}

const postsThatChangeNothing = [
  /^storage-systems\/1\/(ldap|syslog\/[\w-]+)\/test$/,
  /^certificates\/settings\/testOcspUrl$/,
  /^(certificates\/remote-server|sslconfig\/ca)\/[^/]+\/export$/,
];

/** A login, a logout, a test or an export. The method matters: a DELETE of `ldap/test` removes a server of that name. */
function onlyLooks(record: AuditRecord): boolean {
  const path = pathOf(record);
  if (path === "utils/login") return true;
  return record.method === "POST" && postsThatChangeNothing.some((pattern) => pattern.test(path));
}

/** Whether it succeeded or not. A CLI command or a SYMbol call counts, since its record does not say what it does. */
export function triedToWrite(record: AuditRecord): boolean {
  if (detail(record, "cliCommandExecuted") || detail(record, "symbolProcedure")) return true;
  return ["POST", "PUT", "PATCH", "DELETE"].includes(record.method) && !onlyLooks(record);
}

export function hasFailed(record: AuditRecord): boolean {
  const failedOverSsh = String(detail(record, "sshEventType")).includes("fail");
  return record.status >= 400 || failedOverSsh || Number(detail(record, "cliReturnStatus")) > 0;
}

/**
 * Anyone can claim this tool's user agent, so a write or a failure never counts. The exception is a read that gets 404,
 * which is how this tool learns what a firmware lacks.
 */
export function isOwnRead(record: AuditRecord): boolean {
  const foundNothing = record.method === "GET" && record.status === 404;
  return hasUsualUserAgent(record) && !triedToWrite(record) && (foundNothing || !hasFailed(record));
}

// The log itself

export function mayHaveDeletedRecords(record: AuditRecord): boolean {
  return record.method === "DELETE" && !wasRefused(record) && pathOf(record).startsWith(auditLogPath);
}

export function changedLogSettings(record: AuditRecord): boolean {
  return surelyPostedTo(auditConfigPath, record);
}

export function mayHaveChangedLogSettings(record: AuditRecord): boolean {
  return mayHavePostedTo(auditConfigPath, record);
}

export function mayHaveAddedSyslogTarget(record: AuditRecord): boolean {
  return mayHavePostedTo(syslogPath, record);
}

// Certificates

/**
 * Which controllers a logged request may have reloaded. The log does not tell which controller received it. A reload can
 * look failed when it worked, and a change of the revocation settings reloads by itself, unless told not to.
 */
export function reloadedBy(record: AuditRecord): "both" | "one" | "none" {
  if (surelyPostedTo(revocationPath, record)) return preventsReload(record) ? "none" : "both";
  const isReload = trustStoreApis.some(({ reloadPath }) => pathOf(record) === reloadPath);
  // One reload too many does less harm than one too few, so a 424 does not count as one.
  if (!isReload || wasRefused(record) || record.status === 424) return "none";
  const asked = queryOf(record).get("reloadBoth")?.toLowerCase();
  // The array's default is one controller. Under its usual user agent, this tool always asks for both.
  return asked === "true" || (asked === undefined && hasUsualUserAgent(record)) ? "both" : "one";
}

/** This tool always tells the array not to reload by itself, so its records count even where the log drops the query. */
function preventsReload(record: AuditRecord): boolean {
  const asked = queryOf(record).get("preventSslContextReload")?.toLowerCase();
  return asked === "true" || hasUsualUserAgent(record) || (asked === undefined && lacksUserAgent(record));
}

/** It changed the trust store or the revocation settings, which take effect only after a reload. */
export function needsReload(record: AuditRecord): boolean {
  const path = pathOf(record);
  if (!mayHaveWritten(record) || path.endsWith("/export")) return false;
  return trustStoreApis.some((api) => path.startsWith(api.path)) || path === revocationPath;
}

export function mayHaveMadeKey(record: AuditRecord): boolean {
  return mayHavePostedTo(newKeyPath, record);
}

/** An upload with an alias adds a CA. A log that drops the query leaves it open. */
export function mayHaveReplacedCertificate(record: AuditRecord): boolean {
  return mayHavePostedTo(keyStorePath, record) && !queryOf(record).has("alias");
}

// SAML

export function startedSamlTest(record: AuditRecord): boolean {
  const path = pathOf(record);
  const isTest = path.startsWith(identityProviderPath) && path.endsWith("/test");
  return isTest && record.method === "POST" && record.status < 400;
}

/** An export also sets the controller's name, and the log does not say to what. */
export function mayHaveChangedSaml(record: AuditRecord): boolean {
  const path = pathOf(record);
  const isSetting = path === samlExportPath || (path.startsWith(identityProviderPath) && !path.endsWith("/test"));
  return isSetting && mayHaveWritten(record);
}
