// The file of `doctor --share`. It is built from an allow-list: every text in it is a word of ours, a listed word of the
// API, or two numbers of a version. Nothing is copied and then cleaned, so a field added elsewhere cannot leak into it.
import { mapValues } from "es-toolkit";
import { roles as knownRoles } from "../../schema/roles.js";
import type { Exchange } from "../api/controller.js";
import { kinds } from "../resources/kinds.js";
import type { ArrayDiagnosis, ControllerDiagnosis } from "./diagnosis.js";

const maxDepth = 8;
const unlisted = "*";

/** Arrays that give the same report are listed once, with their number. */
export function shareableReport(
  examinations: { diagnosis: ArrayDiagnosis; replies: ReplyShape[][] }[],
  toolVersion: string,
): object {
  const alike = new Map<string, { count: number; report: object }>();
  for (const { diagnosis, replies } of examinations) {
    const report = {
      tokenScope: diagnosis.tokenScope.value,
      controllers: diagnosis.controllers.map((controller, at) => shareableController(controller, replies[at] ?? [])),
    };
    const key = JSON.stringify(report);
    alike.set(key, { count: (alike.get(key)?.count ?? 0) + 1, report });
  }
  return {
    version: 1,
    tool: toolVersion,
    arrays: [...alike.values()].map(({ count, report }) => ({ count, ...report })),
  };
}

function shareableController(controller: ControllerDiagnosis, replies: ReplyShape[]): object {
  const { position, firmware, webServices, roles, findings, sections, assumptions } = controller;
  return {
    position: [1, 2].find((known) => known === position),
    firmware: releaseOf(firmware),
    webServices: releaseOf(webServices),
    roles: roles && ["root.admin", ...knownRoles].filter((role) => roles.includes(role)),
    checks: [...new Set(findings.map(({ check, verdict }) => `${check}: ${verdict}`))],
    sections: Object.fromEntries(sections.map(({ name, support }) => [name, support])),
    // The reasons are left out, since they are sentences that may quote the array.
    assumptions: assumptions && mapValues(assumptions, ({ value }) => value),
    replies,
  };
}

/** `08.62` of `08.62.00.00`. The full version could be mistaken for an IP address, and text of any other form is dropped. */
function releaseOf(version: string | undefined): string | undefined {
  return /^(\d\d\.\d\d)\.\d\d\.\d{2,4}$/.exec(version ?? "")?.[1];
}

/** The replies of one status to one request, without any of their values. */
export interface ReplyShape {
  /** Like `GET /devmgr/v2/saml`. The query is left out. */
  request: string;
  status: number;
  /** The types that were seen, by place: `$` is the body, `[]` an item of a list, and `*` any field that is not listed. */
  fields: Record<string, string>;
}

type TypesByPlace = Map<string, Set<string>>;

/** Describes the replies by their field names and types alone. */
export function describeShapes(exchanges: Exchange[]): ReplyShape[] {
  const shapes = new Map<string, { request: string; status: number; types: TypesByPlace }>();
  for (const { method, path, status, text } of exchanges) {
    const request = `${method} ${withoutNames(path)}`;
    const key = `${request} ${status}`;
    const shape = shapes.get(key) ?? { request, status, types: new Map<string, Set<string>>() };
    shapes.set(key, shape);
    noteBody(text, shape.types);
  }
  return sortedByKey(shapes).map(([, { request, status, types }]) => ({
    request,
    status,
    fields: Object.fromEntries(sortedByKey(types).map(([place, seen]) => [place, [...seen].sort().join(" | ")])),
  }));
}

function withoutNames(path: string): string {
  return path.replace(/[?#].*/s, "").replace(/[^/]+/g, (step) => (pathSteps.has(step) ? step : unlisted));
}

function noteBody(text: string, types: TypesByPlace): void {
  if (text.trim() === "") return noteType(types, "$", "empty");
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    return noteType(types, "$", "not JSON");
  }
  noteValue(body, "$", types, 0);
}

function noteValue(value: unknown, place: string, types: TypesByPlace, depth: number): void {
  noteType(types, place, typeOf(value));
  if (typeof value !== "object" || value === null || depth === maxDepth) return;
  for (const [key, part] of Object.entries(value)) {
    // Case is ignored, since another spelling of a known field is just what a report should show.
    const step = Array.isArray(value) ? "[]" : `.${fieldNames.has(key.toLowerCase()) ? key : unlisted}`;
    noteValue(part, place + step, types, depth + 1);
  }
}

function noteType(types: TypesByPlace, place: string, type: string): void {
  types.set(place, (types.get(place) ?? new Set<string>()).add(type));
}

function typeOf(value: unknown): string {
  if (value === null) return "null";
  return Array.isArray(value) ? "list" : typeof value;
}

function sortedByKey<Value>(map: Map<string, Value>): [string, Value][] {
  return [...map].sort(([a], [b]) => (a < b ? -1 : 1));
}

// The only words of a request or a reply that `--share` repeats. A key or a step of a path may be somebody's name, and
// no rule about its form could tell, so anything that is not listed here is left out.

/** A kind of single settings brings its own words, so the lists below need no edit for a new one. */
const wordsOfKinds = kinds.flatMap(({ apiWords }) => apiWords ?? []);

function wordsOf(text: string): Set<string> {
  return new Set(text.toLowerCase().trim().split(/\s+/));
}

const pathSteps = wordsOf(`
  devmgr utils about login v2 storage-systems 1 local-users info ldap roles saml syslog audit-log messages
  certificates remote-server sslconfig ca
  ${wordsOfKinds.flatMap(({ path }) => path.replace(/\?.*/, "").split("/")).join(" ")}
`);

const fieldNames = wordsOf(`
  id name type status roles user password port protocol
  errorMessage localizedMessage developerMessage message retcode codeType invalidFieldsIfKnown
  runningAsProxy version systemId controllerPosition samlEnabled startTimestamp wwn serialNumber
  fwVersion appVersion controllers controllerId simplexModeEnabled supportedManagementPorts
  userId userName userRoles passwordSet adminPasswordSet minimumPasswordLength endpoints endpoint httpMethod
  ldapDomains ldapUrl names bindLookupUser searchBase filterBase userAttribute groupAttributes
  roleMapCollection groupRegex ignoreCase
  identityProviders serviceProviders entityId singleSignOnEndpoint singleLogoutEndpoint namedIdFormats
  signingCertificates attribute match domainName
  alias subjectDN issuerDN subjectRdns issuerRdns shaFingerprint sha256Fingerprint start expire
  truststore isUserInstalled isKeyEntry
  totalLogRecords logRecords firstRecordOrdinal lastRecordOrdinal firstRecordTimestamp lastRecordTimestamp
  firstRecordDate lastRecordDate recordOrdinal timestamp dateTime method accessedUrl authId authType clientIp
  httpStatus httpReasonPhrase isFederated loggingAgent userAgent optionalText
  cliCommandExecuted cliReturnStatus symbolProcedure sshEventType
  serverAddress components minimumSessionInactivePeriod
  ${wordsOfKinds.flatMap(({ fieldNames }) => fieldNames).join(" ")}
`);
