// Bound LDAP connections, which read a page of a search at a time, and are opened without ever locking a bind account.
// This wraps ldapts, and works around its faults.
import type { Socket } from "node:net";
import type * as Ldap from "ldapts";
import { normaliseDn } from "../formats/dn.js";
import type { BindBudget, BindVerdict } from "./bind-budget.js";
import { codeOf, describeCause, DirectoryError, openSocket, parseServerUrl, type Server } from "./socket.js";
import type { Trust } from "./trust.js";

export interface Limits {
  /** For each of connecting, the TLS handshake and the bind. */
  connectMs: number;
  /** For one page of a search. */
  pageMs: number;
  /** For all pages of a search. */
  searchMs: number;
  /** Entries asked for at a time. Active Directory gives at most 1,000. */
  pageSize: number;
}

export const defaultLimits: Limits = { connectMs: 10_000, pageMs: 60_000, searchMs: 600_000, pageSize: 1000 };

interface Account {
  user: string;
  password: string;
}

export interface Search {
  base: string;
  scope: "base" | "sub";
  /** An entry must meet one of these. Without a value, it need only have the attribute. */
  anyOf: { attribute: string; value?: string }[];
  /** If given, an entry must meet one of these too. */
  andAnyOf?: Search["anyOf"];
  attributes: string[];
  /** A base that this server does not hold, or hides, gives no entries, and no error. */
  baseMayBeMissing?: boolean;
}

type ServerLimit = "time" | "size" | "administrative";

export interface Page {
  entries: Ldap.SearchEntry[];
  /** Set when there is a further page. */
  cookie?: Buffer;
  /** The server's limit that cut the search short. */
  limit?: ServerLimit;
}

export interface Connection {
  limits: Limits;
  /** Sends one request. Calls must not overlap. Without `paging`, it asks for everything at once. */
  page(search: Search, paging?: { size: number; cookie?: Buffer }): Promise<Page>;
  close(): Promise<void>;
}

// The numbers in these tables are LDAP result codes (RFC 4511).
const limitCodes = new Map<unknown, ServerLimit>([
  [3, "time"],
  [4, "size"],
  [11, "administrative"],
]);

/** A referral to another server, no such entry, a DN that is not valid, and no right to read it. */
const missingBaseCodes = new Set<unknown>([10, 32, 34, 50]);

const needsBind = "give a bind account that may read it";
const needsTls = "the server wants an encrypted connection, so use ldaps://";
const searchAdvice = new Map<unknown, string>([
  [1, needsBind],
  [8, needsTls],
  [10, "another server holds it, and referrals are not followed, so correct the search base or the URL"],
  [13, needsTls],
  [32, `it does not exist or is hidden, so correct the search base or ${needsBind}`],
  [34, "it is not a valid DN, so correct the search base"],
  [48, needsBind],
  [50, needsBind],
  [53, needsBind],
]);
const bindAdvice = new Map<unknown, string>([
  [8, needsTls],
  [13, needsTls],
  [34, "give the bind user as a full DN"],
  [49, "the user or password is wrong, or the account is locked or disabled"],
]);
const generalAdvice = "check that the server is well, and that the URL has the right scheme for its port";

export async function openConnection(
  server: Server,
  { bind, trust }: { bind?: Account; trust: Trust },
  limits: Limits,
): Promise<Connection> {
  const ldap = await import("ldapts");
  // LDAP takes a name without a password as an anonymous bind, and ldapts takes some names as SASL mechanisms.
  if (bind && (bind.password === "" || ["", ...ldap.SASL_MECHANISMS].includes(bind.user))) {
    throw new DirectoryError(
      "bind",
      `the bind account for ${server.url} needs a user's DN and a password that is not empty; leave it out to read anonymously`,
    );
  }
  const socket = await openSocket(server, trust, limits.connectMs);
  const client = clientOn(ldap, socket);
  const takePage = listenForPages(ldap, socket);
  const explain = (error: unknown, advice: Map<unknown, string>): string =>
    `(${describeCause(error, bind?.password)}); ${advice.get(codeOf(error)) ?? generalAdvice}`;

  try {
    if (bind) await withTimeout(limits.connectMs, client.bind(bind.user, bind.password));
  } catch (error) {
    socket.destroy();
    throw new DirectoryError("bind", `cannot bind to ${server.url} as ${bind?.user} ${explain(error, bindAdvice)}`);
  }

  return {
    limits,
    async page(search, paging) {
      const { base, scope, attributes } = search;
      // The server gets four fifths of our own time, in seconds, so that it can still send what it has found.
      const timeLimit = Math.ceil((limits.pageMs * 4) / 5 / 1000);
      const options = { scope, attributes, filter: buildFilter(ldap, search), timeLimit };
      try {
        await withTimeout(limits.pageMs, client.search(base, options, paging && pagingControl(ldap, paging)));
        return takePage();
      } catch (error) {
        const limit = limitCodes.get(codeOf(error));
        if (limit !== undefined) return { entries: takePage().entries, limit };
        if (search.baseMayBeMissing && missingBaseCodes.has(codeOf(error))) return takePage();
        socket.destroy();
        throw new DirectoryError("search", `cannot search ${base} on ${server.url} ${explain(error, searchAdvice)}`);
      }
    },
    async close() {
      // The answer is already in hand, so a failed goodbye changes nothing.
      if (!socket.destroyed) await withTimeout(limits.connectMs, client.unbind()).catch(() => undefined);
      socket.destroy();
    },
  };
}

/** Left to itself, ldapts would reconnect after a drop and go on without a bind, seeing only what strangers may. */
function clientOn(ldap: typeof Ldap, socket: Socket): Ldap.Client {
  const createConnection = (): Socket => {
    if (socket.readyState !== "open") throw new Error("the server closed the connection");
    return socket;
  };
  return new ldap.Client({ url: "ldap://connected.invalid", createConnection });
}

/**
 * Reads replies beside the client, whose own results can lose people. It drops the entries that came with a limit
 * error, and takes an empty page for the last, although Active Directory sends such pages in mid-search.
 */
function listenForPages(ldap: typeof Ldap, socket: Socket): () => Page {
  let page: Page = { entries: [] };
  const parser = new ldap.MessageParser();
  parser.on("error", () => socket.destroy(new Error("the reply is not LDAP")));
  parser.on("message", (message) => {
    if (message instanceof ldap.SearchEntry) page.entries.push(message);
    if (!(message instanceof ldap.SearchResponse)) return;
    const cookie = message.controls?.find((control) => control instanceof ldap.PagedResultsControl)?.value?.cookie;
    if (cookie?.length) page.cookie = cookie;
  });
  socket.on("data", (data: Buffer) => parser.read(data, new Map()));
  return () => {
    const taken = page;
    page = { entries: [] };
    return taken;
  };
}

/** The client refuses its own PagedResultsControl from a caller, so this one writes the same bytes. */
function pagingControl(ldap: typeof Ldap, value: { size: number; cookie?: Buffer }): Ldap.Control {
  class Paging extends ldap.Control {
    override write(writer: Ldap.BerWriter): void {
      new ldap.PagedResultsControl({ value }).write(writer);
    }
  }
  return new Paging(ldap.PagedResultsControl.type);
}

/** Filters are built as objects and never parsed from a string, so that names and values stay text. */
function buildFilter(ldap: typeof Ldap, { anyOf, andAnyOf }: Pick<Search, "anyOf" | "andAnyOf">): Ldap.Filter {
  const filters = anyOf.map(({ attribute, value }) =>
    value === undefined ? new ldap.PresenceFilter({ attribute }) : new ldap.EqualityFilter({ attribute, value }),
  );
  const either = new ldap.OrFilter({ filters });
  return andAnyOf ? new ldap.AndFilter({ filters: [either, buildFilter(ldap, { anyOf: andAnyOf })] }) : either;
}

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
    return work(connection).finally(() => connection.close());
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
  const judgeError = (error: unknown): BindVerdict =>
    error instanceof DirectoryError && error.step === "bind" ? "failed" : "not-made";
  const opened = await binds.useDeclared({ url, ...bind }, open, judgeError);
  if (opened) return opened.result;
  throw new DirectoryError(
    "bind",
    `did not bind to ${server.url} as ${bind.user}, so as not to lock it: this password was refused already, or one more failure would reach bind.lockoutThreshold; correct the bind password, in the document or on the arrays`,
  );
}

/** Equal for two destinations with the same server, account and password. */
export function accountKey({ url, bind }: Destination): string {
  return JSON.stringify([parseServerUrl(url).url, bind && [normaliseDn(bind.user), bind.password]]);
}

async function withTimeout<Result>(timeoutMs: number, work: Promise<Result>): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer in ${timeoutMs / 1000} s`)), timeoutMs);
  });
  return Promise.race([work, expiry]).finally(() => clearTimeout(timer));
}
