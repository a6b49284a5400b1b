import { run, useDocument } from "../helpers/command.js";
import { freePorts } from "../helpers/ports.js";
import { useSim, useSimDirectory, useSimFleet } from "../helpers/sim.js";
import { system } from "../sim-array/calls.js";

function addDirectory(sim, directory, id, fields = {}) {
  return sim.request("POST", `${system}/ldap/addDomain?skipTest=true`, {
    id,
    names: [`${id}.example.com`],
    ldapUrl: directory.url,
    bindLookupUser: { user: directory.bindUser, password: directory.bindPassword },
    searchBase: directory.searchBase,
    userAttribute: "uid",
    groupAttributes: ["memberOf"],
    roleMapCollection: [],
    ...fields,
  });
}

const addTarget = (sim, serverAddress, port, protocol) =>
  sim.request("POST", `${system}/syslog`, { serverAddress, port, protocol, components: [{ type: "auditLog" }] });

test("it names the failing step of each directory server and syslog target, and changes nothing", async () => {
  const [sim, directory, [closed]] = await Promise.all([useSim(), useSimDirectory(), freePorts(1)]);
  const untrusted = Number(new URL(directory.secureUrl).port);
  await addDirectory(sim, directory, "good");
  // The array binds for all servers in one call, and one account may be put to two binds at most.
  const bindLookupUser = { user: "CN=another", password: "never-sent" };
  await addDirectory(sim, directory, "away", { ldapUrl: `ldaps://127.0.0.1:${closed}`, bindLookupUser });
  await addDirectory(sim, directory, "ca", { ldapUrl: `${directory.secureUrl}/`, bindLookupUser });
  await addDirectory(sim, directory, "account", { bindLookupUser: { user: "CN=a third", password: "wrong" } });
  await addDirectory(sim, directory, "base", { searchBase: "DC=nowhere" });
  await addTarget(sim, "127.0.0.1", closed, "tcp");
  await addTarget(sim, "127.0.0.1", untrusted, "tls");
  const before = sim.snapshot();

  const { code, stdout } = await run(["test"], { cwd: useDocument(sim) });
  expect(code).toBe(1);
  for (const line of [
    /good: ok$/m,
    /away: failed at connect\. Check the URL/,
    /ca: failed at handshake\. Check that the server's CA/,
    /account: failed at bind\. Check the bind account/,
    /base: failed at search\. Check the search base/,
    `tcp://127.0.0.1:${closed}: failed at connect`,
    `tls://127.0.0.1:${untrusted}: failed at handshake`,
  ])
    expect(stdout).toMatch(line);
  expect(sim.snapshot()).toEqual(before);
});

test("one server's failed handshake is not blamed on another whose name is a part of its own", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  await addDirectory(sim, directory, "untrusted", { ldapUrl: "ldaps://directory.sim.test:636" });
  // The simulator neither looks up nor connects to this name.
  await addDirectory(sim, directory, "away", { ldapUrl: "ldaps://sim.test:636" });
  const { stdout } = await run(["test"], { cwd: useDocument(sim) });
  expect(stdout).toMatch(/untrusted: failed at handshake/);
  expect(stdout).toMatch(/away: failed at connect/);
});

test("an array that cannot be reached makes the exit code 1, and the others are still tested", async () => {
  const [{ arrays }, directory] = await Promise.all([useSimFleet(2), useSimDirectory()]);
  await addDirectory(arrays[1], directory, "corp");
  const cwd = useDocument(arrays);
  expect(await run(["test", "--format", "markdown"], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^- sim.*01\n {2}- nothing to test\n- sim.*02\n {2}- .*corp: ok\n$/),
  });

  await arrays[0].close();
  const { code, stdout } = await run(["test", "--format", "json"], { cwd });
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toEqual({
    version: 1,
    arrays: [
      { name: "sim-01", tests: [], errors: [expect.objectContaining({ code: "unreachable" })] },
      { name: "sim-02", tests: [{ resource: "directoryServers", entry: "corp", passed: true }], errors: [] },
    ],
  });
  expect(arrays[1].logins()).toEqual([]);
});
