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
  const holding = visits.filter((visit) => outcomes.get(visit) === "passed");
  if (holding.length === 0) return unknown("No token holds.");

  let holdsOnBoth: boolean | undefined = holding.length === 2;
  if (firstToken !== secondToken) {
    const crossed = holding[0] === first ? withToken(second, firstToken) : withToken(first, secondToken);
    holdsOnBoth = await holds(crossed);
  } else if (!holdsOnBoth) {
    const advice = "Give one token for each controller, in their order, so that there is one to fail over to.";
    visits
      .find((visit) => visit !== holding[0])
      ?.note("login", "problem", `It holds on the other controller. ${advice}`);
  }
  if (holdsOnBoth === undefined) return unknown("The other controller gave no clear answer.");
  return holdsOnBoth
    ? { value: "bothControllers", reason: "Both controllers took the same token." }
    : { value: "oneController", reason: "One controller refused a token that the other took." };
}

async function holds(array: ArrayClient): Promise<boolean | undefined> {
  try {
    await array.get(rolesPath);
    return true;
  } catch (error) {
    return hasCode(error, "login-refused") ? false : undefined;
  }
}
