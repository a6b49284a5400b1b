// Gets a signing request from one controller. None of this may fail over, since the other controller has another key.
import type { DesiredArray } from "../../schema/desired.js";
import { tokenAt, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { positionOf, type Position } from "../api/identify.js";
import { checkMakesKeys, fetchSigningRequest, makeSigningRequest } from "../api/signing-request.js";
import { isSameKey, type SigningRequest } from "../formats/signing-request.js";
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

/**
 * The array with only the address at which this controller answers. A controller's own word counts, and not its place in
 * the list. No credentials are sent, and the other address is asked only if the likelier one is not this controller.
 */
async function narrowToController(
  desired: DesiredArray,
  wanted: Position,
  clientFor: (candidate: DesiredArray) => ArrayClient,
): Promise<DesiredArray> {
  const candidates = desired.connection.controllers.map((_, index) => withOnlyAddress(desired, index));
  const findings: string[] = [];
  let failure: ArrayError | undefined;
  for (const candidate of wanted === "a" ? candidates : candidates.toReversed()) {
    try {
      const found = positionOf(await clientFor(candidate).identify());
      if (found === wanted) return candidate;
      const [url] = candidate.connection.controllers;
      findings.push(found ? `${url} is controller ${found}.` : `${url} does not tell which controller it is.`);
    } catch (error) {
      if (!hasCode(error, "unreachable", "untrusted")) throw error;
      failure ??= error;
    }
  }
  const advice = failure?.message ?? "Add its address to `controllers`.";
  throw new ArrayError(
    failure?.code ?? "unreachable",
    [`Controller ${wanted} was not found.`, ...findings, advice].join(" "),
  );
}

function withOnlyAddress(desired: DesiredArray, index: number): DesiredArray {
  const { controllers, auth } = desired.connection;
  const token = auth.token === undefined ? undefined : tokenAt(auth.token, index);
  const narrowed = { controllers: controllers.slice(index, index + 1), auth: { ...auth, token } };
  return { ...desired, connection: { ...desired.connection, ...narrowed } };
}
