import { cpSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { root, run, writeFiles } from "./command.js";
import { offlineEngine } from "./engine.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "./sim.js";

export const installation = process.env.TEST_PULUMI_INSTALLATION;

export const passwords = {
  ARRAY_PASSWORD: "sim-admin-password",
  MONITOR_PASSWORD: "planted-monitor-password",
  BIND_PASSWORD: "planted-bind-password",
};

/** A simulated array with a directory and an IdP, and the files that the examples name. */
export async function useSite() {
  const directory = await useSimDirectory({ bindPassword: passwords.BIND_PASSWORD });
  const [sim, { metadata }] = await Promise.all([useSim({ directory }), useSimIdentityProvider()]);
  const files = { "arrays.pem": sim.ca, "corp-root.pem": directory.ca, "idp-metadata.xml": metadata };
  return { sim, directory, files };
}

/** A text with the simulator's addresses in place of the examples' made-up ones. */
export function pointedAt(sim, text) {
  return text
    .replaceAll("https://lab-01-a.example.com:8443", sim.controllers[0])
    .replaceAll("https://lab-01-b.example.com:8443", sim.controllers[1])
    .replaceAll("dc1.corp.example.com", "directory.sim.test");
}

export function exampleFile(path, sim) {
  return pointedAt(sim, readFileSync(join(root, "examples", path), "utf8"));
}

/**
 * A new project with a stack, below the installed tarball. It starts as a copy of the folder `from`, or as an ESM project.
 * Operations give `{ ok, output, steps }`, where `steps` has `op` and `diffs` by name for each resource that changes.
 */
export async function useProject({ from, files = {}, main = "index.js" } = {}) {
  const home = mkdtempSync(join(installation, "project-"));
  const folder = join(home, "program");

  if (from) cpSync(join(root, from), folder, { recursive: true });
  else
    writeFiles(folder, { "Pulumi.yaml": { name: "test", runtime: "nodejs" }, "package.json": '{ "type": "module" }' });
  writeFiles(folder, files);

  const env = {
    ...passwords,
    PATH: [process.env.TEST_PULUMI_ENGINE, join(installation, "node_modules/.bin"), process.env.PATH].join(delimiter),
    ...offlineEngine(home),
  };
  const printed = [];

  async function pulumi(...args) {
    const { code, stdout, stderr } = await run([...args, "--non-interactive", "--color=never"], {
      cwd: folder,
      env,
      program: ["pulumi"],
    });
    if (!args.includes("--show-secrets")) printed.push(stdout, stderr);
    return { ok: code === 0, code, stdout, output: stdout + stderr };
  }

  /** An operation of the plain command. */
  async function command(operation, ...flags) {
    const log = join(home, "events.json");
    env.PULUMI_DEBUG_COMMANDS = "true";
    const confirm = operation === "preview" ? [] : ["--yes", "--skip-preview"];
    const result = await pulumi(operation, "--diff", "--event-log", log, ...confirm, ...flags);
    const events = readFileSync(log, "utf8")
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    return { ...result, steps: stepsIn(events) };
  }

  async function inline(operation, options = {}) {
    const args = [join(installation, "driver.mjs"), operation, main, JSON.stringify(options)];
    const { stdout, stderr } = await run(args, { cwd: folder, env, program: [process.execPath] });
    if (!stdout.startsWith("{")) throw new Error(`The driver failed:\n${stdout}${stderr}`);
    const { ok, output, events } = JSON.parse(stdout);
    printed.push(stdout, stderr);
    return { ok, output: output + stderr, steps: stepsIn(events) };
  }

  function stateFiles() {
    const entries = readdirSync(join(home, "state"), { recursive: true, withFileTypes: true });
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"));
  }

  succeeded(await pulumi("stack", "init", "test"));
  return {
    folder,
    env,
    pulumi,
    command,
    inline,
    write: (more) => writeFiles(folder, more),
    /** Sets the secrets that the examples read from the stack's settings. */
    async configurePasswords() {
      const {
        ARRAY_PASSWORD: arrayPassword,
        MONITOR_PASSWORD: monitorPassword,
        BIND_PASSWORD: bindPassword,
      } = passwords;
      const secrets = Object.entries({ arrayPassword, monitorPassword, bindPassword });
      succeeded(await pulumi("config", "set-all", ...secrets.map(([key, value]) => `--secret=${key}=${value}`)));
    },
    /** The resources in the state file, where secrets are encrypted. */
    resources() {
      const stacks = join(home, "state/.pulumi/stacks");
      const { checkpoint } = JSON.parse(readFileSync(join(stacks, readdirSync(stacks)[0], "test.json"), "utf8"));
      return checkpoint.latest.resources ?? [];
    },
    outputs: async () => JSON.parse(succeeded(await pulumi("stack", "output", "--json")).stdout),
    /** The first place, for each of these texts, where a state file, backup, event or output has it in clear. */
    leaked(secrets) {
      const text = [...stateFiles(), ...printed].join("\n");
      const found = secrets.map((secret) => text.indexOf(secret)).filter((at) => at >= 0);
      return found.map((at) => text.slice(Math.max(0, at - 400), at + 100));
    },
  };
}

export function succeeded(result) {
  if (!result.ok) throw new Error(`Pulumi failed:\n${result.output}`);
  return result;
}

/** The requests that could have changed an array. */
export function writesTo(sim) {
  return sim.requests.filter(({ method, path }) => method !== "GET" && !/\/(login|ldap\/test)$/.test(path));
}

export function failedLogins(sim) {
  return sim.requests.filter(
    ({ path, method, status }) => method === "POST" && path.endsWith("/login") && status === 401,
  ).length;
}

function stepsIn(events) {
  const steps = events.flatMap(({ resourcePreEvent }) => resourcePreEvent?.metadata ?? []);
  const shown = steps.filter(
    ({ op, type }) =>
      /santricity/.test(type) && !/AccessDocument/.test(type) && ["create", "update", "delete", "replace"].includes(op),
  );
  return Object.fromEntries(
    shown.map(({ urn, op, detailedDiff }) => [
      urn.split("::").at(-1),
      { op, diffs: Object.keys(detailedDiff ?? {}).sort() },
    ]),
  );
}
