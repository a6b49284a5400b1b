import type { Desired } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { certificateRevocation } from "../resources/certificate-revocation.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import { declaredSource, liveSource, type Source } from "./directory-query.js";
import { stepsOf, type Step } from "./steps.js";
import type { Directories } from "./who/directories.js";
import { splitLogin } from "./who/person.js";

export const rolesToManage = ["security.admin", "storage.monitor"];

/**
 * Why the directory user who is logged in may be unable to manage the array after these steps, if so. The directory
 * itself gives the answer. Where it cannot be asked, every change that could take access away counts.
 */
export async function ownDirectoryRisk(
  array: ArrayClient,
  access: Desired,
  steps: Step[],
  directories: Directories,
): Promise<string | undefined> {
  const { user, domain } = splitLogin(array.username ?? "");
  if (!domain) return undefined;
  const serves = (server: Server | undefined): boolean =>
    server?.domains.some((name) => name.trim().toLowerCase() === domain) ?? false;

  const changes = stepsOf(directoryServers, steps).filter(({ want, have }) => serves(want) || serves(have));
  const untrusts = stepsOf(trustedCertificates, steps).some(({ have }) => have);
  const revokes = stepsOf(certificateRevocation, steps).some(({ want }) => want?.enabled !== false);
  if (changes.length === 0 && !untrusts && !revokes) return undefined;

  const declared = (await directoryServers.declared(access))?.entries ?? new Map<string, DeclaredServer>();
  const live = await directoryServers.read(array, { wanted: new Map() });
  const untouched = [...live].filter(([key]) => !declared.has(key) && !changes.some((step) => step.key === key));
  const written = [...declared.values()].filter(serves);
  const kept = untouched.map(([, server]) => server).filter(serves);
  const after = [...written, ...kept];
  if (after.length === 0) return `no directory server would be left for the domain ${domain}`;

  const secure = after.some(({ url }) => /^ldaps:/i.test(url));
  if (secure && revokes) return "LDAPS logins stop if the array cannot reach the OCSP responder";
  const narrows = changes.some(
    ({ want, have, change }) =>
      !serves(have) || !serves(want) || change.differences.some((difference) => mayTakeAway(difference, want)),
  );
  if (!narrows && !(secure && untrusts)) return undefined;

  // Where two servers share a domain, the array may ask either.
  const sources = [
    ...written.map((each) => declaredSource(each, access)),
    ...kept.map((each) => liveSource(each, access)),
  ];
  for (const source of sources) {
    const risk = await askDirectory(source, user, directories);
    if (risk) return risk;
  }
  return undefined;
}

function mayTakeAway({ field, from, to, secret }: Difference, want: DeclaredServer | undefined): boolean {
  if (field === "domains") return false;
  // The array refuses a wrong bind password only if it tests the server first.
  if (secret) return !want?.testConnection;
  if (field !== "roleMappings") return true;
  const has = (roles: Difference["from"], role: string): boolean => Array.isArray(roles) && roles.includes(role);
  return rolesToManage.some((role) => has(from, role) && !has(to, role));
}

async function askDirectory(source: Source, user: string, directories: Directories): Promise<string | undefined> {
  const unknown = (why: string): string => `this could take their roles away, and the directory cannot tell: ${why}`;
  const { answer, failure } = await directories.find(source, user);
  if (failure !== undefined) return unknown(`directory server ${source.id}: ${failure}`);
  if (!answer || answer.person.disabled) return `directory server ${source.id} would not find them`;
  const { mapped, effective, possible } = answer.standing;
  const missingFrom = (roles: string[]): string[] => rolesToManage.filter((role) => !roles.includes(role));
  if (missingFrom(effective).length === 0) return undefined;
  if (missingFrom(possible).length === 0) return unknown("a pattern cannot be evaluated here");
  return `they would no longer have ${missingFrom(mapped).join(" or ")}`;
}
