import type { BindBudget } from "../directory/bind-budget.js";
import { ArrayError, hasCode } from "./errors.js";
import type { LoginGate } from "./logins.js";

/**
 * To log a directory user in, an array binds as its bind account and then as that person. With a wrong password on either
 * side, one login on each array of a fleet would lock the account, so these logins count against the run's budget.
 */
export function withinBindBudget(binds: BindBudget, username: string, bindAccounts: string[]): LoginGate {
  if (!username.includes("@")) return (logIn) => logIn();
  return async (logIn, passwordCount) => {
    // Each password that is tried costs a bind of the person, and one of each bind account.
    const accounts = Array.from({ length: passwordCount }, () => [username, ...bindAccounts]).flat();
    const mayHaveFailedBind = (error: unknown): boolean => hasCode(error, "login-refused");
    const cookie = await binds.logIn(accounts, logIn, mayHaveFailedBind);
    if (cookie !== undefined) return cookie;
    const cause = `The login of ${username} was not tried: binds have failed on other arrays, and more could lock this person or the bind account in the directory.`;
    throw new ArrayError(
      "login-refused",
      `${cause} Check \`auth\`. If the bind password was rotated, run apply as admin.`,
    );
  };
}
