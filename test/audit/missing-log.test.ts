import { run, useDocument } from "../helpers/command.js";
import { failedLogins, meddle, plan, setPassword, system, wireServer } from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

async function useArrayWithoutLog(status = 404) {
  const sim = await useSim({ directory: await useSimDirectory() });
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("plain"));
  sim.faults.inject({ fault: status, path: "/audit-log", times: Infinity });
  return sim;
}

test.each([404, 501])("servers are tested where the log answers %d, with a note on what is unknown", async (status) => {
  const sim = await useArrayWithoutLog(status);
  const cwd = useDocument(sim);
  expect(await run(["test"], { cwd })).toMatchObject({ code: 0, stdout: expect.stringContaining("plain: ok") });

  const untrusted = wireServer("secure", { ldapUrl: "ldaps://directory.sim.test:636" });
  await meddle(sim, "POST", `${system}/ldap/addDomain?skipTest=true`, untrusted);
  const { code, stdout } = await run(["test"], { cwd });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/secure: failed at connect.*audit log could not be read/)]);
});

test("plan tries no password, and says so", async () => {
  const sim = await useArrayWithoutLog();
  await setPassword(sim, "monitor", "the real password");
  const { unchecked } = await plan(sim, { localUsers: { monitor: { password: "another password" } } });
  expect([failedLogins(sim), unchecked]).toMatchObject([[], [{ resource: "localUsers.monitor" }]]);
});

test("export names what the array lacks", async () => {
  const { code, stderr } = await run(["audit", "export"], { cwd: useDocument(await useArrayWithoutLog()) });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/does not have GET \S+audit-log/)]);
});
