// The arrays of a session that serves a provider. A provider is not given a fleet: its resources arrive one by one, in any
// order, and several may be on one array. So they share clients and logins, and take turns on each array.
import { setTimeout as sleep } from "node:timers/promises";
import type { DesiredArray } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode } from "../api/errors.js";
import { getOrCreate } from "../formats/cache.js";
import { readLegacyInterface } from "../resources/legacy-interface.js";
import type { Fleet } from "./fleet.js";
import { Turn } from "./turn.js";

/** How long an array may go without a job before its clients log out. */
const idleMs = 2000;
/** How long a resource whose passwords were refused waits for another resource to bring the right one. */
const passwordWaitMs = 3000;

/** Longer than Pulumi takes to get from one resource of a program to the next. */
const nextResourceMs = 300;

interface JobOrder {
  /** Of the jobs that are waiting, the one with the lowest rank goes first. */
  rank: number;
  /** Resources arrive in any order, so the job waits briefly in case one that it depends on has yet to arrive. */
  waitsForLowerRanks?: boolean;
}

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

/** One array, as one user reaches it. Resources with equal connections get the same handle. */
export interface ArrayHandle {
  /** The WWN of the array at these addresses. Asking for it sends no password. */
  identify(): Promise<string | undefined>;
  /** Whether the firmware has a legacy interface. This does not wait for a turn. */
  hasLegacyInterface(): Promise<boolean>;
  /** How many logins the array has refused, and the password that works, if one has. */
  logins(): { failed: number; password?: string };
  /** Another process of the run has had a login refused, so no password is checked by one more. */
  noteFailedLogin(): void;
  /** Queues a job on the array, and logs in before it runs. The jobs of an array run one at a time. */
  inTurn<T>(options: JobOptions, job: (turn: Turn) => Promise<T>): Promise<T>;
}

export class ArrayPool {
  readonly #handles = new Map<string, { client: ArrayClient; handle: ArrayHandle }>();
  readonly #arrays = new Map<string, ArrayInUse>();

  constructor(private readonly fleet: Fleet) {}

  /** Resources with different passwords share a client. Each offers those that it knows, so a wrong one is tried only once. */
  handleFor({ connection, access }: DesiredArray, passwords: string[]): ArrayHandle {
    const { controllers, wwn, auth, tls, proxy, timeoutSeconds, whereSupported } = connection;
    const { username = "admin", token } = auth;
    this.fleet.declareAccounts([{ access }]);
    const addresses = token ? controllers : controllers.toSorted();
    const key = JSON.stringify([addresses, wwn, token ?? username, tls, proxy, timeoutSeconds, whereSupported]);
    const { client, handle } = getOrCreate(this.#handles, key, () => {
      // The client starts without passwords, so that it tries them in the order in which they are offered.
      const destination = { connection: { ...connection, auth: { username, token } }, access };
      const client = this.fleet.createClient(destination, { declaredAdminPassword: undefined });
      return { client, handle: this.#createHandle(client) };
    });
    for (const password of passwords) client.login?.offer(password);
    return handle;
  }

  /** Logs out everywhere, once the jobs under way have ended. */
  async close(): Promise<void> {
    await Promise.all([...this.#arrays.values()].map(logOut));
  }

  #createHandle(client: ArrayClient): ArrayHandle {
    return {
      identify: () => readWwn(client),
      hasLegacyInterface: async () => (await readLegacyInterface(client)) !== undefined,
      logins: () => ({ failed: client.login?.failedLogins ?? 0, password: client.login?.current }),
      noteFailedLogin() {
        if (client.login) client.login.failedLogins ||= 1;
      },
      inTurn: (options, job) => this.#runInTurn(client, options, job),
    };
  }

  async #runInTurn<T>(client: ArrayClient, options: JobOptions, job: (turn: Turn) => Promise<T>): Promise<T> {
    const wwn = await readWwn(client);
    const array = getOrCreate(this.#arrays, wwn ?? client.pair.controllers[0].url, () => ({
      queue: new JobQueue(),
      clients: new Set<ArrayClient>(),
    }));
    array.clients.add(client);
    const turn = new Turn(this.fleet, client, wwn);
    let deadline: number | undefined;
    for (;;) {
      // A job that comes back after a refused login has already waited for the others.
      const order = { rank: options.rank, waitsForLowerRanks: options.waitsForLowerRanks && deadline === undefined };
      const outcome = await array.queue.enqueue(order, () => logInAndRun(array, client, () => job(turn)));
      if ("result" in outcome) return outcome.result;
      deadline ??= Date.now() + passwordWaitMs;
      // Trying again sends nothing until there is a new password to try.
      if (!options.waitsForPassword || !client.login?.failedLogins || Date.now() > deadline) throw outcome.refusal;
      await sleep(100);
    }
  }
}

async function readWwn(client: ArrayClient): Promise<string | undefined> {
  return (await client.identify()).wwn;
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
    // A provider may never be told that the run is over, so it logs out whenever it falls idle.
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

/** Runs the jobs of one array, one at a time. */
class JobQueue {
  readonly #waiting: (JobOrder & { run(): Promise<void> })[] = [];
  #isRunning = false;
  /** Until this time, Pulumi may still be about to send another resource. */
  #expectsMoreUntil = 0;

  enqueue<T>(order: JobOrder, job: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...order, run: () => job().then(resolve, reject) });
      this.#waiting.sort((a, b) => a.rank - b.rank);
      this.#expectsMoreUntil = Date.now() + nextResourceMs;
      if (!this.#isRunning) void this.#runAll();
    });
  }

  async #runAll(): Promise<void> {
    this.#isRunning = true;
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (next.waitsForLowerRanks && Date.now() < this.#expectsMoreUntil) {
        await sleep(10);
        continue;
      }
      this.#waiting.shift();
      await next.run();
      // Pulumi may have held back another resource until this one was done.
      if (!next.waitsForLowerRanks) this.#expectsMoreUntil = Date.now() + nextResourceMs;
    }
    this.#isRunning = false;
  }
}
