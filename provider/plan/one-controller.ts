// Narrows an array of the document to one of its controllers, for work that must never fail over to the other.
import type { DesiredArray } from "../../schema/desired.js";
import { tokenAt, type ArrayClient } from "../api/client.js";
import { ArrayError, hasCode } from "../api/errors.js";
import { positionOf, type Position } from "../api/identify.js";

/**
 * The array with only the address at which this controller answers. A controller's own word counts, and not its place in
 * the list. No credentials are sent, and the other address is asked only if the likelier one is not this controller.
 */
export async function narrowToController(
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
