// Checks that the document's credentials work on a controller, and that they carry the roles that this tool needs.
import { localUserRoles, roleTitles } from "../../schema/roles.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { ldapPath } from "../api/paths.js";
import { failureOf } from "../plan/failure.js";
import type { ControllerVisit } from "./visit.js";

/** Any role may read this, so it also shows whether a token holds. */
export const rolesPath = `${ldapPath}/roles`;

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
