// What an array trusts once some steps are written. They may be a whole plan, or its start up to one of its reloads.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { readBacklog } from "../api/reload.js";
import { certificateRevocation } from "../resources/certificate-revocation.js";
import { settingsAfter } from "../resources/settings.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import { stepsOf, type Step } from "../resources/step.js";
import { reloadsOf } from "./reloads.js";

/** What some steps do to the array's LDAPS connections. */
export interface TlsChange {
  reloads: boolean;
  /** A certificate that is trusted now may not be afterwards. */
  mayLoseTrust: boolean;
  /** Other revocation settings may come into effect, and they have the checks on. */
  startsRevocationChecks: boolean;
}

export const noTlsChange: TlsChange = { reloads: false, mayLoseTrust: false, startsRevocationChecks: false };

export async function readTlsChange(array: ArrayClient, access: Desired, steps: Step[]): Promise<TlsChange> {
  if (reloadsOf(steps).length === 0) return noTlsChange;
  // A reload also puts into effect whatever was changed earlier and not reloaded.
  const backlog = await readBacklog(array);
  const writesRevocation = stepsOf(certificateRevocation, steps).length > 0;
  const revocation =
    writesRevocation || backlog.mayIncludeRevocation
      ? await settingsAfter(certificateRevocation, array, writesRevocation ? access : {})
      : undefined;
  return {
    reloads: true,
    mayLoseTrust: backlog.state !== "done" || stepsOf(trustedCertificates, steps).some(({ have }) => have),
    startsRevocationChecks: Boolean(revocation?.enabled),
  };
}

/** The fingerprints of the certificates that the array will trust after these steps, the pre-installed ones too. */
export async function readTrustAfter(array: ArrayClient, steps: Step[]): Promise<string[]> {
  const live = await trustedCertificates.read(array, { wanted: new Map() });
  const store = new Map([...live].map(([key, { fingerprint }]) => [key, fingerprint]));
  for (const { key, want } of stepsOf(trustedCertificates, steps)) {
    if (want) store.set(key, want.sha256);
    else store.delete(key);
  }
  return [...store.values()].sort();
}
