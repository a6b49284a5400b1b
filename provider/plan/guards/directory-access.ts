// Works out whether the directory user who is logged in can still manage the array after a plan, and after each of its
// reloads, which end their login. Unless the plan surely takes nothing from them, the directory is asked, the way the
// array will ask it.
import type { Desired } from "../../../schema/desired.js";
import type { Difference } from "../../../schema/report.js";
import {
  showsCaseFlag,
  withoutCaseFlag,
  type DeclaredServer,
  type Server,
} from "../../resources/directory-server-wire.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { stepsOf, type Step } from "../../resources/step.js";
import type { Directories } from "../../who/directories.js";
import { dependsOnNesting, obstacles } from "../../who/effective-roles.js";
import { splitLogin } from "../../who/login-name.js";
import {
  declaredServerSettings,
  liveServerSettings,
  withArrayTrust,
  type ServerSettings,
} from "../../who/server-settings.js";
import { noTlsChange, readTlsChange, readTrustAfter, findReloads } from "../reloads.js";
import { rolesToManage, type Proposal } from "../steps.js";

/** The directory servers for one login domain, as a plan leaves them. */
interface DomainServers {
  /** The steps on servers that serve the domain before the plan or after it. */
  changes: Step<DeclaredServer, Server>[];
  /** The servers that the plan writes, and that serve the domain afterwards. */
  written: DeclaredServer[];
  /** The servers of the domain that the plan does not touch. */
  kept: Server[];
  usesLdaps: boolean;
  /** Whether any server on the array shows that the firmware stores a mapping's flag for ignoring case. */
  arrayKeepsCaseFlag: boolean;
}

interface DirectoryUserRisk {
  /** A clause. */
  cause: string;
  /** Whole sentences. */
  advice: string;
}

const logInAsAdmin = "Log in as admin instead.";
const applyTwice =
  "Log in as admin instead, or make two applies: first change the directory servers, with any new CA under a new alias, and then the other certificates and certificateRevocation.";

/** Why the user may be unable to finish the plan, or to manage the array afterwards. Undefined if they surely can, or are no directory user. */
export async function directoryUserRisk(proposal: Proposal): Promise<DirectoryUserRisk | undefined> {
  const { user, domain } = splitLogin(proposal.array.username ?? "");
  if (!domain) return undefined;
  const atEnd = await riskAfterSteps(proposal, user, domain);
  if (atEnd) return { cause: atEnd, advice: logInAsAdmin };

  for (const { written, remaining } of findReloads(proposal.steps)) {
    if (!bearsOnLogins(remaining, domain)) continue;
    const halfWay = await riskAfterSteps({ ...proposal, steps: written }, user, domain);
    if (!halfWay) continue;
    const cause = `they have to log in again after a reload of certificates, before the rest of the plan is written, and at that point ${halfWay}`;
    const isServerStillOld = changesForDomain(remaining, domain).length > 0;
    return { cause, advice: isServerStillOld ? applyTwice : logInAsAdmin };
  }
  return undefined;
}

/** Judges the state in which the proposal's steps leave the array. */
async function riskAfterSteps(proposal: Proposal, user: string, domain: string): Promise<string | undefined> {
  const { array, access, steps } = proposal;
  if (!bearsOnLogins(steps, domain)) return undefined;

  const servers = await readDomainServers(proposal, domain);
  if (servers.written.length + servers.kept.length === 0) {
    return `no directory server would be left for the domain ${domain}`;
  }
  const tls = servers.usesLdaps ? await readTlsChange(array, access, steps) : noTlsChange;
  if (tls.startsRevocationChecks) return "LDAPS logins stop if the array cannot reach the OCSP responder";
  if (onlyWidens(servers, domain) && !tls.mayLoseTrust) return undefined;
  return (await askEachServer(proposal, servers, user)) ?? riskOfUntestedAddress(servers, domain);
}

function bearsOnLogins(steps: Step[], domain: string): boolean {
  return changesForDomain(steps, domain).length > 0 || findReloads(steps).length > 0;
}

function serves(server: Server | undefined, domain: string): boolean {
  return server?.domains.some((name) => name.toLowerCase() === domain) ?? false;
}

function changesForDomain(steps: Step[], domain: string): Step<DeclaredServer, Server>[] {
  return stepsOf(directoryServers, steps).filter(({ want, have }) => serves(want, domain) || serves(have, domain));
}

async function readDomainServers(proposal: Proposal, domain: string): Promise<DomainServers> {
  const changes = changesForDomain(proposal.steps, domain);
  const live = await directoryServers.read(proposal.array, { wanted: new Map() });
  const written = changes.flatMap(({ want }) => (want && serves(want, domain) ? [want] : []));
  const kept = [...live].flatMap(([key, server]) =>
    serves(server, domain) && !changes.some((step) => step.key === key) ? [server] : [],
  );
  const usesLdaps = [...written, ...kept].some(({ url }) => /^ldaps:/i.test(url));
  return { changes, written, kept, usesLdaps, arrayKeepsCaseFlag: showsCaseFlag(live.values()) };
}

/** Whether the changes to the servers are harmless on their face, so that the directory need not be asked about them. */
function onlyWidens({ changes }: DomainServers, domain: string): boolean {
  return changes.every(
    ({ want, have, change }) =>
      serves(have, domain) && serves(want, domain) && change.differences.every((each) => takesNothingAway(each, want)),
  );
}

/** Where two servers share a domain, the array may ask either. So each of them has to give the user both roles. */
async function askEachServer(proposal: Proposal, servers: DomainServers, user: string): Promise<string | undefined> {
  const { array, steps, directories } = proposal;
  const declared = withCertificatesOfOthers(proposal);
  const others = (proposal.declaredByOthers ?? []).map(({ directoryServers }) => ({ ...declared, directoryServers }));
  const sources = [
    ...servers.written.map((each) => declaredServerSettings(each, declared)),
    ...servers.kept.map((each) => liveServerSettings(each, declared, others)),
  ];
  const trusted = servers.usesLdaps ? await readTrustAfter(array, steps) : [];
  for (const source of sources) {
    const asArray = withArrayTrust(source, trusted);
    const risk = await askDirectory(asArray, user, directories);
    if (risk) return risk;

    // Some firmware drops the flag for ignoring case, so the user must also keep their roles without it.
    if (servers.arrayKeepsCaseFlag || !showsCaseFlag([source])) continue;
    if (await askDirectory({ ...asArray, mappings: withoutCaseFlag(source.mappings) }, user, directories)) {
      return `their group matches in directory server ${source.id} only if case is ignored, and nothing shows that this array keeps that flag; write the group in the case that the directory uses`;
    }
  }
  return undefined;
}

/** That this machine reaches a server's new address does not show that the array does. */
function riskOfUntestedAddress({ changes }: DomainServers, domain: string): string | undefined {
  const untested = changes.find((step) => serves(step.want, domain) && movesUntested(step))?.want;
  return untested && `with testConnection: false, nothing shows that the array can reach ${untested.url}`;
}

function takesNothingAway({ field, from, to, secret }: Difference, want: DeclaredServer | undefined): boolean {
  // The caller has checked that the user's own domain stays.
  if (field === "domains") return true;
  // The array refuses a wrong bind password only if it tests the server first.
  if (secret) return Boolean(want?.testConnection);
  if (field !== "roleMappings") return false;
  const has = (roles: Difference["from"], role: string): boolean => Array.isArray(roles) && roles.includes(role);
  return rolesToManage.every((role) => !has(from, role) || has(to, role));
}

function movesUntested({ want, change }: Step<DeclaredServer, Server>): boolean {
  return want?.testConnection === false && change.differences.some(({ field }) => field === "url");
}

/** In Pulumi, the directory's CA may be declared by another resource. */
function withCertificatesOfOthers({ access, declaredByOthers = [] }: Proposal): Desired {
  const all = [...declaredByOthers, access].flatMap((each) => Object.entries(each.trustedCertificates ?? {}));
  return { ...access, trustedCertificates: Object.fromEntries(all) };
}

/** Why the user may lack a role that managing needs under these settings, or undefined if they surely have both. */
async function askDirectory(
  source: ServerSettings,
  user: string,
  directories: Directories,
): Promise<string | undefined> {
  const unknown = (why: string): string => `this could take their roles away, and the directory cannot tell: ${why}`;
  const { answer, failure } = await directories.find(source, user);
  if (failure !== undefined) return unknown(`directory server ${source.id}: ${failure}`);
  if (!answer || answer.person.disabled) return `directory server ${source.id} would not find them`;

  const { mapped, effective, possible } = answer.effectiveRoles;
  const missingFrom = (roles: string[]): string[] => rolesToManage.filter((role) => !roles.includes(role));
  if (missingFrom(effective).length === 0) return undefined;
  const { bindObstacle } = answer.person;
  if (bindObstacle) return `directory server ${source.id} may refuse their next login: ${bindObstacle.reason}`;
  if (missingFrom(possible).length > 0) return `they would no longer have ${missingFrom(mapped).join(" or ")}`;
  if (dependsOnNesting(answer.effectiveRoles)) return unknown(obstacles.nested);
  return unknown("a pattern cannot be evaluated here, or may ignore case on some arrays only");
}
