// The array tests a directory server when that is written, but not when the certificates under it change. So a wrong CA
// file can cut off everyone from the directory while every write succeeds.
import type { Server } from "../resources/directory-server-wire.js";
import { directoryServers } from "../resources/directory-servers.js";
import { testStoredServers } from "../resources/directory-tests.js";
import { stepsOf, type Step } from "../resources/step.js";
import { isSameUrl } from "../who/server-settings.js";
import type { Draft } from "./draft.js";
import { findReloads } from "./reloads.js";

/**
 * After a plan that reloaded certificates, has the array test each LDAPS server that worked earlier in the run. One that
 * it cannot connect to is an error in the plan's result, and any LDAPS server that went untested is unchecked.
 */
export async function noteLostDirectories(draft: Draft): Promise<void> {
  const { array, steps, result } = draft;
  const lastReload = findReloads(steps).at(-1);
  if (!lastReload) return;
  const servers = await directoryServers.read(array, { wanted: new Map() });
  const inDoubt = [...servers].filter(
    ([key, { url }]) => /^ldaps:/i.test(url) && !hasTestedWrite(lastReload.remaining, key),
  );
  const isWorthTesting = inDoubt.some(([key, server]) => hasWorked(draft, key, server));
  const tests = isWorthTesting ? await testStoredServers(array, [...servers.values()], lastReload.only) : undefined;

  for (const [key, server] of inDoubt) {
    const resource = `${directoryServers.name}.${server.id}`;
    const outcome = tests?.outcomeOf(server) ?? "not-tested";
    if (outcome === "connect" && hasWorked(draft, key, server)) {
      const message = `Since the certificates were reloaded, the array can no longer connect to ${server.url}, so nobody can log in through it. Declare its CA in trustedCertificates, check certificateRevocation, and apply again as a local user.`;
      result.errors.push({ code: "not-applied", resource, message });
    } else if (outcome === "not-tested") {
      const reason = `It was not tested after the certificates were reloaded, so the array may no longer connect to ${server.url}. Run \`test\` for this array alone.`;
      result.unchecked.push({ resource, reason });
    }
  }
}

/** A server that the plan renames has another key, so its address counts too. */
function hasWorked({ steps, directoryServers: whenPlanned }: Draft, key: string, { url }: Server): boolean {
  const passedWhenPlanned = [...(whenPlanned ?? [])].some(
    ([earlierKey, earlier]) => earlier.test === "passed" && (earlierKey === key || isSameUrl(earlier.url, url)),
  );
  return passedWhenPlanned || hasTestedWrite(steps, key);
}

/** The array stores such a write only if the server passes its test. */
function hasTestedWrite(steps: Step[], key: string): boolean {
  return stepsOf(directoryServers, steps).some((step) => step.key === key && step.want?.testConnection);
}
