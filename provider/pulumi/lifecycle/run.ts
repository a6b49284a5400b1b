import type { DesiredArray } from "../../../schema/desired.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import { BindBudget } from "../../directory/bind-budget.js";
import { bindAccountsFor } from "../../plan/client.js";
import { indented } from "../../report/escape.js";
import { valueAt, type Properties } from "../model/properties.js";
import { idOf } from "../model/sections.js";
import { standIn } from "../model/stand-in.js";
import { headerOf, stateOf, typeOf } from "../model/state.js";
import type { AdoptionLog } from "./adoptions.js";
import { Claims, type SharedRunState } from "./declared-resources.js";
import { Clients } from "./clients.js";
import { adminPasswordOf, readSecret } from "./declaration.js";

/** What the resources of one `pulumi` command share. They are all served by one process. */
export interface Run {
  clients: Clients;
  claims: Claims;
  adoptions?: AdoptionLog;
  /** By `resourceKey`, the resources that the program has declared, and whether their inputs passed the check. */
  checked: Map<string, { isValid: boolean }>;
  /** By `resourceKey`, the outputs of the resource that a new one is about to replace. */
  replaced: Map<string, Properties>;
  /** Once aborted, the write under way is finished and no other is begun. */
  stop: AbortController;
  /** The password that a resource of this run declares for admin, by client. */
  adminPasswords: WeakMap<ArrayClient, unknown>;
  /** Arrays that did not answer a preview, which the following previews then do not wait for. */
  silent: WeakSet<ArrayClient>;
}

/** `pulumi up` previews and then updates, in processes that know nothing of each other. Together they stay within three. */
const bindLimits = { stored: 1, declared: 1 };

export function newRun(board?: SharedRunState, adoptions?: AdoptionLog): Run {
  const [adminPasswords, silent] = [new WeakMap<ArrayClient, unknown>(), new WeakSet<ArrayClient>()];
  return {
    clients: new Clients(new BindBudget({ ...bindLimits, shared: board?.tallies })),
    claims: new Claims(board),
    adoptions,
    checked: new Map(),
    replaced: new Map(),
    stop: new AbortController(),
    adminPasswords,
    silent,
  };
}

/** Tells the resources of a run apart. A dynamic provider is not told their URNs. */
export function resourceKey(inputs: Properties): string {
  const { type, document, name } = headerOf(inputs);
  return JSON.stringify([
    type,
    document,
    name,
    idOf(typeOf(inputs), inputs),
    valueAt(inputs, ["array", "controllers"]),
  ]);
}

/** The engine interrupts a provider when it is done with it, and gives it five seconds. */
export function logOutOnExit(run: Run): void {
  for (const signal of ["SIGINT", "SIGTERM"]) {
    // Not `once`: the lock library ends the process on a signal that nobody else listens to, before the logout.
    process.on(signal, () => {
      run.stop.abort();
      void run.clients.close().finally(() => process.exit());
    });
  }
}

/**
 * The array's client, which has been offered every password that this resource knows, the likeliest first. `olds` is
 * what was applied before, as inputs or outputs.
 */
export async function clientOf(
  run: Run,
  { connection, access }: DesiredArray,
  { olds, news }: { olds?: Properties; news?: Properties },
): Promise<ArrayClient> {
  const { username = "admin", password, previousPassword } = connection.auth;
  const state = olds?.__state ? stateOf(olds) : undefined;
  // After a failed write, the password that was declared last may never have been set.
  const [applied, earlier] = [olds && adminPasswordOf(state?.declared ?? olds), state?.adminPasswords ?? []];
  const sameUser = (valueAt(olds, ["array", "auth", "username"]) ?? "admin") === username;
  const ifAdmin = (secrets: unknown[]): unknown[] => (username === "admin" ? secrets : []);
  const secrets = [
    ...ifAdmin([applied, news && adminPasswordOf(news)]),
    password,
    previousPassword,
    ...ifAdmin(earlier),
    sameUser && valueAt(olds, ["array", "auth", "password"]),
  ];
  // Release 0.1.0 could make the stand-in admin's real password. Only the state of that write gives reason to try it.
  const wasWritten = state !== undefined && ifAdmin([applied, ...earlier]).includes(standIn);
  const tried = [
    ...secrets.filter((secret) => secret !== standIn),
    (wasWritten || [password, previousPassword].includes(standIn)) && standIn,
  ];
  const passwords = await Promise.all(tried.map(readSecret));
  return run.clients.clientFor(
    connection,
    passwords.filter((text) => text !== undefined),
    bindAccountsFor({ connection, access }),
  );
}

/** For a failure before there is a plan, whose message does not yet say which array it is about. */
export function rethrowWithArrayName({ name }: DesiredArray): (error: unknown) => never {
  return (error) => {
    throw error instanceof ArrayError ? new Error(indented(`${name}: ${error.message}`)) : error;
  };
}
