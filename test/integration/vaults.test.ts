// Runs the recipes of docs/vaults.md as they are written, with the real programs.
import { spawnSync } from "node:child_process";
import { cliPath, entryFor, start, useFolder, writeFiles } from "../helpers/command.js";
import { blocksIn } from "../helpers/markdown.js";
import { logins } from "../helpers/planning.js";
import { freePorts } from "../helpers/ports.js";
import { useSim } from "../helpers/sim.js";

const [usage, ageStore, ageScript, vaultStore, vaultScript] = blocksIn("docs/vaults.md", "sh");
const password = `@ a "pass" $word's \\n é`;

async function startVault(home) {
  const [port] = await freePorts(1);
  const args = ["server", "-dev", "-dev-no-store-token", "-dev-root-token-id=root"];
  const server = start([...args, `-dev-listen-address=127.0.0.1:${port}`], { program: ["vault"], env: { HOME: home } });
  await server.waitFor(/Root Token/);
  return { VAULT_ADDR: `http://127.0.0.1:${port}`, VAULT_TOKEN: "root" };
}

test.each([
  ["age", ageStore, ageScript, () => ({})],
  ["vault", vaultStore, vaultScript, startVault],
])("the recipe for %s logs in, and a secret that it lacks costs no login", async (program, store, script, prepare) => {
  if (spawnSync(program, ["--version"]).error) throw new Error(`${program} is not on PATH. .ci/run installs it.`);
  const sim = await useSim({ adminPassword: password });
  const cwd = useFolder({ "get-secret": script });
  const env = { HOME: cwd, NODE: process.execPath, CLI: cliPath, ...(await prepare(cwd)) };
  const shell = (text, more = {}) => start([text], { cwd, program: ["sh", "-ec"], env: { ...env, ...more } }).done;
  const driftWith = (secret) => {
    const array = entryFor(sim, { passwordPolicy: { minimumLength: 8 } }, { auth: { password: { secret } } });
    writeFiles(cwd, { "access.yaml": { version: 1, arrays: { "lab-01": array } } });
    return shell(usage.replace("npx santricity-access", '"$NODE" "$CLI"'));
  };
  expect(await shell(store, { PASSWORD: password })).toMatchObject({ code: 0 });

  expect(await driftWith("arrays/missing")).toMatchObject({ code: 1, stderr: expect.stringMatching("arrays/missing") });
  expect(await driftWith("arrays/../arrays/lab-01")).toMatchObject({ code: 1 });
  expect(logins(sim)).toEqual([]);
  expect(await driftWith("arrays/{array}")).toMatchObject({ code: 0, stdout: expect.stringMatching("in sync") });
});
