import { accessOfPlaybook, readWithUriModule, runPlaybook } from "../helpers/ansible.js";
import { run, useDocument, useFolder } from "../helpers/command.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import { logIn, system } from "../sim-array/calls.js";

const modules = ["auth", "client_certificate", "ldap", "auditlog", "syslog"];

async function setUp(options = {}) {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, ...options });
  const folder = useFolder();
  const play = async (more = {}) => (await runPlaybook({ folder, arrays: [sim], directory, ...more }))[sim.name];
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

test("on the old paths, NetApp's certificate module and this tool recognise each other's certificate", async () => {
  const { directory, sim, play } = await setUp({ firmware: "11.5", assumptions: { restartStatus: 404 } });
  expect(await play()).toEqual(modules);
  expect(sim.requests.map(({ path }) => path)).toContain("/devmgr/v2/sslconfig/reload");
  const [{ alias }] = sim.snapshot().certificates;
  expect(await run(["drift"], { cwd: useDocument(sim, accessOfPlaybook(directory, alias)) })).toMatchObject({
    code: 0,
  });
  expect(await play({ check: true })).toEqual([]);
}, 240_000);

test("Ansible's uri module, with which NetApp's tests check the audit log's settings, gets its challenge", async () => {
  const sim = await useSim();
  const url = `${sim.controllers[0]}/devmgr/v2${system}/audit-log/config`;
  expect(await readWithUriModule(useFolder(), url, sim.adminPassword)).toContain('"auditLogMaxRecords": 50000');
  expect(sim.requests.map(({ status }) => status)).toEqual([401, 200]);
}, 60_000);
