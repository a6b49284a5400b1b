// A folder in which a test runs the real Terraform or OpenTofu, with the provider of the installed package.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { useFolder, writeFiles } from "../helpers/command.js";
import { closeAfterTest, useSim, useSimDirectory } from "../helpers/sim.js";
import { logIn } from "../who/logins.js";

export const programs = ["terraform", "tofu"];
export const installation = process.env.TEST_TERRAFORM_INSTALLATION;

export const secrets = { admin: "sim-admin-password", bind: "sim-bind-password", monitor: "a-long-monitor-password" };

const base = "DC=corp,DC=example,DC=com";
export const security = mapping("Security Admins", "security.admin", "storage.monitor");
export const storage = mapping("Storage Admins (EU)", "storage.admin", "storage.monitor");
export const contractors = mapping("Contractors", "storage.monitor");

export function mapping(group, ...roles) {
  return { group: `CN=${group},OU=Groups,${base}`, roles };
}

/** The section for the simulated directory. */
export function corp(role_mappings = [security], more = {}) {
  const bind = { user: `CN=array-bind,OU=Service,${base}`, password: "${var.bind}" };
  const server = { url: "ldap://directory.sim.test:389", domains: ["corp.example.com"], bind, search_base: base };
  return { directory_servers: { corp: { ...server, role_mappings, ...more } } };
}

export function connectionTo(sim, auth = { username: "admin", password: "${var.admin}" }) {
  return { controllers: sim.controllers, auth, tls: { ca: sim.ca } };
}

/** The roles of each person in the directory who can log in. */
export async function whoGetsIn(sim) {
  const people = ["jo", "sam", "kim", "lee"].map((name) => `${name}@corp.example.com`);
  const roles = Object.entries(await sim.rehearse(() => logIn(sim, people)));
  const admitted = roles.filter(([, held]) => held.length > 0);
  return Object.fromEntries(admitted.map(([user, held]) => [user.split("@")[0], held.toSorted()]));
}

export async function acceptsPassword(sim, user, password) {
  const ask = () => sim.request("GET", "/storage-systems/1/ldap/roles", undefined, { user, password });
  return (await sim.rehearse(ask)).status === 200;
}

/** Changes an array as someone else would. */
export function editArray(sim, edit) {
  const configuration = sim.snapshot();
  edit(configuration);
  sim.restore(configuration);
}

export function isWrite({ method, path }) {
  return method !== "GET" && !/\/(login|logout|test|export)\b/.test(path);
}

export function expectExit(result, code) {
  if (result.code !== code) throw new Error(`Expected exit ${code}, not ${result.code}:\n${result.output}`);
  return result;
}

/** `init` has to work offline, so it is given a proxy that hangs up. */
async function useDeadProxy() {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(0, "127.0.0.1"), "listening");
  closeAfterTest({ close: () => server[Symbol.asyncDispose]() });
  return `http://127.0.0.1:${server.address().port}`;
}

const running = new Set<number>();
afterEach(() => running.forEach((group) => process.kill(-group, "SIGKILL")));

/** A project with nothing in it yet. Each command gets a new home folder and a new folder for temporary files. */
export function useEmptyProject(program, folder = mkdtempSync(join(installation, "project-"))) {
  const variables = { ...secrets };

  function start(command, args, env = {}) {
    const child = spawn(command, args, {
      cwd: folder,
      // A process group of its own, so that Ctrl-C can reach the provider too, as in a terminal.
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
      env: {
        PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
        HOME: useFolder(),
        TMPDIR: useFolder(),
        CHECKPOINT_DISABLE: "1",
        TF_INPUT: "0",
        TF_CLI_ARGS: "-no-color",
        ...Object.fromEntries(Object.entries(variables).map(([name, value]) => [`TF_VAR_${name}`, value])),
        ...env,
      },
    });
    if (child.pid) running.add(child.pid);
    child.on("exit", () => running.delete(child.pid));
    const done = Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]).then(
      // Terraform wraps its messages, so `output` is on one line.
      ([stdout, stderr, [code]]) => ({ code, stdout, output: `${stdout}\n${stderr}`.replace(/\s+/g, " ") }),
    );
    return { done, pressCtrlC: () => process.kill(-child.pid, "SIGINT") };
  }

  const run = (...args) => start(program, args).done;
  const command = join(installation, "node_modules/santricity-access/dist/js/cli.js");
  return {
    folder,
    variables,
    run,
    start: (...args) => start(program, args),
    read: (name) => readFileSync(join(folder, name), "utf8"),
    write: (files) => writeFiles(folder, files),
    install: async (env) => expectExit(await start(process.execPath, [command, "terraform", "install"], env).done, 0),
    shell: async (script, env) =>
      expectExit(await start("sh", ["-ec", script], { HTTPS_PROXY: await useDeadProxy(), ...env }).done, 0),
    init: async (...args) =>
      expectExit(await start(program, ["init", ...args], { HTTPS_PROXY: await useDeadProxy() }).done, 0),
    /** Exit 0 means no changes, and exit 2 means changes. */
    plan: async (code, ...args) => expectExit(await run("plan", "-detailed-exitcode", ...args), code),
    apply: async (...args) => expectExit(await run("apply", "-auto-approve", ...args), 0),
    failToApply: async (...args) => expectExit(await run("apply", "-auto-approve", ...args), 1),
    destroy: async () => expectExit(await run("destroy", "-auto-approve"), 0),
  };
}

/** An initialized project whose provider knows these arrays. `declare` gives each of them the same settings. */
export async function useProject(program, sims) {
  const project = useEmptyProject(program);
  const arrays = [sims].flat();

  function connect(connections) {
    const configuration = {
      terraform: { required_providers: { eseries: { source: "terraform.local/santricity-access/eseries" } } },
      variable: Object.fromEntries(Object.keys(secrets).map((name) => [name, { type: "string", ephemeral: true }])),
      provider: { eseries: { arrays: connections } },
    };
    project.write({ "provider.tf.json": JSON.stringify(configuration) });
  }

  function declare(settings) {
    const resources = Object.fromEntries(arrays.map(({ name }) => [name, { array: name, ...settings }]));
    project.write({ "main.tf.json": JSON.stringify({ resource: { eseries_access: resources } }, undefined, 2) });
  }

  connect(Object.fromEntries(arrays.map((sim) => [sim.name, connectionTo(sim)])));
  await project.install();
  await project.init();
  return { ...project, connect, declare };
}

/** One array named `lab`, its directory, and a project for it. */
export async function useLab(program, options = {}) {
  const directory = await useSimDirectory();
  const sim = await useSim({ name: "lab", directory, reloadMs: 10, ...options });
  return { directory, sim, project: await useProject(program, sim) };
}
