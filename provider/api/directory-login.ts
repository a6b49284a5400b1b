// To log a directory user in, an array binds as its bind account and then as that person, on each server of the domain
// until one accepts. With a wrong password on either side, one login on each array of a fleet would lock the account.
import type { BindBudget, BindVerdict } from "../directory/bind-budget.js";
import type { Controller, Reply } from "./controller.js";
import { domainLoginsOf, noAccount } from "./domain-logins.js";
import { ArrayError, PassingFault } from "./errors.js";
import { Json } from "./json.js";
import type { LoginGate } from "./logins.js";

const serversPath = "/devmgr/v2/storage-systems/1/ldap";
const risk = "more could lock this person or the bind account in the directory";
const advice = "Check `auth`. If the bind password was rotated, run apply as admin.";

/** Makes the logins of a directory user on one array count against the run's budget. */
export function withinBindBudget(binds: BindBudget, username: string, declaredAccounts: string[]): LoginGate {
  if (!username.includes("@")) return (_controller, _password, send) => send();
  const domain = username.slice(username.lastIndexOf("@") + 1).toLowerCase();
  const logins = domainLoginsOf(binds, domain);
  let accounts: string[] = [];
  let failedTries = 0;
  let hasLostReply = false;

  const mayHaveFailedBind = (error: unknown): boolean => {
    // The array has made its binds even if its reply never arrives.
    if (!(error instanceof PassingFault && error.outcomeUnknown)) return false;
    hasLostReply = true;
    failedTries++;
    return true;
  };

  return async (controller, password, send) => {
    const attempt = async (): Promise<{ result: Reply; verdict: BindVerdict }> => {
      const reply = await send();
      const verdict = verdictOf(reply);
      if (verdict === "failed") failedTries++;
      if (verdict === "passed") logins.accountsSeen ??= await readBindAccounts(controller, reply, domain);
      if (verdict === "passed") logins.note(username, password, "works");
      // Any other refusal is about this array, such as a full audit log.
      if (reply.status === 401) logins.note(username, password, "refused");
      return { result: reply, verdict };
    };
    const outcome = await logins.unlessRefused(username, password, async () => {
      // All tries on one array are charged alike, so that one that passes can make up for the others.
      if (failedTries === 0) accounts = logins.accountsOfOneLogin(declaredAccounts);
      const reply = await binds.logIn(accounts, attempt, mayHaveFailedBind, failedTries);
      return reply ?? (hasLostReply ? unanswered(username) : overBudget(username));
    });
    return outcome ?? refusedElsewhere(username);
  };
}

/** Under SAML, an array answers 422 without looking at the password. */
function verdictOf({ status, cookies }: Reply): BindVerdict {
  if (status < 300 && cookies.length > 0) return "passed";
  return status < 400 || status === 422 ? "not-made" : "failed";
}

/** The bind account of each server that the array asks for this domain. Only a Security admin may read them. */
async function readBindAccounts(controller: Controller, { cookies }: Reply, domain: string): Promise<string[]> {
  try {
    const headers = { cookie: cookies.join("; ") };
    const { status, text } = await controller.send({ method: "GET", path: serversPath, headers });
    if (status >= 300) return [];
    const servers = Json.parse(text, `GET ${serversPath}`).find("ldapDomains")?.list() ?? [];
    const domainsOf = (server: Json): string[] => server.get("names").texts();
    return servers
      .filter((server) => domainsOf(server).some((name) => name.toLowerCase() === domain))
      .map((server) => server.find("bindLookupUser")?.find("user")?.text() ?? noAccount);
  } catch {
    // The login has passed and must be kept. If the controller is in trouble, the next request says so.
    return [];
  }
}

function unanswered(username: string): ArrayError {
  const cause = `The login of ${username} got no clear answer, so its binds may have failed, and ${risk}.`;
  return new ArrayError("unreachable", `${cause} Check the connection to the array, and run again.`);
}

function overBudget(username: string): ArrayError {
  const cause = `The login of ${username} was not tried: binds have failed in this run, or got no answer, and ${risk}.`;
  return new ArrayError("login-refused", `${cause} ${advice}`);
}

function refusedElsewhere(username: string): ArrayError {
  const cause = `The login of ${username} was not tried: the first array refused its password, and ${risk}.`;
  const otherCause = "If that array gives this person no role, run without it.";
  return new ArrayError("login-refused", `${cause} ${advice} ${otherCause}`);
}
