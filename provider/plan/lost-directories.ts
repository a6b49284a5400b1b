// The array tests a directory server when that is written, but not when the certificates under it change. So a wrong CA
// file can cut off everyone from the directory while every write succeeds.
import type { Failure } from "../../schema/report.js";
import { directoryServers } from "../resources/directory-servers.js";
import { testStoredServers } from "../resources/directory-tests.js";
import type { Plan } from "./plan.js";

/** A failure for each LDAPS server that passed its test in the plan, and that the array cannot connect to after it. */
export async function findLostDirectories({
  array,
  steps,
  directoryServers: serversWhenPlanned,
}: Plan): Promise<Failure[]> {
  const hasReloaded = steps.some(({ kind }) => kind.settle !== undefined);
  if (!hasReloaded || !serversWhenPlanned) return [];
  const servers = await directoryServers.read(array, { wanted: new Map() });
  const atRisk = [...servers].filter(
    ([key, { url }]) => /^ldaps:/i.test(url) && serversWhenPlanned.get(key)?.test === "passed",
  );
  if (atRisk.length === 0) return [];

  const tests = await testStoredServers(array, [...servers.values()]);
  return atRisk
    .filter(([, server]) => tests.outcomeOf(server) === "connect")
    .map(([, { id, url }]) => ({
      code: "not-applied",
      resource: `${directoryServers.name}.${id}`,
      message: `Since the certificates were reloaded, the array can no longer connect to ${url}, so nobody can log in through it. Declare its CA in trustedCertificates, check certificateRevocation, and apply again as a local user.`,
    }));
}
