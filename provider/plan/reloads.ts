// When a plan reloads certificates, and what the array trusts afterwards. A web server that restarts, for whatever reason,
// takes up the trust store and the revocation settings that are stored at that moment.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { readBacklog, reloadCertificates } from "../api/reload.js";
import { certificateReload } from "../resources/certificate-reload.js";
import { certificateRevocation } from "../resources/certificate-revocation.js";
import { serverCertificates } from "../resources/server-certificates.js";
import { settingsAfter } from "../resources/settings.js";
import { stepsOf, type Step } from "../resources/step.js";
import { trustedCertificates } from "../resources/trusted-certificates.js";

export interface Reload {
  /** The steps that have been written by then, from the start of the plan. */
  written: Step[];
  /** The steps that are still to come. */
  remaining: Step[];
  /** The controller that is reloaded alone, where that is the case and it was found. */
  only?: Controller;
}

/** Which controllers are reloaded to put a step into effect. */
export function controllersReloadedBy({ kind }: Step): "both" | "one" | "none" {
  if (kind.settle === reloadCertificates || kind === certificateReload) return "both";
  return kind === serverCertificates ? "one" : "none";
}

/** The reloads of a plan, in their order. */
export function findReloads(steps: Step[]): Reload[] {
  return steps.flatMap((step, index) => {
    const { settle } = step.kind;
    const sharesReloadWithNext = settle !== undefined && steps[index + 1]?.kind.settle === settle;
    if (controllersReloadedBy(step) === "none" || sharesReloadWithNext) return [];
    const only = stepsOf(serverCertificates, [step])[0]?.have?.controller;
    return [{ written: steps.slice(0, index + 1), remaining: steps.slice(index + 1), only }];
  });
}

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
  if (findReloads(steps).length === 0) return noTlsChange;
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
