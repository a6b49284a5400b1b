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

/** Why they may be unable to, or undefined if they surely can. */
export async function directoryUserRisk(proposal: Proposal): Promise<string | undefined> {
  const { array, access, steps, directories } = proposal;
  const { user, domain } = splitLogin(array.username ?? "");
  if (!domain) return undefined;
  const serves = (server: Server | undefined): boolean =>
    server?.domains.some((name) => name.toLowerCase() === domain) ?? false;
  const changes = stepsOf(directoryServers, steps).filter(({ want, have }) => serves(want) || serves(have));
  const reloads = steps.some(({ kind }) => kind.settle !== undefined || kind === certificateReload);
  if (changes.length === 0 && !reloads) return undefined;

  const written = changes.flatMap(({ want }) => (want && serves(want) ? [want] : []));
  const live = await directoryServers.read(array, { wanted: new Map() });
  const kept = [...live].flatMap(([key, server]) =>
    serves(server) && !changes.some((step) => step.key === key) ? [server] : [],
  );
  if (written.length + kept.length === 0) return `no directory server would be left for the domain ${domain}`;

  const isSecure = [...written, ...kept].some(({ url }) => /^ldaps:/i.test(url));
  const changesRevocation = stepsOf(certificateRevocation, steps).length > 0;
  if (isSecure && changesRevocation && (await settingsAfter(certificateRevocation, array, access)).enabled) {
    return "LDAPS logins stop if the array cannot reach the OCSP responder";
  }

  const onlyWidens = changes.every(
    ({ want, have, change }) =>
      serves(have) && serves(want) && change.differences.every((each) => takesNothingAway(each, want)),
  );
  if (onlyWidens && !(isSecure && reloads && (await mayLoseTrust(proposal)))) return undefined;

  const declared = withCertificatesOfOthers(proposal);
  const sources = [
    ...written.map((each) => declaredServerSettings(each, declared)),
    ...kept.map((each) => liveServerSettings(each, declared)),
  ];
  const trusted = isSecure ? await readTrustAfter(array, steps) : [];
  // Where two servers share a domain, the array may ask either.
  for (const source of sources) {
    const asArray = withArrayTrust(source, trusted);
    const risk = await askDirectory(asArray, user, directories);
    if (risk) return risk;
    if (showsCaseFlag(live.values()) || !showsCaseFlag([source])) continue;
    if (await askDirectory({ ...asArray, mappings: withoutCaseFlag(source.mappings) }, user, directories)) {
      return `their group matches in directory server ${source.id} only if case is ignored, and nothing shows that this array keeps that flag; write the group in the case that the directory uses`;
    }
  }
  // That this machine reaches a server does not show that the array does.
  const untried = changes.find((step) => serves(step.want) && movesUntested(step))?.want;
  return untried && `with testConnection: false, nothing shows that the array can reach ${untried.url}`;
}

function takesNothingAway({ field, from, to, secret }: Difference, want: DeclaredServer | undefined): boolean {
  if (field === "domains") return true;
  // The array refuses a wrong bind password only if it tests the server first.
  if (secret) return Boolean(want?.testConnection);
  if (field !== "roleMappings") return false;
  const has = (roles: Difference["from"], role: string): boolean => Array.isArray(roles) && roles.includes(role);
  return rolesToManage.every((role) => !has(from, role) || has(to, role));
}

/** A reload also puts into effect what was removed earlier. */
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
