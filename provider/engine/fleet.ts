// The one fleet runner. It works on a limited number of arrays at once, makes their clients, and logs out after the work.
import pLimit from "p-limit";
import type { Desired, DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import { ArrayClient, type ClientOptions, type Endpoint } from "../api/client.js";
import { noAccount } from "../api/directory-login.js";
import { BindBudget, type SharedTallies } from "../directory/bind-budget.js";
import { unread } from "../formats/secrets.js";
import { failureOf } from "../plan/failure.js";
import type { Scope } from "../plan/steps.js";
import { createImpactFinder } from "../plan/impact/compare-servers.js";
import { createDirectories, type Directories } from "../who/directories.js";
import { splitLogin } from "../who/login-name.js";

/** An array of the document, and which of its entries a plan may touch. */
export type Target = DesiredArray & { scope?: Scope };

/** As much as a client needs. A target is one, and so is an address that has no entry in a document yet. */
export interface Destination {
  name?: string;
  connection: Endpoint;
  access?: Desired;
}

/** Gives a destination's client. The same object gets the same client, which remembers the passwords that were refused. */
export type ClientSource = (destination: Destination, options?: ClientOptions) => ArrayClient;

/** Work on one array, which is logged in. Work that takes long should end early once `stop` is aborted. */
export type Work<T> = (array: ArrayClient, target: Target, stop: AbortSignal) => Promise<T>;

/** What some work gave on one array, or why it failed there. */
export type Result<T> =
  { name: string; value: T; error?: undefined } | { name: string; value?: undefined; error: Failure };

/** Lets a front end report on each array as soon as it is finished. */
export interface Watcher {
  onDone?: () => void;
  onFailure?: (name: string, failure: Failure) => void;
}

/**
 * The binds that the arrays' tests leave over for writing a new password, by the purpose of the run. This can change a plan, so
 * `plan` leaves as many as `apply`. A provider previews and then updates, in two runs, so its tests stop at the first failure.
 */
const spareBinds = { look: 0, plan: 1, apply: 1, provide: Infinity };

export interface FleetOptions {
  /** Only a run with the purpose `apply`, or a provider's with `provide`, can apply a plan. */
  purpose: keyof typeof spareBinds;
  /** How many arrays are worked on at once. The default is one. */
  concurrency?: number;
  /** Once aborted, what is under way is finished and nothing more is begun. */
  signal?: AbortSignal;
  /** Takes a line for each request, with secrets hidden. */
  trace?: (line: string) => void;
  /** Where the run counts failed binds together with other processes. */
  tallies?: SharedTallies;
}

export class Fleet {
  readonly writes: boolean;
  readonly signal: AbortSignal;
  readonly binds: BindBudget;
  /** All arrays share these, so that each LDAP search is made only once. */
  readonly directories: Directories;
  /** Arrays with equal changes share one answer from the directories. */
  readonly findImpact: ReturnType<typeof createImpactFinder>;

  readonly #concurrency: number;
  readonly #trace: FleetOptions["trace"];
  readonly #clients = new WeakMap<Destination, ArrayClient>();
  readonly #keptLogins = new Set<ArrayClient>();

  constructor({ purpose, concurrency = 1, signal = new AbortController().signal, trace, tallies }: FleetOptions) {
    this.writes = purpose === "apply" || purpose === "provide";
    this.signal = signal;
    this.binds = new BindBudget(spareBinds[purpose], tallies);
    this.directories = createDirectories(this.binds);
    this.findImpact = createImpactFinder(this.directories);
    this.#concurrency = concurrency;
    this.#trace = trace;
  }

  /** Tells the budget when each bind account locks. Entries may disagree, so it should hear of all before the first bind. */
  declareAccounts(destinations: Partial<Pick<Target, "access" | "bindAccounts">>[]): void {
    for (const { access, bindAccounts = [] } of destinations) {
      const declared = Object.values(access?.directoryServers ?? {}).flatMap(({ bind }) => bind ?? []);
      for (const account of [...declared, ...bindAccounts]) this.binds.declare(account);
    }
  }

  /** Visits each item, and gives the results in their order. `atOnce` lowers the run's concurrency. */
  run<Item, T>(
    items: Item[],
    work: (item: Item, clientFor: ClientSource) => Promise<T>,
    onDone?: () => void,
    atOnce: number = Infinity,
  ): Promise<T[]> {
    const concurrency = Math.min(atOnce, this.#concurrency);
    const connections = connectionsPerController(items.length, concurrency);
    return pLimit(concurrency).map(items, (item) =>
      this.visit((clientFor) => work(item, clientFor), connections).finally(onDone),
    );
  }

  /** Does one piece of work, and then logs out of every client that it took. */
  async visit<T>(work: (clientFor: ClientSource) => Promise<T>, connections?: number): Promise<T> {
    const taken = new Set<ArrayClient>();
    try {
      return await work((destination, options) => {
        const client = this.#clients.get(destination) ?? this.createClient(destination, { connections, ...options });
        this.#clients.set(destination, client);
        this.#keptLogins.delete(client);
        taken.add(client);
        return client;
      });
    } finally {
      await Promise.all([...taken].map((client) => this.#release(client)));
    }
  }

  /** Logs in to each array, does the work, and logs out. A failure stops no other array. */
  each<T>(targets: Target[], work: Work<T>, { onDone, onFailure }: Watcher = {}): Promise<Result<T>[]> {
    const attempt = async (target: Target, clientFor: ClientSource): Promise<Result<T>> => {
      const { name } = target;
      try {
        this.signal.throwIfAborted();
        const array = clientFor(target);
        await array.connect();
        return { name, value: await work(array, target, this.signal) };
      } catch (thrown) {
        const isInterruption = thrown === this.signal.reason;
        const error = isInterruption ? { code: "interrupted", message: "Interrupted." } : failureOf(thrown);
        onFailure?.(name, error);
        return { name, error };
      }
    };
    this.declareAccounts(targets);
    return this.run(targets, attempt, onDone);
  }

  /** Leaves a client logged in after the current work, until further work takes it or the fleet is closed. */
  keepLogin(client: ArrayClient): void {
    this.#keptLogins.add(client);
  }

  async close(): Promise<void> {
    const kept = [...this.#keptLogins];
    this.#keptLogins.clear();
    await this.run(kept, (client) => client.close());
  }

  async #release(client: ArrayClient): Promise<void> {
    if (this.#keptLogins.has(client)) client.disconnect();
    else await client.close();
  }

  /** The caller has to log this client out. */
  createClient({ name, connection, access = {} }: Destination, options: ClientOptions): ArrayClient {
    const trace = this.#trace;
    const declared = access.localUsers?.admin?.password;
    return new ArrayClient(connection, {
      binds: this.binds,
      declaredAdminPassword: declared === unread ? undefined : declared,
      bindAccounts: bindAccountsFor({ connection, access }),
      trace: trace && ((line) => trace(name === undefined ? line : `${name}: ${line}`)),
      ...options,
    });
  }
}

/** The bind account of each server on which the array should look up the directory user who logs in to it. */
export function bindAccountsFor({ connection, access }: { connection: Endpoint; access: Desired }): string[] {
  const { domain } = splitLogin(connection.auth.username ?? "");
  const serving = Object.values(access.directoryServers ?? {}).filter(({ domains }) =>
    domains.some((name) => name.toLowerCase() === domain),
  );
  return serving.map(({ bind }) => bind?.user ?? noAccount);
}

/**
 * Gives undefined for as many connections as a controller may have. A handshake costs processor time, so a fleet gets
 * fewer. Where arrays queue for their turn anyway, a second connection would save no time at all.
 */
function connectionsPerController(arrayCount: number, concurrency: number): number | undefined {
  if (Math.min(arrayCount, concurrency) <= 8) return undefined;
  return arrayCount <= concurrency ? 3 : 1;
}
