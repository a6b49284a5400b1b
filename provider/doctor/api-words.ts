// The only words of a request or a reply that `--share` repeats. A key or a step of a path may be somebody's name, and
// no rule about its form could tell, so anything that is not listed here is left out.
import { kinds } from "../resources/kinds.js";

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

export function isPathStep(step: string): boolean {
  return pathSteps.has(step);
}

/** Case is ignored, since another spelling of a known field is just what a report should show. */
export function isFieldName(key: string): boolean {
  return fieldNames.has(key.toLowerCase());
}
