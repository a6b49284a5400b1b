// Checks that the document's credentials work on a controller and carry the roles that this tool needs, and whether an
// access token made on one controller is accepted by the other, which NetApp does not document.
import { localUserRoles, roleTitles } from "../../schema/roles.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { ldapPath } from "../api/paths.js";
import { failureOf } from "../plan/failure.js";
import { unknown, type TokenScope } from "./diagnosis.js";
import type { ControllerVisit } from "./visit.js";

/** Any role may read this, so it also shows whether a token holds. */
const rolesPath = `${ldapPath}/roles`;

const titlesByRole = new Map<string, string>([["root.admin", "Root admin"], ...Object.entries(roleTitles)]);
const localRoles = new Map<string | undefined, readonly string[]>(Object.entries(localUserRoles));

/** `unclear`: a token was neither taken nor refused, since the read that was to show it failed. */
export type LoginOutcome = "passed" | "failed" | "unclear";

/** `array` is a client for this controller alone. */
export async function checkLogin(visit: ControllerVisit, array: ArrayClient): Promise<LoginOutcome> {
  const { login, username } = array;
  const read = await visit.tryReading(async () => ({ rules: await array.passwordRules() }));
  if (read?.rules?.adminPasswordSet === false) {
    const advice = "Declare localUsers.admin.password and apply it.";
    visit.note("login", "problem", `admin has no password, so anyone can log in. ${advice}`);
  }
  try {
    // `connect` asks for the rules again. If they cannot be read, an empty password is not worth a failed login.
    if (read) await array.connect();
    else login?.withholdEmptyPassword();
    await array.get(rolesPath);
  } catch (error) {
    // `login` is there for a password, and not for a token. A password that worked has passed, whatever failed later.
    const wasRefused = login ? login.current === undefined : hasCode(error, "login-refused");
    if (wasRefused) {
      visit.note("login", "problem", failureOf(error).message);
      return "failed";
    }
    if (!login && !hasCode(error, "forbidden")) {
      visit.note("login", "unknown", `The access token got no clear answer. ${failureOf(error).message}`);
      return "unclear";
    }
  }

  visit.note("login", "ok", login ? `Logged in as ${username}.` : "The access token holds.");
  if (login && login.failedLogins > 0) {
    const order = "admin's declared password goes first, then `password`, then `previousPassword`";
    const risk =
      "Failed logins from several runs can add up to a lock-out, so apply the new password or drop the old one.";
    visit.note("login", "warning", `A password was refused before one worked (${order}). ${risk}`);
  }
  return "passed";
}

export async function checkRoles(visit: ControllerVisit, array: ArrayClient): Promise<void> {
  const reportedRoles = await visit.tryReading(async () => (await array.get(rolesPath)).get("userRoles").texts());
  const roles = reportedRoles ?? localRoles.get(array.username);
  if (!roles) return visit.note("roles", "unknown", "The controller does not tell the roles of this login.");

  visit.diagnosis.roles = roles.toSorted();
  const list = visit.diagnosis.roles.map((role) => titlesByRole.get(role) ?? role).join(", ") || "None";
  if (roles.includes("security.admin") || roles.includes("root.admin")) return visit.note("roles", "ok", `${list}.`);
  visit.note("roles", "problem", `${list}. Access management needs Security admin. Log in as someone who has it.`);
}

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
