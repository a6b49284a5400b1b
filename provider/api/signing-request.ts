// Keys that never leave a controller: has it make one, and fetches the request with which a CA certifies that key.
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import {
  isSameKey,
  readSigningRequest,
  type CertificateNames,
  type SigningRequest,
} from "../formats/signing-request.js";
import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { ArrayError, hasCode, undefinedOnError } from "./errors.js";
import { exportBytes } from "./files.js";
import { controllersPredate } from "./inventory.js";
import { newKeyPath } from "./paths.js";

const exportPath = "certificates/export";

export const keySizes = ["2048", "3072", "4096"] as const;
export type KeySize = (typeof keySizes)[number];

const usualKeySize: KeySize = "3072";
const firstPollMs = 200;

/** The request for the key that a controller has stored. It makes no key. Undefined if the controller gives none. */
export async function fetchSigningRequest(array: ArrayClient, only: Controller): Promise<SigningRequest | undefined> {
  const file = await undefinedOnError(exportBytes(array, exportPath, undefined, only), "unsupported", "refused");
  if (!file) return undefined;
  const request = readSigningRequest(file);
  if (request) return request;
  const cause = `Expected a certificate signing request in the reply to POST ${exportPath} on ${only.url}.`;
  throw new ArrayError("bad-reply", `${cause} Look at that controller's certificates in System Manager.`);
}

/** Throws unless the controller can make keys, and whoever is logged in may ask for one. It changes nothing. */
export async function checkMakesKeys(array: ArrayClient, only: Controller): Promise<void> {
  try {
    await array.fetch(newKeyPath, { only });
  } catch (error) {
    // A controller that has no settings to tell may answer 422, which still shows that it has the operation.
    if (hasCode(error, "refused")) return;
    if (!hasCode(error, "unsupported")) throw error;
    const advice = "Upgrade it, or make the request in System Manager.";
    throw new ArrayError("unsupported", `This firmware cannot make a signing request through this API. ${advice}`);
  }
}

/**
 * Has a controller make a key, and gives the request for it. The call that makes the key is never sent twice. If that
 * call may have arrived and its request could not be fetched, the error's code is `unknown-outcome`.
 */
export async function makeSigningRequest(
  array: ArrayClient,
  only: Controller,
  { subject, alternativeNames }: CertificateNames,
  keySize?: KeySize,
): Promise<SigningRequest> {
  const hasFixedSize = await controllersPredate(array, "11.90");
  if (hasFixedSize && keySize !== undefined) {
    const advice =
      "Leave it out, and the controller makes a key of 2048 bits, or of 3072 from 11.80.1. No key was made.";
    throw new ArrayError("unsupported", `--key-size needs firmware 11.90, and this array's is older. ${advice}`);
  }
  const earlier = await fetchSigningRequest(array, only);
  const body = {
    dn: subject,
    subjectAlternateNames: alternativeNames.map((name) => ({ sanType: isIP(name) ? "ip" : "dns", sanValue: name })),
    keySize: hasFixedSize ? undefined : `keySize${keySize ?? usualKeySize}`,
  };
  // After a lost reply, the controller's request shows whether the key was made.
  await undefinedOnError(array.post(newKeyPath, { body, only, slow: true }), "unknown-outcome");
  try {
    return await waitForNewKey(array, only, earlier);
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    const cause = `${only.url} was asked for a new key, and may have made it.`;
    throw new ArrayError("unknown-outcome", `${cause} ${error.message}`);
  }
}

/** The controller accepts the call before the key need be ready, and until then it would give the earlier key's request. */
async function waitForNewKey(array: ArrayClient, only: Controller, earlier?: SigningRequest): Promise<SigningRequest> {
  const deadline = Date.now() + only.timeoutMs;
  for (let waitMs = firstPollMs; ; waitMs *= 2) {
    const request = await fetchSigningRequest(array, only);
    if (request && !isSameKey(earlier?.publicKey, request.publicKey)) return request;
    if (Date.now() >= deadline)
      throw new ArrayError("not-applied", `It gave no request for a new key within ${only.timeoutMs / 1000} seconds.`);
    await sleep(Math.min(waitMs, deadline - Date.now()));
  }
}
