// Effects of a change that comparing alone cannot tell, since the array has to be asked.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { holdsCredentials } from "../formats/secrets.js";
import { certificateRevocation, reachesResponder } from "../resources/certificate-revocation.js";
import { readSaml } from "../resources/saml/configuration.js";
import { samlEnabled } from "../resources/saml/enabled.js";
import { settingsAfter } from "../resources/settings.js";
import { stepsOf, type Step } from "../resources/step.js";

const servicesThatNeedResponder = "LDAPS logins, TLS syslog, AutoSupport and the external key server";

export async function addFurtherEffects(array: ArrayClient, access: Desired, steps: Step[]): Promise<void> {
  await noteResponderReach(array, access, steps);
  await noteControllersWithoutSaml(array, steps);
}

/** A controller takes SAML logins only once it has a name. This is no refusal, since a token can still set the name later. */
async function noteControllersWithoutSaml(array: ArrayClient, steps: Step[]): Promise<void> {
  const [enabling] = stepsOf(samlEnabled, steps);
  if (!enabling) return;
  const { serviceProviders } = await readSaml(array);
  for (const controller of array.pair.controllers) {
    const id = (await array.pair.about(controller)).position === 2 ? "b" : "a";
    if (serviceProviders.has(id)) continue;
    enabling.change.effects.push(`nobody can log in on controller ${id}, since saml.serviceProviders gives it no name`);
  }
}

/** If the plan makes the array depend on an OCSP responder, this has the array try it, and notes the outcome. */
async function noteResponderReach(array: ArrayClient, access: Desired, steps: Step[]): Promise<void> {
  const [step] = stepsOf(certificateRevocation, steps);
  if (!step) return;
  const { enabled, ocspResponder } = await settingsAfter(certificateRevocation, array, access);
  if (!enabled) return;
  const { effects } = step.change;
  if (!ocspResponder) effects.push("each certificate names its own responder, and none of those was tried");
  // The array is asked through a query string, which its audit log may keep.
  else if (holdsCredentials(ocspResponder)) effects.push("the responder was not tried, since its URL holds a login");
  else if (await reachesResponder(array, ocspResponder)) effects.push(`the array reaches ${ocspResponder} now`);
  else effects.push(`the array cannot reach ${ocspResponder} now, so ${servicesThatNeedResponder} would stop at once`);
}
