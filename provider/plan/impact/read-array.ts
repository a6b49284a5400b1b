// The part of a plan's impact that the array itself can tell. The rest has to come from its directory servers.
import type { Desired } from "../../../schema/desired.js";
import type { Difference, Impact } from "../../../schema/report.js";
import { ArrayError } from "../../api/errors.js";
import { caseFlagInDoubt, mayDropCaseFlag, type DeclaredServer } from "../../resources/directory-server-wire.js";
import { directoryServers } from "../../resources/directory-servers.js";
import type { LiveServer } from "../../resources/directory-tests.js";
import { localUsers } from "../../resources/local-users.js";
import { samlEnabled } from "../../resources/saml/enabled.js";
import { samlRoleMappings } from "../../resources/saml/role-mappings.js";
import { stepsOf } from "../../resources/step.js";
import { trustedCertificates } from "../../resources/trusted-certificates.js";
import { lacksMonitor } from "../../who/effective-roles.js";
import { readPasswords, rolesOfLocalUsers } from "../../who/local-users.js";
import {
  describeUncertain,
  readAuditLogRestrictions,
  doubtAbout,
  restrictionsFromTest,
  withTestOutcomes,
  type Restriction,
} from "../../who/restrictions.js";
import { anyoneWith } from "../../who/saml-login.js";
import {
  declaredServerSettings,
  isSameUrl,
  liveServerSettings,
  sortedById,
  withArrayTrust,
  type ServerSettings,
} from "../../who/server-settings.js";
import type { Draft } from "../draft.js";
import { readTlsChange, readTrustAfter, type TlsChange } from "../reloads.js";
import { labelUnknowns, RoleChanges, type BeforeAndAfter, type RoleBounds } from "./role-changes.js";

export interface ArrayReading {
  /** The impacts on local users and on SAML logins. */
  impacts: Impact[];
  /** The directory servers to ask for the rest. */
  servers?: PlannedServers;
}

const enablingSaml =
  "enabling SAML ends the password logins of the local users and of everyone from the directory; only the identity provider knows who can log in afterwards";
const auditLogUnderSaml =
  "the plan changes whether a full audit log shuts out everyone but Security admins; only the identity provider knows who that is";

/** `others` is what the document declares for all arrays of the run. Any of them may hold a bind password. */
export async function readArray(draft: Draft, others: Desired[]): Promise<ArrayReading> {
  const { array, access, steps, samlEnabled: underSaml = false } = draft;
  if (!wasPlanned(draft)) return { impacts: [unknownImpact("the array could not be planned")] };
  if (steps.length === 0) return { impacts: [] };

  const enabling = stepsOf(samlEnabled, steps).some(({ want }) => want);
  const remappings = stepsOf(samlRoleMappings, steps).flatMap(({ change }) => change.differences);
  const ofSaml = impactOfRemapping(remappings, { inForce: underSaml || enabling });
  if (enabling) return { impacts: [unknownImpact(enablingSaml), ofSaml] };
  try {
    const restrictions = {
      before: await readAuditLogRestrictions(array),
      after: await readAuditLogRestrictions(array, { access, steps }),
    };
    // SAML supersedes the directory servers and the local passwords, so changing them affects nobody.
    if (underSaml)
      return { impacts: [ofSaml, ...(areSurelyUnchanged(restrictions) ? [] : [unknownImpact(auditLogUnderSaml)])] };
    const impacts = [await impactOnLocalUsers(draft, restrictions), ofSaml];
    return { impacts, servers: await readPlannedServers(draft, others, restrictions) };
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    return { impacts: [unknownImpact(`the array could not be read: ${error.message}`), ofSaml] };
  }
}

/** A failure in a section that decides nothing about logins does not stand in the way. */
export function wasPlanned({ result }: Draft): boolean {
  const concernsLogins = (resource?: string): boolean =>
    resource === undefined || /^(directoryServers|saml)/.test(resource);
  return result.status !== "skipped" && !result.errors.some(({ resource }) => concernsLogins(resource));
}

export function unknownImpact(reason: string): Impact {
  return { roles: [], unknown: [reason] };
}

/**
 * What a change of the SAML mappings does. Nobody can be named, since only the identity provider knows who has which
 * attribute. `inForce` is whether SAML is enabled after the plan. Until then, the mappings give nobody anything.
 */
function impactOfRemapping(differences: Difference[], { inForce }: { inForce: boolean }): Impact {
  const changes = new RoleChanges();
  for (const { subject = "", from, to } of inForce ? differences : []) {
    // The same people may have any of these roles through another attribute, so no change is sure.
    const boundsOf = (roles: Difference["from"]): RoleBounds => ({ effective: [], possible: rolesIn(roles) });
    changes.add(anyoneWith(subject), boundsOf(from), boundsOf(to));
  }
  return { roles: changes.list(), unknown: differences.map((difference) => describeRemapping(difference, inForce)) };
}

function describeRemapping({ subject, from, to }: Difference, inForce: boolean): string {
  const show = (roles: Difference["from"]): string => rolesIn(roles).join(", ") || "no role";
  const when = inForce ? "" : " once SAML is enabled";
  const ofMonitor = lacksMonitor({ possible: rolesIn(to) }) ? ", and the API may admit them even without Monitor" : "";
  return `whoever has the SAML attribute ${subject} gets ${show(to)} from it in place of ${show(from)}${when}${ofMonitor}; no directory can tell who that is`;
}

function rolesIn(roles: Difference["from"]): string[] {
  return Array.isArray(roles) ? roles.filter((role) => role !== "none") : [];
}

/** What a plan does to the five local users, by giving them a password or by changing whether the audit log is full. */
async function impactOnLocalUsers(
  { array, steps }: Draft,
  restrictions: BeforeAndAfter<Restriction[]>,
): Promise<Impact> {
  const written = stepsOf(localUsers, steps).flatMap(({ want }) => want?.name ?? []);
  if (written.length === 0 && areSurelyUnchanged(restrictions)) return { roles: [], unknown: [] };
  const passwords = await readPasswords(array);
  const before = rolesOfLocalUsers({ passwords, samlEnabled: false, restrictions: restrictions.before });
  const set = [...passwords.set, ...written];
  const withWritten = { ...passwords, set };
  const after = rolesOfLocalUsers({ passwords: withWritten, samlEnabled: false, restrictions: restrictions.after });

  const changes = new RoleChanges();
  const mayLackPassword: string[] = [];
  for (const [name, from] of before) {
    const { certain } = changes.add(name, from, after.get(name) ?? from);
    if (!certain && !passwords.set.includes(name)) mayLackPassword.push(name);
  }
  const ofPasswords = `the array does not tell a password that was never set from an empty one, which works, so it is not known whether these can log in now: ${mayLackPassword.join(", ")}`;
  const ofAuditLog = labelUnknowns({
    before: describeUncertain(restrictions.before),
    after: describeUncertain(restrictions.after),
  });
  return { roles: changes.list(), unknown: [...(mayLackPassword.length > 0 ? [ofPasswords] : []), ...ofAuditLog] };
}

/** A restriction that is in doubt may take effect while the plan is applied, although the plan leaves it alone. */
function areSurelyUnchanged({ before, after }: BeforeAndAfter<Restriction[]>): boolean {
  return before.length === after.length && [...before, ...after].every(({ certain }) => certain);
}

// An array's directory servers before and after a plan, each with whatever keeps the array from using it.

export interface PlannedServers extends BeforeAndAfter<ServerSettings[]> {
  /** The array may trust less afterwards, so even an unchanged LDAPS server has to be verified again. */
  mayLoseTrust: boolean;
  /** Like `before`, but a server that cannot be asked is searched where its successor is. Undefined if none has one. */
  beforeAtNewUrls?: ServerSettings[];
}

const mayConnectAfterReload =
  "the array cannot connect to it now, and whether it can after the certificates are reloaded is not known";
const mayBeRevoked = "LDAPS logins stop if its certificate is revoked, or the array cannot reach the OCSP responder";

/** `ofArray` are the restrictions that hold for every login. The lists are empty if the plan cannot affect any server. */
async function readPlannedServers(
  draft: Draft,
  others: Desired[],
  ofArray: BeforeAndAfter<Restriction[]>,
): Promise<PlannedServers> {
  const { array, access, steps } = draft;
  const tls = await readTlsChange(array, access, steps);
  const changesServers = stepsOf(directoryServers, steps).length > 0;
  const isRestricted = ofArray.before.length + ofArray.after.length > 0;
  if (!changesServers && !tls.reloads && !isRestricted) return { before: [], after: [], mayLoseTrust: false };

  const stored = draft.directoryServers ?? (await directoryServers.read(array, { wanted: new Map() }));
  const live = await withTestOutcomes(array, stored);
  const current = new Map<string, ServerSettings>();
  for (const [key, server] of live) {
    current.set(key, { ...liveServerSettings(server, access, others), restrictions: restrictionsFromTest(server) });
  }
  const before = [...current.values()];
  const after = serversAfter(draft, current, live, tls);

  const usesTls = [...before, ...after].some(({ secure }) => secure);
  const trust = await readTrust(draft, { usesTls });
  const complete = (servers: ServerSettings[], when: "before" | "after"): ServerSettings[] =>
    sortedById(servers.map((server) => withArrayTrust(withRestrictions(server, ofArray[when]), trust[when])));
  const moved = [...live].map(([key, server]) => (current.get(key)?.query ? undefined : atNewUrl(draft, key, server)));
  const standIns = before.map((server, index) => moved[index] ?? server);
  return {
    before: complete(before, "before"),
    after: complete(after, "after"),
    mayLoseTrust: tls.mayLoseTrust,
    beforeAtNewUrls: moved.some(Boolean) ? complete(standIns, "before") : undefined,
  };
}

/** The server as it is now, at the URL and with the account of the one that the plan writes for its id or its domain. */
function atNewUrl({ steps, access }: Draft, key: string, server: LiveServer): ServerSettings | undefined {
  const ofServers = stepsOf(directoryServers, steps);
  const step = ofServers.find((each) => each.key === key);
  const domains = server.domains.map((domain) => domain.toLowerCase());
  const takesOver = (want?: DeclaredServer): boolean =>
    want?.domains.some((domain) => domains.includes(domain.toLowerCase())) ?? false;
  const successor = step && (step.want ?? ofServers.map(({ want }) => want).find(takesOver));
  // Nobody can lose a role by a server that refuses the array's bind.
  if (!successor || server.test === "bind") return undefined;
  const settings = liveServerSettings({ ...server, url: successor.url, bindUser: successor.bindUser }, access);
  return { ...settings, restrictions: restrictionsFromTest(server) };
}

function serversAfter(
  { access, steps }: Draft,
  current: Map<string, ServerSettings>,
  live: Map<string, LiveServer>,
  tls: TlsChange,
): ServerSettings[] {
  const servers = new Map<string, ServerSettings>();
  for (const [key, server] of current) {
    const reloadMayMend = tls.reloads && server.secure && live.get(key)?.test === "connect";
    servers.set(key, reloadMayMend ? inDoubt(server, mayConnectAfterReload) : server);
  }
  for (const { key, want } of stepsOf(directoryServers, steps)) {
    if (!want) {
      servers.delete(key);
      continue;
    }
    const written = declaredServerSettings(want, access);
    const doubt = mayDropCaseFlag(want, live.get(key), live.values())
      ? caseFlagInDoubt
      : doubtAboutConnection(want, live.get(key), { reloadMayMend: written.secure && tls.reloads });
    servers.set(key, doubt === undefined ? written : inDoubt(written, doubt));
  }
  return [...servers.values()].map((server) =>
    server.secure && tls.startsRevocationChecks
      ? withRestrictions(server, [doubtAbout(server.id, mayBeRevoked)])
      : server,
  );
}

/**
 * Why the array may be unable to reach a server that the plan writes. The bind is not in doubt: every write gives the
 * array the declared password, and that password is tried from this machine.
 */
function doubtAboutConnection(
  want: DeclaredServer,
  have: LiveServer | undefined,
  { reloadMayMend }: { reloadMayMend: boolean },
): string | undefined {
  const lastTest = have && isSameUrl(have.url, want.url) ? have.test : "not-tested";
  if (!want.testConnection && (lastTest === "connect" || lastTest === "not-tested")) {
    return `with testConnection: false, nothing shows that the array can reach ${want.url}`;
  }
  if (lastTest === "connect" && !reloadMayMend) {
    return `the array cannot connect to ${want.url}, and so will probably refuse the change`;
  }
  // The array tests the server before it stores it, so a plan that is applied has left it working.
  return undefined;
}

/** The doubt replaces what the array's test said, since that test was made before the plan. */
function inDoubt(server: ServerSettings, cause: string): ServerSettings {
  return { ...server, restrictions: [doubtAbout(server.id, cause)] };
}

function withRestrictions(server: ServerSettings, further: Restriction[]): ServerSettings {
  return { ...server, restrictions: [...(server.restrictions ?? []), ...further] };
}

/** The fingerprints of the certificates that the array trusts. */
async function readTrust(draft: Draft, { usesTls }: { usesTls: boolean }): Promise<BeforeAndAfter<string[]>> {
  if (!usesTls) return { before: [], after: [] };
  const after = draft.trustAfter ?? (await readTrustAfter(draft.array, draft.steps));
  const removed = stepsOf(trustedCertificates, draft.steps).flatMap(({ have }) => have?.fingerprint ?? []);
  // This also counts what the plan adds. That does no harm, as the array's own test shows whether it trusts a server now.
  return { before: [...after, ...removed], after };
}
