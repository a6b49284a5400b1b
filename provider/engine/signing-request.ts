// Gets signing requests from controllers. None of this may fail over, since the other controller has another key.
import type { DesiredArray } from "../../schema/desired.js";
import { tokenAt, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { positionOf, type Position } from "../api/identify.js";
import { checkMakesKeys, fetchSigningRequest, makeSigningRequest } from "../api/signing-request.js";
import { isSameKey, type SigningRequest } from "../formats/signing-request.js";
import { failureOf } from "../plan/failure.js";
import type { ClientSource, Target, Watcher } from "./fleet.js";
import type { Session } from "./session.js";

export { positions, type Position } from "../api/identify.js";
export { keySizes, type KeySize } from "../api/signing-request.js";

export const howToFetchAgain = "Fetch its request with --existing, which makes no key.";

export interface NewKey {
  names: Parameters<typeof makeSigningRequest>[2];
  size: Parameters<typeof makeSigningRequest>[3];
}

/** One controller, as a target that has only the address at which it answers. */
export interface FoundController {
  target: Target;
  position: Position;
  wwn?: string;
}

/** Finds this controller of each array, or without a position each one that is listed. No credentials are sent. */
export async function findControllers(
  { fleet }: Session,
  targets: Target[],
  position: Position | undefined,
  { onFailure }: Watcher,
): Promise<FoundController[]> {
  const search = async (target: Target, clientFor: ClientSource): Promise<FoundController[]> => {
    const attempt = (finding: Promise<FoundController>): Promise<FoundController | undefined> =>
      finding.catch((error: unknown) => void onFailure?.(target.name, failureOf(error)));
    const candidates = target.connection.controllers.map((_, index) => withOnlyAddress(target, index));
    const findings = position
      ? [findPosition(candidates, position, clientFor)]
      : candidates.map((candidate) => identifyController(candidate, clientFor));
    return (await Promise.all(findings.map(attempt))).filter((each) => each !== undefined);
  };

  // A second key on one controller would spoil the request that has just been written.
  const found = new Map<string, FoundController>();
  for (const each of (await fleet.run(targets, search)).flat()) {
    const { name, connection } = each.target;
    const identity = `${each.wwn ?? name} ${each.position}`;
    const first = found.get(identity);
    if (first) {
      const message = `${connection.controllers.join()} is controller ${each.position} of ${first.target.name} again, so it is left out. List each controller once.`;
      onFailure?.(name, { code: "wrong-array", message });
    } else found.set(identity, each);
  }
  return [...found.values()];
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

/** A controller's own word counts, and not its place in the list. */
async function identifyController(target: Target, clientFor: ClientSource): Promise<FoundController> {
  const about = await clientFor(target).identify();
  const position = positionOf(about);
  if (position) return { target, position, wwn: about.wwn };
  const cause = `${target.connection.controllers.join()} does not tell which controller it is.`;
  throw new ArrayError("unsupported", `${cause} Make its request in System Manager.`);
}

/** The other address is asked only if the likelier one is not this controller. */
async function findPosition(candidates: Target[], wanted: Position, clientFor: ClientSource): Promise<FoundController> {
  const findings: string[] = [];
  let failure: ArrayError | undefined;
  for (const candidate of wanted === "a" ? candidates : candidates.toReversed()) {
    try {
      const found = await identifyController(candidate, clientFor);
      if (found.position === wanted) return found;
      findings.push(`${candidate.connection.controllers.join()} is controller ${found.position}.`);
    } catch (error) {
      if (!hasCode(error, "unreachable", "untrusted", "unsupported")) throw error;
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
