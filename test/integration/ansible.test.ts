import { accessOfPlaybook, runPlaybook } from "../helpers/ansible.js";
import { run, useDocument, useFolder } from "../helpers/command.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import { logIn, system } from "../sim/calls.js";

const modules = ["auth", "client_certificate", "ldap", "auditlog", "syslog"];

async function setUp() {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const folder = useFolder();
  const play = async (options = {}) => (await runPlaybook({ folder, arrays: [sim], directory, ...options }))[sim.name];
  return { directory, sim, play };
}

test("NetApp's modules set up an array, change nothing the second time, and drift finds it in sync", async () => {
  const { directory, sim, play } = await setUp();
  expect(await play()).toEqual(modules);
  expect(await play()).toEqual([]);
  expect((await logIn(sim, "sam@corp.example.com", "sam-password")).status).toBe(200);

  const [{ alias }] = sim.snapshot().certificates;
  const drift = await run(["drift"], { cwd: useDocument(sim, accessOfPlaybook(directory, alias)) });
  expect(drift).toMatchObject({ code: 0, stdout: expect.stringContaining("sim-01  in sync") });
}, 240_000);

test("after apply, NetApp's modules find nothing to change, and both tools see the same later change", async () => {
  const { directory, sim, play } = await setUp();
  const cwd = useDocument(sim, accessOfPlaybook(directory));
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  expect(await play()).toEqual([]);
  expect(await run(["drift"], { cwd })).toMatchObject({ code: 0 });

  await sim.request("POST", `${system}/audit-log/config`, { ...sim.snapshot().auditLog, auditLogLevel: "writeOnly" });
  sim.requests.clear();
  expect(await play({ check: true })).toEqual(["auditlog"]);
  // Even in check mode, the ldap module tests the bind password by adding a server and removing it.
  expect(sim.requests.map(({ path }) => path)).toContain(`/devmgr/v2${system}/ldap/addDomain`);
  expect(await run(["drift"], { cwd })).toMatchObject({ code: 2, stdout: expect.stringMatching(/level: writeOnly/) });
}, 240_000);
