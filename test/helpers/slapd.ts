import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { makeCa, makeServerCertificate, type TestCertificate } from "./certificates.js";
import { acceptsConnections, freePorts } from "./ports.js";

export interface TestPerson {
  username: string;
  password?: string;
  /** Names of groups, which are made as needed. */
  groups?: string[];
  disabled?: boolean;
}

export interface SlapdOptions {
  /** PEOPLE by default. */
  people?: TestPerson[];
  /** Groups that none of the people is in. */
  groups?: string[];
  /** Off by default. */
  anonymousReads?: boolean;
  /** The most entries that a search gives, or slapd's own words such as "size.pr=100". Unlimited by default. */
  sizeLimit?: number | string;
  /** This many failed binds in a row lock an account for good. No number does by default. */
  maxFailures?: number;
  /** Further entries. */
  ldif?: string;
  /** Signs the server's certificate. A new CA by default. */
  ca?: TestCertificate;
}

export interface Slapd {
  url: string;
  secureUrl: string;
  ca: TestCertificate;
  searchBase: string;
  /** May read everything but passwords. */
  bind: { user: string; password: string };
  /** May write. */
  admin: { user: string; password: string };
  /** How many times anyone has tried to bind as this DN, by the server's log. */
  binds(dn: string): Promise<number>;
  /** Takes the server down, and keeps its data and ports for `restart`. */
  stop(): Promise<void>;
  restart(): Promise<void>;
  /** Stops it and deletes its folder. */
  close(): Promise<void>;
}

const BASE = "dc=corp,dc=example,dc=com";
const BIND = { user: `cn=array-bind,${BASE}`, password: "bind & pass#word+£" };
const ADMIN = { user: `cn=admin,${BASE}`, password: "directory-admin-password" };

export const AWKWARD_GROUP = "Storage Admins (EU), Tier 1";
export const AWKWARD_USERNAME = "pat*(ops)\\x";
export const PEOPLE: TestPerson[] = [
  { username: "jo", password: "jo-password", groups: ["security", "monitors"] },
  { username: "sam", password: "sam-password", groups: [AWKWARD_GROUP, "monitors"] },
  { username: "kim", password: "kim-password", groups: [AWKWARD_GROUP] },
  { username: AWKWARD_USERNAME, password: "pat-password", groups: ["ops-emea"] },
  { username: "lee", password: "lee-password" },
  { username: "max", password: "max-password", groups: ["security", "monitors"], disabled: true },
];

/** As slapd spells them in its replies, where a comma is `\2C`. */
export const personDn = (username: string): string => `uid=${escapeDn(username)},ou=People,${BASE}`;
export const groupDn = (name: string): string => `cn=${escapeDn(name)},ou=Groups,${BASE}`;

/** Debian keeps servers in /usr/sbin, which only root has in its PATH. */
export const SERVER_ENVIRONMENT = { ...process.env, PATH: `${process.env["PATH"]}:/usr/sbin` };

/** Starts OpenLDAP on loopback. Needs Debian's `slapd`. People log in by `uid`, and have `memberOf`. */
export async function startSlapd(options: SlapdOptions = {}): Promise<Slapd> {
  const folder = await mkdtemp(join(tmpdir(), "slapd-"));
  const ca = options.ca ?? (await makeCa({ name: "Directory CA" }));
  const [port = 0, securePort = 0] = await freePorts(2);
  const url = `ldap://127.0.0.1:${port}`;
  const secureUrl = `ldaps://127.0.0.1:${securePort}`;
  const command = ["-f", join(folder, "slapd.conf"), "-h", `${url} ${secureUrl}`, "-d", "stats"];
  let server: Server | undefined;
  let log = "";

  const stop = async (): Promise<void> => server?.stop();
  const restart = async (): Promise<void> => {
    await stop();
    server = await startServer("slapd", command, "127.0.0.1", securePort, (text) => (log += text));
  };
  const close = async (): Promise<void> => {
    await stop();
    await rm(folder, { recursive: true, force: true });
  };
  const binds = async (dn: string): Promise<number> => {
    // The log comes through a pipe, a little after the replies.
    await sleep(100);
    return log.split(`BIND dn="${dn}" method=`).length - 1;
  };

  try {
    await prepare(folder, ca, options);
    await restart();
  } catch (error) {
    await close();
    throw error;
  }
  return { url, secureUrl, ca, searchBase: BASE, bind: BIND, admin: ADMIN, binds, stop, restart, close };
}

export interface Server {
  stop(): Promise<void>;
}

/** Runs a server in the foreground until it is stopped or we exit, and waits until its port is open. */
export async function startServer(
  program: string,
  command: string[],
  host: string,
  port: number,
  onOutput?: (text: string) => void,
): Promise<Server> {
  const child = spawn(program, command, { env: SERVER_ENVIRONMENT });
  await once(child, "spawn");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      output = (output + text).slice(-4000);
      onOutput?.(text);
    });
  }
  const kill = (): boolean => child.kill("SIGKILL");
  process.once("exit", kill);
  const exited = once(child, "exit").then(() => process.off("exit", kill));
  const stop = async (): Promise<void> => {
    child.kill();
    const timer = setTimeout(kill, 5000);
    await exited;
    clearTimeout(timer);
  };

  const deadline = Date.now() + 60_000;
  while (!(await acceptsConnections(host, port))) {
    if (child.exitCode !== null || child.signalCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`${program} did not start:\n${output}`);
    }
    await sleep(25);
  }
  return { stop };
}

async function prepare(folder: string, ca: TestCertificate, options: SlapdOptions): Promise<void> {
  const certificate = await makeServerCertificate({ issuer: ca });
  await mkdir(join(folder, "data"));
  await writeFile(join(folder, "server.pem"), certificate.pem);
  await writeFile(join(folder, "server.key"), certificate.key, { mode: 0o600 });
  await writeFile(join(folder, "slapd.conf"), configuration(folder, options));
  await writeFile(join(folder, "entries.ldif"), entries(options));
  await promisify(execFile)("slapadd", ["-q", "-f", "slapd.conf", "-l", "entries.ldif"], {
    cwd: folder,
    env: SERVER_ENVIRONMENT,
  });
}

function configuration(folder: string, { anonymousReads, sizeLimit = "unlimited" }: SlapdOptions): string {
  return `
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload memberof
moduleload ppolicy
TLSCertificateFile "${folder}/server.pem"
TLSCertificateKeyFile "${folder}/server.key"
sizelimit ${sizeLimit}

database mdb
directory "${folder}/data"
maxsize 1073741824
dbnosync
suffix "${BASE}"
rootdn "${ADMIN.user}"
rootpw ${ADMIN.password}
index objectClass,uid eq
access to attrs=userPassword by anonymous auth by * none
access to * by users read by anonymous ${anonymousReads ? "read" : "auth"}
overlay memberof
overlay ppolicy
ppolicy_default "cn=policy,${BASE}"
`;
}

function entries({ people = PEOPLE, groups = [], ldif = "", maxFailures = 0 }: SlapdOptions): string {
  // A groupOfNames must have a member, so an empty group gets the administrator, who is no entry.
  const members = new Map(groups.map((name) => [name, [ADMIN.user]]));
  for (const { username, groups: names = [] } of people) {
    for (const name of names) {
      if (!members.has(name)) members.set(name, []);
      members.get(name)?.push(personDn(username));
    }
  }
  return [
    entry(BASE, { objectClass: ["dcObject", "organization"], dc: "corp", o: "Example" }),
    ...["People", "Groups"].map((ou) => entry(`ou=${ou},${BASE}`, { objectClass: "organizationalUnit", ou })),
    entry(`cn=policy,${BASE}`, {
      objectClass: ["device", "pwdPolicy"],
      cn: "policy",
      pwdAttribute: "2.5.4.35",
      pwdLockout: "TRUE",
      pwdMaxFailure: String(maxFailures),
    }),
    entry(BIND.user, {
      objectClass: ["organizationalRole", "simpleSecurityObject"],
      cn: "array-bind",
      userPassword: BIND.password,
    }),
    ...people.map(personEntry),
    ...[...members].map(([cn, member]) => entry(groupDn(cn), { objectClass: "groupOfNames", cn, member })),
    ldif,
  ].join("\n");
}

function personEntry({ username, password, groups = [], disabled }: TestPerson): string {
  return entry(personDn(username), {
    objectClass: "inetOrgPerson",
    uid: username,
    cn: username,
    sn: username,
    userPassword: password ?? [],
    // slapadd runs no overlay. The overlay keeps this right for changes made later.
    memberOf: groups.map(groupDn),
    pwdAccountLockedTime: disabled ? "000001010000Z" : [],
  });
}

function entry(dn: string, attributes: Record<string, string | string[]>): string {
  const lines = Object.entries({ dn, ...attributes }).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}:: ${Buffer.from(value).toString("base64")}\n`),
  );
  return lines.join("");
}

function escapeDn(value: string): string {
  return value.replace(/[,+"\\<>;=]/g, (character) => `\\${character.charCodeAt(0).toString(16).toUpperCase()}`);
}
