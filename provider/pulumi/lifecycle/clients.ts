import { setTimeout as sleep } from "node:timers/promises";
import type { DesiredArray } from "../../../schema/desired.js";
import { ArrayClient } from "../../api/client.js";
import type { BindBudget } from "../../directory/bind-budget.js";
import { hasCode } from "../../api/errors.js";
import { Turns, type Place } from "./job-queue.js";

const idleMs = 2000;
/** How long a resource whose passwords were refused waits for another resource to bring the right one. */
const passwordWaitMs = 3000;

type Connection = DesiredArray["connection"];

interface Site {
  turns: Turns;
  clients: Set<ArrayClient>;
  idle?: NodeJS.Timeout;
}

/** One client for each array and identity, shared by all resources. The jobs of an array take turns. */
export class Clients {
  readonly #clients = new Map<string, ArrayClient>();
  readonly #sites = new Map<string, Site>();

  constructor(private readonly binds: BindBudget) {}

  /** Passwords are no part of the identity: each resource offers those that it knows, and each is refused once at most. */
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

  /** Runs a job in its turn, logged in. With `waitsForPassword`, a refused login does not fail at once. */
  async use<T>(
    client: ArrayClient,
    place: Place & { waitsForPassword?: boolean },
    job: (wwn: string | undefined) => Promise<T>,
  ): Promise<T> {
    const wwn = await identify(client);
    const site = this.#siteOf(client, wwn);
    let deadline: number | undefined;
    for (;;) {
      const outcome = await site.turns.take({ ...place, patient: place.patient && !deadline }, () =>
        attempt(site, client, () => job(wwn)),
      );
      if ("result" in outcome) return outcome.result;
      deadline ??= Date.now() + passwordWaitMs;
      // Trying again sends nothing until there is a new password to try.
      if (!place.waitsForPassword || !client.login?.failedLogins || Date.now() > deadline) throw outcome.refusal;
      await sleep(100);
    }
  }

  /** Logs out everywhere, once the jobs under way have ended. */
  async close(): Promise<void> {
    await Promise.all([...this.#sites.values()].map(logOut));
  }

  #siteOf(client: ArrayClient, wwn: string | undefined): Site {
    const key = wwn ?? client.pair.controllers[0].url;
    const site = this.#sites.get(key) ?? { turns: new Turns(), clients: new Set() };
    this.#sites.set(key, site);
    site.clients.add(client);
    return site;
  }
}

/** The WWN of the array at a client's addresses. Asking for it sends no password. */
export async function identify(client: ArrayClient): Promise<string | undefined> {
  return (await client.pair.attempt((_controller, about) => Promise.resolve(about))).wwn;
}

async function attempt<T>(
  site: Site,
  client: ArrayClient,
  job: () => Promise<T>,
): Promise<{ result: T } | { refusal: Error }> {
  clearTimeout(site.idle);
  try {
    try {
      await client.connect();
    } catch (error) {
      if (hasCode(error, "login-refused")) return { refusal: error };
      throw error;
    }
    return { result: await job() };
  } finally {
    sharePassword(site, client);
    // A dynamic provider is not told when the engine is done with it.
    site.idle = setTimeout(() => void logOut(site), idleMs).unref();
  }
}

/** Resources may reach one array by different addresses, and a job may have changed the password. */
function sharePassword({ clients }: Site, { username, login }: ArrayClient): void {
  const password = login?.current;
  if (password === undefined) return;
  for (const other of clients) {
    if (other.username === username && other.login?.current !== password) other.login?.expect(password);
  }
}

function logOut(site: Site): Promise<void> {
  clearTimeout(site.idle);
  return site.turns.take({ rank: Infinity }, async () => {
    await Promise.all([...site.clients].map((client) => client.close()));
  });
}
