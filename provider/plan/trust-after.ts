import type { ArrayClient } from "../api/client.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";
import { stepsOf, type Step } from "../resources/step.js";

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
