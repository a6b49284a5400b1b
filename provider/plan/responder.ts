import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { certificateRevocation, reachesResponder } from "../resources/certificate-revocation.js";
import { settingsAfter } from "../resources/settings.js";
import { stepsOf, type Step } from "./steps.js";

const dependants = "LDAPS logins, TLS syslog, AutoSupport and the external key server";

/** Where a plan makes the array depend on an OCSP responder, has the array try it, and adds the outcome to the effects. */
export async function tryResponder(array: ArrayClient, access: Desired, steps: Step[]): Promise<void> {
  const [step] = stepsOf(certificateRevocation, steps);
  if (!step) return;
  const { enabled, ocspResponder } = await settingsAfter(certificateRevocation, array, access);
  if (!enabled) return;
  const { effects } = step.change;
  if (!ocspResponder) effects.push("each certificate names its own responder, and none of those was tried");
  else if (await reachesResponder(array, ocspResponder)) effects.push(`the array reaches ${ocspResponder} now`);
  else effects.push(`the array cannot reach ${ocspResponder} now, so ${dependants} would stop at once`);
}
