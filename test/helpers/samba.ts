import { Attribute, Change, Client } from "ldapts";
import { execFile } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { makeCa, makeServerCertificate, type TestCertificate } from "./certificates.js";
import { freeLoopbackAddress } from "./ports.js";
import { PEOPLE as SLAPD_PEOPLE, type Server, SERVER_ENVIRONMENT, startServer, type TestPerson } from "./slapd.js";

export interface Samba {
  url: string;
  secureUrl: string;
  ca: TestCertificate;
  searchBase: string;
  /** An ordinary user. */
  bind: { user: string; password: string };
  add(dn: string, attributes: Record<string, string | string[]>): Promise<void>;
  change(dn: string, operation: "add" | "replace", attributes: Record<string, string | string[]>): Promise<void>;
  close(): Promise<void>;
}

const BASE = "DC=corp,DC=example,DC=com";
const ADMIN = { user: `CN=Administrator,CN=Users,${BASE}`, password: "Directory-admin-1" };
const BIND = { user: `CN=array-bind,CN=Users,${BASE}`, password: "Bind & pass#word+1" };
const NORMAL_ACCOUNT = 0x200;
const PASSWORD_NOT_REQUIRED = 0x20;
const DISABLED = 0x2;

/** The same as in slapd, less the characters that Active Directory forbids in a name: one is `pat(ops)x`. */
export const PEOPLE = SLAPD_PEOPLE.map((person) => ({ ...person, username: person.username.replace(/[*\\]/g, "") }));

const escapeDn = (value: string): string => value.replace(/[,+"\\<>;=]/g, "\\$&");
export const personDn = (username: string): string => `CN=${escapeDn(username)},OU=People,${BASE}`;
export const groupDn = (name: string): string => `CN=${escapeDn(name)},OU=Groups,${BASE}`;

/**
 * Provisions Samba as an Active Directory domain controller that serves only LDAP, on a loopback address of its own.
 * Needs root, for the fixed ports, and Debian's `samba`, `samba-ad-dc` and `samba-ad-provision`.
 */
export async function startSamba({ people = PEOPLE }: { people?: TestPerson[] } = {}): Promise<Samba> {
  const address = await freeLoopbackAddress(389);
  const folder = await mkdtemp(join(tmpdir(), "samba-"));
  const ca = await makeCa({ name: "Domain CA" });
  const secureUrl = `ldaps://${address}:636`;
  const admin = new Client({ url: secureUrl, tlsOptions: { ca: ca.pem }, timeout: 60_000 });
  let server: Server | undefined;
  const close = async (): Promise<void> => {
    await admin.unbind();
    await server?.stop();
    await rm(folder, { recursive: true, force: true });
  };

  try {
    const configuration = await provision(folder, address, ca);
    server = await startServer("samba", ["--interactive", "--model=single", "-s", configuration], address, 636);
    await admin.bind(ADMIN.user, ADMIN.password);
    await populate(admin, people);
  } catch (error) {
    await close();
    throw error;
  }
  const add: Samba["add"] = (dn, attributes) => admin.add(dn, attributes);
  const change: Samba["change"] = async (dn, operation, attributes) => {
    for (const [type, values] of Object.entries(attributes)) {
      await admin.modify(dn, new Change({ operation, modification: new Attribute({ type, values: [values].flat() }) }));
    }
  };
  return { url: `ldap://${address}:389`, secureUrl, ca, searchBase: BASE, bind: BIND, add, change, close };
}

async function provision(folder: string, address: string, ca: TestCertificate): Promise<string> {
  const certificate = await makeServerCertificate({ issuer: ca, hosts: [address] });
  await writeFile(join(folder, "ca.pem"), ca.pem);
  await writeFile(join(folder, "server.pem"), certificate.pem);
  await writeFile(join(folder, "server.key"), certificate.key, { mode: 0o600 });
  await writeFile(join(folder, "empty.conf"), "");

  const settings = {
    interfaces: `${address}/8`,
    "bind interfaces only": "yes",
    "server services": "ldap",
    "tls cafile": join(folder, "ca.pem"),
    "tls certfile": join(folder, "server.pem"),
    "tls keyfile": join(folder, "server.key"),
    "log file": join(folder, "log"),
    "pid directory": folder,
    "ncalrpc dir": join(folder, "ncalrpc"),
    "winbindd socket directory": join(folder, "winbindd"),
    // Keeps the ACLs of sysvol in a file, as containers seldom allow the extended attributes.
    "vfs objects": "dfs_samba4 acl_xattr xattr_tdb",
    "xattr_tdb:file": join(folder, "xattr.tdb"),
  };
  const command = [
    ...["domain", "provision", "--server-role=dc", "--dns-backend=NONE", "--realm=CORP.EXAMPLE.COM", "--domain=CORP"],
    ...["--host-name=dc1", `--host-ip=${address}`, `--adminpass=${ADMIN.password}`],
    ...[`--targetdir=${folder}`, `--configfile=${join(folder, "empty.conf")}`],
    ...Object.entries(settings).map(([name, value]) => `--option=${name}=${value}`),
  ];
  await promisify(execFile)("samba-tool", command, { env: SERVER_ENVIRONMENT });

  // Provisioning picks some settings itself, so ours are stated again, last.
  const configuration = join(folder, "test.conf");
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  await writeFile(configuration, ["[global]", `include = ${folder}/etc/smb.conf`, "[global]", ...lines, ""].join("\n"));
  return configuration;
}

async function populate(admin: Client, people: TestPerson[]): Promise<void> {
  for (const ou of ["People", "Groups"]) await admin.add(`OU=${ou},${BASE}`, { objectClass: "organizationalUnit" });
  await addUser(admin, BIND.user, { username: "array-bind", password: BIND.password });
  // Lets test passwords be simple.
  const modification = new Attribute({ type: "pwdProperties", values: ["0"] });
  await admin.modify(BASE, new Change({ operation: "replace", modification }));

  for (const person of people) await addUser(admin, personDn(person.username), person);
  for (const name of new Set(people.flatMap((person) => person.groups ?? []))) {
    const member = people.filter((person) => person.groups?.includes(name)).map(({ username }) => personDn(username));
    await admin.add(groupDn(name), { objectClass: "group", member });
  }
}

async function addUser(admin: Client, dn: string, { username, password, disabled }: TestPerson): Promise<void> {
  const control = NORMAL_ACCOUNT | (password ? 0 : PASSWORD_NOT_REQUIRED) | (disabled ? DISABLED : 0);
  await admin.add(dn, [
    new Attribute({ type: "objectClass", values: ["user"] }),
    new Attribute({ type: "sAMAccountName", values: [username] }),
    new Attribute({ type: "userAccountControl", values: [String(control)] }),
    ...(password ? [new Attribute({ type: "unicodePwd", values: [Buffer.from(`"${password}"`, "utf16le")] })] : []),
  ]);
}
