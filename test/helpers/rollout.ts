// A small fleet and a change to it, for the tests that run the runbook and the pipelines as they are written.
import { cliPath, entryFor, run, useFolder } from "./command.js";
import { corp, group } from "./planning.js";
import { admins, monitors, rolesOf } from "./roles.js";
import { useSim, useSimDirectory } from "./sim.js";

/** The secrets that the example pipelines pass on. */
export const secrets = { ARRAY_PASSWORD: "sim-admin-password", BIND_PASSWORD: "sim-bind-password" };

/** Runs a script that stops at its first failure. It gets the built command, and only the secrets that `env` has. */
export function runScript(script, cwd, env) {
  const prelude = 'npm() { :; }; npx() { shift; "$NODE" "$CLI" "$@"; }; santricity-access() { npx - "$@"; }';
  return run([`${prelude}\n${script}`], {
    cwd,
    program: ["bash", "-eo", "pipefail", "-c"],
    env: { NODE: process.execPath, CLI: cliPath, ARRAY_PASSWORD: undefined, ...env },
  });
}

/** Three arrays in three waves, which hold the document `before`. The document `after` lets Lee in instead of Sam. */
export async function useFleet() {
  const directory = await useSimDirectory();
  const sims = await Promise.all(["lab-01", "east-01", "west-01"].map((name) => useSim({ name, directory })));
  const rollout = ["lab", "east"].map((name) => ({ name, arrays: [`${name}-*`] }));

  function documentFor(watchers, more = {}) {
    const server = corp({
      bind: { ...corp().bind, password: { env: "BIND_PASSWORD" } },
      roleMappings: [
        { group: group("Security Admins"), roles: admins },
        { group: group(watchers), roles: monitors },
      ],
    });
    const arrays = sims.map((sim) => [sim.name, entryFor(sim, { directoryServers: { corp: server }, ...more })]);
    return { version: 1, rollout, arrays: Object.fromEntries(arrays) };
  }

  /** For each array, which of the two can log in. */
  async function listAdmitted() {
    const admitted = async (sim, name) => ((await rolesOf(sim, name)).length > 0 ? name : "");
    return Promise.all(sims.map(async (sim) => (await admitted(sim, "sam")) + (await admitted(sim, "lee"))));
  }

  const before = documentFor("Storage Admins (EU)");
  const cwd = useFolder({ "access.yaml": before });
  expect(await run(["apply", "--yes"], { cwd, env: secrets })).toMatchObject({ code: 0 });
  return { sims, before, after: documentFor("Contractors"), documentFor, listAdmitted };
}
