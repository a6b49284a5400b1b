// The connections of a run to its arrays: who is logged in where, and whose job is next.
import { setTimeout as sleep } from "node:timers/promises";
import type { DesiredArray } from "../../../schema/desired.js";
import { ArrayClient } from "../../api/client.js";
import { hasCode } from "../../api/errors.js";
import type { BindBudget } from "../../directory/bind-budget.js";
import { JobQueue, type JobOrder } from "./job-queue.js";

/** How long an array may go without a job before its clients log out. */
const idleMs = 2000;
/** How long a resource whose passwords were refused waits for another resource to bring the right one. */
const passwordWaitMs = 3000;

type Connection = DesiredArray["connection"];

export interface JobOptions extends JobOrder {
  /** If the login is refused, the job waits briefly for another resource to bring the right password. */
  waitsForPassword?: boolean;
}

/** One physical array. Resources may reach it through several clients, by different addresses or as different users. */
interface ArrayInUse {
  queue: JobQueue;
  clients: Set<ArrayClient>;
  logoutTimer?: NodeJS.Timeout;
}

/** One client for each array and identity, shared by all resources. The jobs of an array run one at a time. */
export class Clients {
  readonly #clients = new Map<string, ArrayClient>();
  readonly #arrays = new Map<string, ArrayInUse>();

  constructor(private readonly binds: BindBudget) {}

  /** Resources with different passwords share a client. Each offers those that it knows, so a wrong one is tried only once. */
  clientFor(connection: Connection, passwords: string[], bindAccounts: string[]): ArrayClient {
    const { controllers, wwn, auth, tls, proxy, timeoutSeconds } = connection;
    const { username = "admin", token } = auth;
    const key = JSON.stringify([
      token ? controllers : controllers.toSorted(),
      wwn,
      token ?? username,
      tls,
      proxy,
      timeoutSeconds,
    ]);
    const client =
      this.#clients.get(key) ??
      new ArrayClient({ ...connection, auth: { username, token } }, { binds: this.binds, bindAccounts });
    this.#clients.set(key, client);
    for (const password of passwords) client.login?.offer(password);
    return client;
  }

  /** Queues a job on the client's array, and logs in before it runs. */
  async use<T>(client: ArrayClient, options: JobOptions, job: (wwn: string | undefined) => Promise<T>): Promise<T> {
    const wwn = await identify(client);
    const array = this.#findOrAddArray(client, wwn);
    let deadline: number | undefined;
    for (;;) {
      // A job that comes back after a refused login has already waited for the others.
      const order = { rank: options.rank, waitsForLowerRanks: options.waitsForLowerRanks && deadline === undefined };
      const outcome = await array.queue.enqueue(order, () => logInAndRun(array, client, () => job(wwn)));
      if ("result" in outcome) return outcome.result;
      deadline ??= Date.now() + passwordWaitMs;
      // Trying again sends nothing until there is a new password to try.
      if (!options.waitsForPassword || !client.login?.failedLogins || Date.now() > deadline) throw outcome.refusal;
      await sleep(100);
    }
  }

  /** Logs out everywhere, once the jobs under way have ended. */
  async close(): Promise<void> {
    await Promise.all([...this.#arrays.values()].map(logOut));
  }

  #findOrAddArray(client: ArrayClient, wwn: string | undefined): ArrayInUse {
    const key = wwn ?? client.pair.controllers[0].url;
    const array = this.#arrays.get(key) ?? { queue: new JobQueue(), clients: new Set() };
    this.#arrays.set(key, array);
    array.clients.add(client);
    return array;
  }
}

/** The WWN of the array at a client's addresses. Asking for it sends no password. */
export async function identify(client: ArrayClient): Promise<string | undefined> {
  return (await client.pair.attempt((_controller, about) => Promise.resolve(about))).wwn;
}

/** A refused login is an outcome and not an error, since the caller may try again. */
async function logInAndRun<T>(
  array: ArrayInUse,
  client: ArrayClient,
  job: () => Promise<T>,
): Promise<{ result: T } | { refusal: Error }> {
  clearTimeout(array.logoutTimer);
  try {
    try {
      await client.connect();
    } catch (error) {
      if (hasCode(error, "login-refused")) return { refusal: error };
      throw error;
    }
    return { result: await job() };
  } finally {
    sharePassword(array, client);
    // A dynamic provider is not told when Pulumi is done with it, so it logs out whenever it falls idle.
    array.logoutTimer = setTimeout(() => void logOut(array), idleMs).unref();
  }
}

/** A job may have changed the password, so the array's other clients of the same user are told the one that works. */
function sharePassword({ clients }: ArrayInUse, { username, login }: ArrayClient): void {
  const password = login?.current;
  if (password === undefined) return;
  for (const other of clients) {
    if (other.username === username && other.login?.current !== password) other.login?.expect(password);
  }
}

function logOut(array: ArrayInUse): Promise<void> {
  clearTimeout(array.logoutTimer);
  return array.queue.enqueue({ rank: Infinity }, async () => {
    await Promise.all([...array.clients].map((client) => client.close()));
  });
}
