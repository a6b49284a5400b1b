import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { findProgram } from "./programs.js";

// Nothing here needs jest, so that a benchmark can use it too.

interface PlaybookOptions {
  /** Takes the inventory and Ansible's own files. */
  folder: string;
  /** A file in test/fixtures/ansible. The default, access.yml, needs arrays that were given `directory`. */
  playbook?: string;
  arrays: { name: string; controllers: string[]; adminPassword: string }[];
  directory?: { ca: string; bindPassword: string };
  check?: boolean;
  forks?: number;
  /** False leaves the local password out. */
  passwords?: boolean;
}

/** What the playbook sets, as a document's sections. NetApp's module leaves the certificate's alias to the array. */
export function accessOfPlaybook(directory: NonNullable<PlaybookOptions["directory"]>, alias = "corp-root") {
  const base = "DC=corp,DC=example,DC=com";
  return {
    passwordPolicy: { minimumLength: 15 },
    localUsers: { monitor: { password: "monitor-password-0123" } },
    trustedCertificates: { [alias]: { pem: directory.ca } },
    directoryServers: {
      corp: {
        url: "ldaps://directory.sim.test:636",
        domains: ["corp.example.com"],
        bind: { user: `CN=array-bind,OU=Service,${base}`, password: directory.bindPassword },
        searchBase: base,
        roleMappings: [
          { group: `CN=Storage Admins (EU),OU=Groups,${base}`, roles: ["storage.admin", "storage.monitor"] },
          { groupPattern: "CN=ops-.*", roles: ["storage.monitor"] },
        ],
      },
    },
    auditLog: { maxRecords: 20_000, level: "all", fullPolicy: "overWrite", warningThresholdPercent: 70 },
    syslogTargets: [{ address: "siem.example.com", port: 6514, protocol: "tls" }],
  };
}

/** Runs the playbook, and gives the modules that reported a change, by array. Throws if any failed. */
export async function runPlaybook(options: PlaybookOptions): Promise<Record<string, string[]>> {
  const { folder, arrays, check = false, forks = 5 } = options;
  const playbook = fileURLToPath(new URL(`../fixtures/ansible/${options.playbook ?? "access.yml"}`, import.meta.url));
  const program = findProgram("ansible-playbook", "ansible");
  const command = ["-i", await writeInventory(options), "--forks", `${forks}`, ...(check ? ["--check"] : []), playbook];
  const settings = { cwd: folder, env: await environment(folder), maxBuffer: 1 << 28 };
  const { stdout } = await promisify(execFile)(program, command, settings).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  const tasks: { task: { name: string }; hosts: Record<string, { changed: boolean }> }[] =
    JSON.parse(stdout).plays[0].tasks;
  const changedOn = (name: string) =>
    tasks.filter(({ hosts }) => hosts[name]?.changed !== false).map(({ task }) => task.name);
  return Object.fromEntries(arrays.map(({ name }) => [name, changedOn(name)]));
}

/** Reads a URL with Ansible's `uri` module, which sends the password only after a challenge. Gives what it printed. */
export async function readWithUriModule(folder: string, url: string, password: string): Promise<string> {
  const request = JSON.stringify({ url, user: "admin", password, validate_certs: false });
  const command = ["localhost", "--module-name", "uri", "--args", request];
  const settings = { cwd: folder, env: await environment(folder) };
  return (await promisify(execFile)(findProgram("ansible", "ansible"), command, settings)).stdout;
}

async function writeInventory({ folder, arrays, directory, passwords = true }: PlaybookOptions): Promise<string> {
  const hosts = arrays.map(({ name, controllers, adminPassword }) => [
    name,
    { api_url: `${controllers[0]}/devmgr/v2`, api_password: adminPassword },
  ]);
  const vars = {
    ansible_python_interpreter: "{{ ansible_playbook_python }}",
    directory_ca_file: join(folder, "directory-ca.pem"),
    bind_password: directory?.bindPassword,
    monitor_password: directory && passwords ? accessOfPlaybook(directory).localUsers.monitor.password : undefined,
  };
  const inventory = join(folder, "inventory.json");
  if (directory) await writeFile(vars.directory_ca_file, directory.ca);
  await writeFile(inventory, JSON.stringify({ all: { hosts: Object.fromEntries(hosts), vars } }), { mode: 0o600 });
  return inventory;
}

/** An empty configuration file keeps the machine's own out. */
async function environment(folder: string) {
  await writeFile(join(folder, "ansible.cfg"), "");
  return {
    PATH: process.env.PATH,
    HOME: folder,
    LC_ALL: "C.UTF-8",
    ANSIBLE_CONFIG: join(folder, "ansible.cfg"),
    ANSIBLE_REMOTE_TEMP: join(folder, "ansible-modules"),
    ANSIBLE_PIPELINING: "true",
    ANSIBLE_STDOUT_CALLBACK: "ansible.posix.json",
  };
}
