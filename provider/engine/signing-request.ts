// Gets a signing request from one controller. None of this may fail over, since the other controller has another key.
import type { ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import type { Position } from "../api/identify.js";
import { checkMakesKeys, fetchSigningRequest, makeSigningRequest } from "../api/signing-request.js";
import { isSameKey, type SigningRequest } from "../formats/signing-request.js";
import { narrowToController } from "../plan/one-controller.js";
import type { Target } from "./fleet.js";
import type { Session } from "./session.js";

export { positions, type Position } from "../api/identify.js";
export { keySizes, type KeySize } from "../api/signing-request.js";

export const howToFetchAgain = "Fetch its request with --existing, which makes no key.";

export interface NewKey {
  names: Parameters<typeof makeSigningRequest>[2];
  size: Parameters<typeof makeSigningRequest>[3];
}

/** The target with only the address at which this controller answers. No credentials are sent. */
export async function findController({ fleet }: Session, target: Target, position: Position): Promise<Target> {
  try {
    return await fleet.visit((clientFor) => narrowToController(target, position, clientFor));
  } catch (error) {
    throw error instanceof ArrayError ? new ArrayError(error.code, `${target.name}: ${error.message}`) : error;
  }
}

/** `array` has only one controller. Without `newKey`, this fetches the request for the key that the controller has. */
export async function getSigningRequest(
  array: ArrayClient,
  newKey?: NewKey,
): Promise<{ request: SigningRequest; isInService: boolean }> {
  const [controller] = array.pair.controllers;
  await checkMakesKeys(array, controller);
  const request = newKey
    ? await makeSigningRequest(array, controller, newKey.names, newKey.size).catch(rethrowWithAdvice)
    : await fetchSigningRequest(array, controller);
  if (!request)
    throw new ArrayError("refused", `${controller.url} gives no signing request. Leave out --existing to make one.`);
  return { request, isInService: isSameKey(controller.lastCertificate?.publicKey, request.publicKey) };
}

function rethrowWithAdvice(error: unknown): never {
  if (!hasCode(error, "unknown-outcome")) throw error;
  const advice = `${howToFetchAgain} Reload no certificates on this array until you know.`;
  throw new ArrayError(error.code, `${error.message} ${advice}`);
}
