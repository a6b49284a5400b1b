/** What no source settles about a real array. The simulator plays either side of each. */
export interface SimAssumptions {
  /** Lists come back in the order in which they were written. */
  keepsOrder: boolean;
  /** Domain names, LDAP URLs, search bases and certificate aliases keep their case. */
  keepsCase: boolean;
  /** Errors other than 422 carry a body. */
  errorBodies: boolean;
  /** Replies have just the described fields: no `ignoreCase`, no extra fields, a complete 422 body. */
  repliesAsDescribed: boolean;
  /** The status of an endpoint that old firmware lacks. */
  missingEndpointStatus: 404 | 501;
  /** Firmware 11.5 has `sslconfig/*` and `GET audit-log` (old), or `certificates/*` and `audit-log/messages` (new). */
  pathsOfFirmware115: "old" | "new";
  /** The status of a login during a lockout. */
  lockedOutStatus: 401 | 403 | 423 | 429;
  /** Each controller counts failed logins by itself. */
  lockoutPerController: boolean;
  /** The unit of `lockoutTime`. */
  lockoutTimeUnit: "minutes" | "seconds";
  /** A successful login resets the failure count of its address or user. */
  loginResetsFailures: boolean;
  /** A token works, and is revoked, only on the controller that made it. */
  tokensPerController: boolean;
  /** A role mapping's pattern must match the whole value. */
  patternsMatchWholeValue: boolean;
  /** A mapping that ignores case does so for all letters. Otherwise it does so only for A to Z, as Java does. */
  caseFlagFoldsUnicode: boolean;
  /** The spelling of a role mapping's case flag that the array reads. It drops any other. */
  caseFlagSpelling: "ignorecase" | "ignoreCase" | "both" | "neither";
  /** The API turns away someone who has a role but not Monitor, as the web UI does. */
  apiNeedsMonitor: boolean;
  /** An update with no bind password, or with the mask, keeps the stored one. */
  updateKeepsBindPassword: boolean;
  /** Two directory servers may have the same domain name. Otherwise the second is refused. */
  serversShareDomain: boolean;
  /** Adding a directory server turns off the SYMbol interface. */
  directoryTurnsOffSymbol: boolean;
  /** A write of the SSH settings keeps the keys, switches and controllers that it leaves out, instead of resetting them. */
  sshKeepsOmitted: boolean;
  /** SSH keys come back with their line endings as sent. */
  sshKeysKeepLineEndings: boolean;
  /** The SSH settings list the switches of a controller that is down. */
  sshListsDownController: boolean;
  /** The form in which a trusted certificate is exported. */
  certificateExportForm: "pem" | "der";
  /** A certificate reload ends all logins. */
  reloadEndsLogins: boolean;
  /** A restarting web server drops connections, instead of answering. */
  reloadDropsConnections: boolean;
  /** The status with which a restarting web server answers every request. */
  restartStatus: 503 | 404;
  /** A controller refuses a leaf that does not fit the key. Otherwise its handshakes fail after the next reload. */
  uploadRefusesWrongKey: boolean;
  /** A controller refuses a leaf that has expired. */
  uploadRefusesExpiredLeaf: boolean;
  /** A controller refuses a leaf unless its key store and the leaf's file hold every issuer up to the root. */
  uploadRefusesMissingIssuer: boolean;
  /** A controller takes a private key as PKCS#8, and not only as traditional PEM. */
  uploadTakesPkcs8Keys: boolean;
  /** A controller takes an ECDSA key, and not only RSA. */
  uploadTakesEllipticKeys: boolean;
  /** Which leaf a controller lists between an upload and the next reload. */
  serverListShows: "stored" | "served";
  /** A reload puts the self-signed leaf of a signing request into service. */
  reloadServesRequestLeaf: boolean;
  /** A controller serves its leaf with the CAs that were uploaded by alias, or with the rest of the leaf's file. */
  servedChainFrom: "keyStore" | "leafFile";
  /** Importing IdP metadata again keeps the IdP's id and role mappings. */
  importKeepsSamlMappings: boolean;
  /** A SAML role mapping finds its attribute whatever the case of the attribute's name. */
  samlAttributesIgnoreCase: boolean;
  /** Writing the SAML role mappings, or exporting service-provider metadata, clears the login test's result. */
  samlEditClearsTest: boolean;
  /** `saml/enable` insists on a passed login test. */
  samlEnableNeedsTest: boolean;
  /** Tokens made before SAML was enabled go on working. */
  tokensSurviveSamlEnable: boolean;
  /**
   * Which record has ordinal 0, and how a page is sorted. With `newestFirstInPage`, ordinal 0 of a request is the oldest
   * record, but each page comes newest first, and the ordinals in the reply count within that page.
   */
  auditOrder: "oldestFirst" | "newestFirst" | "newestFirstInPage";
  /** The unit of the times in the audit log, in its records and in its queries. */
  auditTimeUnit: "seconds" | "milliseconds";
  /** Audit records have the field `userAgent`. Those of firmware 11.5 may not. */
  auditRecordsHaveUserAgent: boolean;
  /** A smaller `overWrite` audit log drops its oldest records, instead of answering 422. */
  shrinkingDropsAuditRecords: boolean;
  /** How syslog messages are separated over TCP and TLS. */
  syslogFraming: "octetCounting" | "newline";
  /** A syslog test that fails answers 422, instead of 204. */
  syslogTestReportsFailure: boolean;
  /** The login banner comes back with its final line break as uploaded. */
  bannerKeepsFinalNewline: boolean;
}

export const defaultAssumptions: SimAssumptions = {
  keepsOrder: false,
  keepsCase: false,
  errorBodies: false,
  repliesAsDescribed: false,
  missingEndpointStatus: 404,
  pathsOfFirmware115: "old",
  lockedOutStatus: 401,
  lockoutPerController: false,
  lockoutTimeUnit: "minutes",
  loginResetsFailures: true,
  tokensPerController: true,
  patternsMatchWholeValue: true,
  caseFlagFoldsUnicode: false,
  caseFlagSpelling: "ignorecase",
  apiNeedsMonitor: true,
  updateKeepsBindPassword: false,
  serversShareDomain: true,
  directoryTurnsOffSymbol: true,
  sshKeepsOmitted: false,
  sshKeysKeepLineEndings: false,
  sshListsDownController: true,
  certificateExportForm: "pem",
  reloadEndsLogins: true,
  reloadDropsConnections: false,
  restartStatus: 503,
  uploadRefusesWrongKey: true,
  uploadRefusesExpiredLeaf: false,
  uploadRefusesMissingIssuer: false,
  uploadTakesPkcs8Keys: true,
  uploadTakesEllipticKeys: true,
  serverListShows: "stored",
  reloadServesRequestLeaf: true,
  servedChainFrom: "keyStore",
  importKeepsSamlMappings: false,
  samlAttributesIgnoreCase: false,
  samlEditClearsTest: false,
  samlEnableNeedsTest: false,
  tokensSurviveSamlEnable: false,
  auditOrder: "oldestFirst",
  auditTimeUnit: "seconds",
  auditRecordsHaveUserAgent: true,
  shrinkingDropsAuditRecords: false,
  syslogFraming: "octetCounting",
  syslogTestReportsFailure: true,
  bannerKeepsFinalNewline: false,
};

/** Unless the order is kept, a list comes newest first. NetApp's LDAP module looks there for a server that it added. */
export function inReplyOrder<Item>(assumptions: SimAssumptions, items: readonly Item[]): Item[] {
  return assumptions.keepsOrder ? [...items] : items.toReversed();
}

export function inStoredCase(assumptions: SimAssumptions, text: string): string {
  return assumptions.keepsCase ? text : text.toLowerCase();
}
