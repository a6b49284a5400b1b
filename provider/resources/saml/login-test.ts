import { setTimeout as sleep } from "node:timers/promises";
import type { ArrayClient } from "../../api/client.js";
import { advising, ArrayError } from "../../api/errors.js";
import { pathOf, readLoginTest, requireIdentityProvider } from "./configuration.js";

const pollMs = 500;

const adviceByStatus: Record<string, string> = {
  missingRequiredRoles:
    "The IdP let this person in, but the mappings did not give them both Security admin and Monitor. Compare saml.roleMappings with the attributes that the IdP sends.",
  failed:
    "The array did not accept the IdP's answer. Check that the IdP has each controller's metadata (`saml export`), returns a NameID, signs with the certificate in its metadata, and has the same time as the array.",
  notRun: "Someone cleared the test before it ended. Run it again.",
  running:
    "Nobody finished the login in time. Open the address in a browser that reaches the IdP and the controllers, or allow longer with --wait.",
};

interface LoginTestOptions {
  /** Gets the address that a person must open. */
  show: (url: string) => void;
  waitMs: number;
  stop: AbortSignal;
}

/** Runs the browser login test, and throws with the explanation unless it passes. */
export async function runLoginTest(array: ArrayClient, { show, waitMs, stop }: LoginTestOptions): Promise<void> {
  const identityProvider = await requireIdentityProvider(array);
  const path = `${pathOf(identityProvider)}/test`;
  // Also ends a test that an earlier run left open, which would block this one.
  if ((await readLoginTest(array, identityProvider)).status !== "notRun")
    await array.delete(path, { repeatable: true });
  const advice = "Check that saml.serviceProviders is applied, and that nobody else is running the test.";
  show((await advising(advice, array.post(`${path}?redirect=false`))).get("redirectUrl").text());

  const deadline = Date.now() + waitMs;
  let status = "running";
  while (status === "running" && Date.now() < deadline) {
    await sleep(pollMs);
    stop.throwIfAborted();
    ({ status } = await readLoginTest(array, identityProvider));
  }
  if (status !== "ok")
    throw new ArrayError("refused", `The login test did not pass (${status}). ${adviceByStatus[status] ?? ""}`);
}
