import type { BindBudget } from "../directory/bind-budget.js";
import { ArrayError, hasCode, PassingFault } from "./errors.js";
import type { LoginGate } from "./logins.js";

/**
 * To log a directory user in, an array binds as its bind account and then as that person. With a wrong password on either
 * side, one login on each array of a fleet would lock the account, so these logins count against the run's budget.
 */
export function withinBindBudget(binds: BindBudget, username: string, bindAccounts: string[]): LoginGate {
  if (!username.includes("@")) return (logIn) => logIn();
  let lostReplies = 0;
  const mayHaveFailedBind = (error: unknown): boolean => {
    // The array has made its binds even if its reply never arrives.
    const isLost = error instanceof PassingFault && error.outcomeUnknown;
    if (isLost) lostReplies++;
    return isLost || hasCode(error, "login-refused");
  };
  return async (logIn, passwordCount) => {
    // Each password that is tried costs a bind of the person, and one of each bind account.
    const accounts = Array.from({ length: passwordCount }, () => [username, ...bindAccounts]).flat();
    const cookie = await binds.logIn(accounts, logIn, mayHaveFailedBind, lostReplies);
    if (cookie !== undefined) return cookie;
    const risk = "more could lock this person or the bind account in the directory";
    if (lostReplies > 0) {
      const cause = `The login of ${username} got no clear answer, so its binds may have failed, and ${risk}.`;
      throw new ArrayError("unreachable", `${cause} Check the connection to the array, and run again.`);
    }
    const cause = `The login of ${username} was not tried: binds have failed on other arrays, or got no answer, and ${risk}.`;
    throw new ArrayError(
      "login-refused",
      `${cause} Check \`auth\`. If the bind password was rotated, run apply as admin.`,
    );
  };
}
