// Opens connections to directory servers without ever locking a bind account.
import { normaliseDn } from "../formats/dn.js";
import { maxFailedBinds, type BindBudget } from "./bind-budget.js";
import { openConnection, type Account, type Connection, type Limits } from "./connection.js";
import { DirectoryError } from "./error.js";
import { parseServerUrl } from "./socket.js";
import type { Trust } from "./trust.js";

interface Destination {
  url: string;
  /** Without it, the directory is read anonymously. */
  bind?: Account;
}

/** Runs `work` on a new connection, and closes that afterwards. */
type Connector = <Result>(
  destination: Destination,
  trust: Trust,
  work: (connection: Connection) => Promise<Result>,
) => Promise<Result>;

/**
 * Connects one at a time for each account, and never again after a failed bind: repeating a wrong password would lock
 * the account that every array's logins depend on. Nor does it wait twice for a server that cannot be reached.
 */
export function createConnector(limits: Limits, binds: BindBudget): Connector {
  // Each attempt waits for the one before it, and fails with the same error if that one failed.
  const lastAttempts = new Map<string, Promise<void>>();
  return async (destination, trust, work) => {
    const key = accountKey(destination);
    const opening = (lastAttempts.get(key) ?? Promise.resolve()).then(() =>
      openWithinBudget(destination, trust, limits, binds),
    );
    const attempt = opening.then(
      () => undefined,
      (error: unknown) => {
        // A failed handshake is not passed on, since the next array may trust other CAs.
        if (!(error instanceof DirectoryError && error.step === "handshake")) throw error;
      },
    );
    // This caller hears of a failure through `opening`, and there may be no next caller to handle it.
    attempt.catch(() => undefined);
    lastAttempts.set(key, attempt);

    const connection = await opening;
    try {
      return await work(connection);
    } finally {
      await connection.close();
    }
  };
}

async function openWithinBudget(
  { url, bind }: Destination,
  trust: Trust,
  limits: Limits,
  binds: BindBudget,
): Promise<Connection> {
  const server = parseServerUrl(url);
  const open = (): Promise<Connection> => openConnection(server, { bind, trust }, limits);
  if (!bind) return open();
  const isFailedBind = (error: unknown): boolean => error instanceof DirectoryError && error.step === "bind";
  const opened = await binds.useDeclared({ url, ...bind }, open, isFailedBind);
  if (opened) return opened.result;
  throw new DirectoryError(
    "bind",
    `did not bind to ${server.url} as ${bind.user}, because binds as that account have failed already and a run risks at most ${maxFailedBinds}, so as not to lock it; correct the bind password, in the document or on the arrays`,
  );
}

/** Equal for two destinations with the same server, account and password. */
export function accountKey({ url, bind }: Destination): string {
  return JSON.stringify([parseServerUrl(url).url, bind && [normaliseDn(bind.user), bind.password]]);
}
