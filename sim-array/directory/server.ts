import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { createListener } from "../network/listener.js";
import { createAuthority, createIssuer, type Credential } from "../state/credentials.js";
import { readState, writeState } from "../state/state-file.js";
import {
  bindUser,
  buildEntries,
  comparableDn,
  defaultPeople,
  isSameDn,
  searchBase,
  type SimPerson,
} from "./entries.js";
import { createLockout } from "./lockout.js";
import { serveLdap, type DirectoryContents } from "./protocol.js";

export const builtInDirectoryHost = "directory.sim.test";

export interface SimDirectoryOptions {
  /** Replaces jo, sam, kim and lee. Their groups are made for them. */
  people?: readonly SimPerson[];
  /** Further groups, without members. */
  groups?: readonly string[];
  /** Default: `sim-bind-password`. */
  bindPassword?: string;
  /** Whether a search needs no bind. Default: true. */
  allowAnonymous?: boolean;
  /** This many failed binds in a row lock an account until `unlock` is called. Default: never. */
  lockAfter?: number;
  /** Keeps the certificate and ports in this file, which may be the arrays' own. */
  stateFile?: string;
}

export interface SimDirectory {
  /** ldap://127.0.0.1:PORT */
  readonly url: string;
  /** ldaps://127.0.0.1:PORT */
  readonly secureUrl: string;
  /** The CA of the ldaps certificate, as PEM. */
  readonly ca: string;
  readonly searchBase: string;
  readonly bindUser: string;
  /** Assign to it to change the bind account's password. */
  bindPassword: string;
  /** How many binds as this DN have failed since the start. Neither a good bind nor `unlock` lowers it. */
  failedBinds(dn: string): number;
  /** The DNs of the accounts that are locked. */
  lockedAccounts(): string[];
  /** Unlocks one account, or all, and starts its count of failures in a row again. */
  unlock(dn?: string): void;
  /** Does the work, and then puts back the failed binds and the locks as they were. */
  rehearse<Result>(work: () => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** Starts a small read-only LDAP server on loopback. */
export async function startSimDirectory(options: SimDirectoryOptions = {}): Promise<SimDirectory> {
  const lockout = createLockout(options.lockAfter);
  const stored = readState(options.stateFile).directory ?? { port: 0, securePort: 0, ...createCertificates() };
  const entries = buildEntries(options.people ?? defaultPeople, options.groups ?? []);
  const contents: DirectoryContents = {
    entries,
    byDn: new Map(entries.map((entry) => [comparableDn(entry.dn), entry])),
    allowAnonymous: options.allowAnonymous ?? true,
    accepts(dn, password) {
      const entry = entries.find((candidate) => isSameDn(candidate.dn, dn));
      const rightPassword = entry?.dn === bindUser ? directory.bindPassword : entry?.password;
      return lockout.attempt(dn, password === rightPassword);
    },
  };
  const plain = createListener(createServer({ noDelay: true }, (socket) => serveLdap(socket, contents)));
  const secure = createListener(
    createTlsServer({ ...stored.tls, noDelay: true }, (socket) => serveLdap(socket, contents)),
  );
  const stop = (): void => [plain, secure].forEach((listener) => listener.stop());

  try {
    stored.port = await plain.startPreferring(stored.port);
    stored.securePort = await secure.startPreferring(stored.securePort);
    writeState(options.stateFile, { directory: stored });
  } catch (error) {
    stop();
    throw error;
  }
  const directory: SimDirectory = {
    url: `ldap://127.0.0.1:${stored.port}`,
    secureUrl: `ldaps://127.0.0.1:${stored.securePort}`,
    ca: stored.ca,
    searchBase,
    bindUser,
    bindPassword: options.bindPassword ?? "sim-bind-password",
    failedBinds: (dn) => lockout.failedBinds(dn),
    lockedAccounts: () => entries.map(({ dn }) => dn).filter((dn) => lockout.isLocked(dn)),
    unlock: (dn) => lockout.unlock(dn),
    rehearse: (work) => lockout.rehearse(work),
    close: () => Promise.resolve(stop()),
  };
  return directory;
}

function createCertificates(): { ca: string; tls: Credential } {
  const authority = createAuthority("Simulated directory CA");
  const issue = createIssuer(authority, [builtInDirectoryHost, "localhost", "127.0.0.1"]);
  return { ca: authority.cert, tls: issue(builtInDirectoryHost) };
}
