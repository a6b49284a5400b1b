// Works out whether the directory user who is logged in can still manage the array after a plan. Unless the plan surely
// takes nothing from them, the directory is asked, the way the array will ask it.
import type { Desired } from "../../../schema/desired.js";
import type { Difference } from "../../../schema/report.js";
import { readReloadState } from "../../api/reload.js";
import { showsCaseFlag, withoutCaseFlag } from "../../resources/case-flag.js";
import { certificateReload } from "../../resources/certificate-reload.js";
import { certificateRevocation } from "../../resources/certificate-revocation.js";
import type { DeclaredServer, Server } from "../../resources/directory-server-wire.js";
import { directoryServers } from "../../resources/directory-servers.js";
import { settingsAfter } from "../../resources/settings.js";
import { trustedCertificates } from "../../resources/trusted-certificates.js";
import {
  declaredServerSettings,
  liveServerSettings,
  withArrayTrust,
  type ServerSettings,
} from "../../who/server-settings.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { readTrustAfter } from "../trust-after.js";
import type { Directories } from "../../who/directories.js";
import { splitLogin } from "../../who/login-name.js";
import { rolesToManage, type Proposal } from "./proposal.js";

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

/** Why the user may be unable to manage the array afterwards. Undefined if they surely can, or are no directory user. */
export async function directoryUserRisk(proposal: Proposal): Promise<string | undefined> {
  const { user, domain } = splitLogin(proposal.array.username ?? "");
  if (!domain) return undefined;
  if (changesForDomain(proposal, domain).length === 0 && !reloadsCertificates(proposal)) return undefined;

  const servers = await readDomainServers(proposal, domain);
  if (servers.written.length + servers.kept.length === 0) {
    return `no directory server would be left for the domain ${domain}`;
  }
  if (servers.usesLdaps && (await setsRevocationChecks(proposal))) {
    return "LDAPS logins stop if the array cannot reach the OCSP responder";
  }
  if (await surelyKeepsAccess(proposal, servers, domain)) return undefined;
  return (await askEachServer(proposal, servers, user)) ?? riskOfUntestedAddress(servers, domain);
}

function serves(server: Server | undefined, domain: string): boolean {
  return server?.domains.some((name) => name.toLowerCase() === domain) ?? false;
}

function changesForDomain({ steps }: Proposal, domain: string): Step<DeclaredServer, Server>[] {
  return stepsOf(directoryServers, steps).filter(({ want, have }) => serves(want, domain) || serves(have, domain));
}

function reloadsCertificates({ steps }: Proposal): boolean {
  return steps.some(({ kind }) => kind.settle !== undefined || kind === certificateReload);
}

async function readDomainServers(proposal: Proposal, domain: string): Promise<DomainServers> {
  const changes = changesForDomain(proposal, domain);
  const live = await directoryServers.read(proposal.array, { wanted: new Map() });
  const written = changes.flatMap(({ want }) => (want && serves(want, domain) ? [want] : []));
  const kept = [...live].flatMap(([key, server]) =>
    serves(server, domain) && !changes.some((step) => step.key === key) ? [server] : [],
  );
  const usesLdaps = [...written, ...kept].some(({ url }) => /^ldaps:/i.test(url));
  return { changes, written, kept, usesLdaps, arrayKeepsCaseFlag: showsCaseFlag(live.values()) };
}

/** Whether the plan changes how revocation is checked, and leaves the checks on. */
async function setsRevocationChecks({ array, access, steps }: Proposal): Promise<boolean> {
  if (stepsOf(certificateRevocation, steps).length === 0) return false;
  return Boolean((await settingsAfter(certificateRevocation, array, access)).enabled);
}

/** Whether the plan is harmless on its face, so that the directory need not be asked. */
async function surelyKeepsAccess(proposal: Proposal, servers: DomainServers, domain: string): Promise<boolean> {
  const onlyWidens = servers.changes.every(
    ({ want, have, change }) =>
      serves(have, domain) && serves(want, domain) && change.differences.every((each) => takesNothingAway(each, want)),
  );
  if (!onlyWidens) return false;
  return !(servers.usesLdaps && reloadsCertificates(proposal) && (await mayLoseTrust(proposal)));
}

/** Where two servers share a domain, the array may ask either. So each of them has to give the user both roles. */
async function askEachServer(proposal: Proposal, servers: DomainServers, user: string): Promise<string | undefined> {
  const { array, steps, directories } = proposal;
  const declared = withCertificatesOfOthers(proposal);
  const sources = [
    ...servers.written.map((each) => declaredServerSettings(each, declared)),
    ...servers.kept.map((each) => liveServerSettings(each, declared)),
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

/** Trust can be lost by a certificate that this plan replaces or removes, or by an earlier removal that awaits a reload. */
async function mayLoseTrust({ array, steps }: Proposal): Promise<boolean> {
  return stepsOf(trustedCertificates, steps).some(({ have }) => have) || (await readReloadState(array)) !== "done";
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
  if (missingFrom(possible).length === 0)
    return unknown("a pattern cannot be evaluated here, or may ignore case on some arrays only");
  return `they would no longer have ${missingFrom(mapped).join(" or ")}`;
}
