import type { Desired } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { certificateRevocation } from "../resources/certificate-revocation.js";
import type { DeclaredServer, Server } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import { queryFor } from "./directory-query.js";
import { stepsOf, type Step } from "./steps.js";

export const rolesToManage = ["security.admin", "storage.monitor"];

/**
 * Why the directory user who is logged in may be unable to manage the array after these steps, if so. The directory
 * itself gives the answer. Where it cannot be asked, every change that could take access away counts.
 */
export async function ownDirectoryRisk(
  array: ArrayClient,
  access: Desired,
  steps: Step[],
): Promise<string | undefined> {
  const [, user, domain] = /^(.+)@([^@]+)$/.exec(array.username ?? "") ?? [];
  if (!user || !domain) return undefined;
  const serves = (server: Server | undefined): boolean =>
    server?.domains.some((name) => name.toLowerCase() === domain.toLowerCase()) ?? false;

  const changes = stepsOf(directoryServers, steps).filter(({ want, have }) => serves(want) || serves(have));
  const untrusts = stepsOf(trustedCertificates, steps).some(({ have }) => have);
  const revokes = stepsOf(certificateRevocation, steps).some(({ want }) => want?.enabled !== false);
  if (changes.length === 0 && !untrusts && !revokes) return undefined;

  const declared = (await directoryServers.declared(access))?.entries ?? new Map<string, DeclaredServer>();
  const live = await directoryServers.read(array, { wanted: new Map() });
  const untouched = [...live].filter(([key]) => !declared.has(key) && !changes.some((step) => step.key === key));
  const after = [...declared.values(), ...untouched.map(([, server]) => server)].filter(serves);
  if (after.length === 0) return `no directory server would be left for the domain ${domain}`;

  const secure = after.some(({ url }) => /^ldaps:/i.test(url));
  if (secure && revokes) return "LDAPS logins stop if the array cannot reach the OCSP responder";
  const narrows = changes.some(({ have, change }) => !serves(have) || change.differences.some(mayTakeAway));
  if (!narrows && !(secure && untrusts)) return undefined;

  // Where two servers share a domain, the array may ask either.
  for (const server of after) {
    const risk = await askDirectory(server, access, user);
    if (risk) return risk;
  }
  return undefined;
}

function mayTakeAway({ field, from, to, secret }: Difference): boolean {
  if (field === "domains" || secret) return false;
  if (field !== "roleMappings") return true;
  const has = (roles: Difference["from"], role: string): boolean => Array.isArray(roles) && roles.includes(role);
  return rolesToManage.some((role) => has(from, role) && !has(to, role));
}

async function askDirectory(
  server: Server | DeclaredServer,
  access: Desired,
  user: string,
): Promise<string | undefined> {
  const unknown = (why: string): string => `this could take their roles away, and the directory cannot tell: ${why}`;
  const query = queryFor(server, access);
  if (!query) return unknown(`the bind password of ${server.id} is not declared`);
  const [{ createDirectoryReader, DirectoryError }, { compileMappings }] = await Promise.all([
    import("../identity/directory.js"),
    import("../identity/roles.js"),
  ]);
  try {
    const person = await createDirectoryReader().person(query, user);
    if (!person || person.disabled) return `directory server ${server.id} would not find them`;
    const { roles, undecided } = (await compileMappings(server.mappings))(person.groups);
    const missing = rolesToManage.filter((role) => !roles.includes(role));
    if (missing.length === 0) return undefined;
    return undecided.length > 0
      ? unknown("a pattern cannot be evaluated here")
      : `they would no longer have ${missing.join(" or ")}`;
  } catch (error) {
    if (error instanceof DirectoryError) return unknown(error.message.replace(/\.$/, ""));
    throw error;
  }
}
