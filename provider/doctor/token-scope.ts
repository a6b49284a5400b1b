// NetApp does not document whether an access token made on one controller is accepted by the other. This finds out.
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { unknown, type TokenScope } from "./diagnosis.js";
import { rolesPath, type LoginOutcome } from "./login.js";
import type { ControllerVisit } from "./visit.js";

/** One token for all controllers, or one for each in their order. */
export function tokensOf(token: string | string[]): string[] {
  return [token].flat().flatMap((text) => text.trim().split(/\s+/));
}

/** Whether a token that holds on one controller holds on the other. `outcomes` tells how each took its own token. */
export async function settleTokenScope(
  visits: ControllerVisit[],
  [firstToken = "", secondToken = firstToken]: string[],
  outcomes: Map<ControllerVisit, LoginOutcome>,
  withToken: (visit: ControllerVisit, token: string) => ArrayClient,
): Promise<TokenScope> {
  const [first, second] = visits;
  const isAnswered = (visit: ControllerVisit): boolean => (outcomes.get(visit) ?? "unclear") !== "unclear";
  if (!first || !second || !visits.every(isAnswered) || first.about?.position === second.about?.position) {
    return unknown("It takes a clear answer from both controllers.");
  }
  const accepting = visits.filter((visit) => outcomes.get(visit) === "passed");
  if (accepting.length === 0) return unknown("No token holds.");

  let isAcceptedByBoth: boolean | undefined = accepting.length === 2;
  if (firstToken !== secondToken) {
    const withOthersToken = accepting[0] === first ? withToken(second, firstToken) : withToken(first, secondToken);
    isAcceptedByBoth = await acceptsToken(withOthersToken);
  } else if (!isAcceptedByBoth) {
    const advice = "Give one token for each controller, in their order, so that there is one to fail over to.";
    visits
      .find((visit) => visit !== accepting[0])
      ?.note("login", "problem", `It holds on the other controller. ${advice}`);
  }
  if (isAcceptedByBoth === undefined) return unknown("The other controller gave no clear answer.");
  return isAcceptedByBoth
    ? { value: "bothControllers", reason: "Both controllers took the same token." }
    : { value: "oneController", reason: "One controller refused a token that the other took." };
}

/** Undefined if the read failed for another reason than the token. */
async function acceptsToken(array: ArrayClient): Promise<boolean | undefined> {
  try {
    await array.get(rolesPath);
    return true;
  } catch (error) {
    return hasCode(error, "login-refused") ? false : undefined;
  }
}
