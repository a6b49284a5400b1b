// To log a directory user in, an array binds as its bind account and then as that person, on each server of the domain
// until one accepts. With a wrong password on either side, one login on each array of a fleet would lock the account.
import pLimit from "p-limit";
import type { BindBudget, BindVerdict } from "../directory/bind-budget.js";
import { getOrCreate } from "../formats/cache.js";
import type { Controller, Reply } from "./controller.js";
import { ArrayError, checkAuthAdvice, PassingFault } from "./errors.js";
import { Json } from "./json.js";
import type { LoginGate } from "./logins.js";
import { PasswordTrial } from "./password-trial.js";
import { ldapPath } from "./paths.js";

/** In a list of bind accounts, a server that has none or whose account is not known. */
export const noAccount = "";

const serversPath = `/devmgr/v2/${ldapPath}`;
const risk = "more could lock this person or the bind account in the directory";
const advice = `${checkAuthAdvice} If the bind password was rotated, run apply as admin.`;

/** Makes the logins of a directory user on one array count against the run's budget. */
export function createBindBudgetGate(binds: BindBudget, username: string, declaredAccounts: string[]): LoginGate {
  if (!username.includes("@")) return (_controller, _password, send) => send();
  const domain = username.slice(username.lastIndexOf("@") + 1).toLowerCase();
  const logins = sharedDomainLogins(binds, domain);
  /** All tries on one array are charged alike, so that one that passes can make up for the others. */
  const charged: { accounts?: string[] } = {};
  let hasLostReply = false;

  const judgeError = (error: unknown): BindVerdict => {
    // The array has made its binds even if its reply never arrives.
    if (!(error instanceof PassingFault && error.outcomeUnknown)) return "not-made";
    hasLostReply = true;
    return "in-doubt";
  };

  return (controller, password, send) => {
    const trial = logins.trialFor(username, password);
    const run = async (): Promise<Reply> => {
      const reply = await send();
      if (judgeBind(reply) === "passed") {
        logins.accountsSeen ??= await readBindAccounts(controller, reply, domain);
        trial.noteWorked();
      }
      // Any other refusal is about this array, such as a full audit log. So is a 401 for a password that has worked.
      if (reply.status === 401 && !trial.hasWorked) trial.noteRefused("the first array refused its password");
      return reply;
    };
    const logIn = async (): Promise<Reply | ArrayError> => {
      charged.accounts ??= logins.accountsOfOneLogin(declaredAccounts, trial.hasWorked);
      const reply = await binds.logIn(charged.accounts, charged, { run, judge: judgeBind, judgeError });
      return reply ?? (hasLostReply ? unanswered(username) : overBudget(username));
    };
    return trial.use(logIn, (reason) => refusedElsewhere(username, reason));
  };
}

/** A refusal does not tell which bind failed, if any. Under SAML, an array answers 422 without looking at the password. */
function judgeBind({ status, cookies }: Reply): BindVerdict {
  if (status < 300 && cookies.length > 0) return "passed";
  return status < 400 || status === 422 ? "not-made" : "in-doubt";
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

function refusedElsewhere(username: string, reason: string): ArrayError {
  const cause = `The login of ${username} was not tried: ${reason}, and ${risk}.`;
  const otherCause = "If that array gives this person no role, run without it.";
  return new ArrayError("login-refused", `${cause} ${advice} ${otherCause}`);
}

/** What one run has found out about logging in to one directory domain. All its arrays share this. */
class DomainLogins {
  /** The bind account of each server of this domain, on the first array that took a login. Empty if it did not tell. */
  accountsSeen?: string[];

  readonly #trials = new Map<string, PasswordTrial>();
  readonly #oneAtATime = pLimit(1);

  constructor(private readonly name: string) {}

  /** The domain's unproven passwords all take turns, since nobody knows how many binds each login costs. */
  trialFor(username: string, password: string): PasswordTrial {
    const key = JSON.stringify([username.toLowerCase(), password]);
    return getOrCreate(this.#trials, key, () => new PasswordTrial({ queue: this.#oneAtATime }));
  }

  /**
   * The accounts that one login may cost a failed bind, each as often as it may. An array asks every server of the
   * domain, and may hold more than are declared. The domain's own name stands for the person, and for unknown accounts.
   */
  accountsOfOneLogin(declared: string[], passwordHasWorked: boolean): string[] {
    const seen = this.accountsSeen ?? [];
    const known = seen.length > declared.length ? seen : declared;
    const standIn = `@${this.name}`;
    // While nothing tells how many servers a domain has, it is taken to have the usual pair.
    if (known.length === 0) return [standIn, standIn];
    const person = passwordHasWorked ? [] : known.map(() => standIn);
    return [...person, ...known.filter((account) => account !== noAccount)];
  }
}

const byRun = new WeakMap<BindBudget, Map<string, DomainLogins>>();

function sharedDomainLogins(binds: BindBudget, domain: string): DomainLogins {
  const domains = getOrCreate(byRun, binds, () => new Map<string, DomainLogins>());
  return getOrCreate(domains, domain, () => new DomainLogins(domain));
}
