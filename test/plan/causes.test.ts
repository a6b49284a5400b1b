import { apply, corp, drift, meddle, setPassword, system, wireServer } from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const jo = { user: "jo@corp.example.com", password: "jo-password" };
const security = { user: "security", password: "security's password" };
const access = {
  passwordPolicy: { minimumLength: 8 },
  directoryServers: { corp: corp() },
  sessions: { idleMinutes: 30 },
};

async function useArray() {
  const sim = await useSim({ directory: await useSimDirectory() });
  await apply(sim, access);
  await setPassword(sim, security.user, security.password);
  return sim;
}

const causes = ({ changes }) =>
  changes.map(({ resource, entry, cause }) => [entry ?? resource, cause?.user, cause?.namesEntry]);

test("each difference carries the latest write that matches it, and not a later one to another entry", async () => {
  const sim = await useArray();
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 3600 }, security);
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 0 }, jo);
  await meddle(sim, "POST", `/storage-systems/${sim.wwn}/ldap/corp`, wireServer("corp"), jo);
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("rogue"), security);
  expect(causes(await drift(sim, access))).toEqual([
    ["corp", jo.user, true],
    ["sessions", jo.user, true],
    ["rogue", "security", false],
  ]);
});

test("a write that was refused is no cause, and none is made up", async () => {
  const sim = await useArray();
  await sim.request("POST", `${system}/local-users/password-length`, { minimumPasswordLength: 0 }, jo);
  const { changes } = await drift(sim, { passwordPolicy: { minimumLength: 15 } });
  expect(changes[0].cause).toBeNull();
});

test("whoever deleted an entry is not blamed for the one that was added in its place", async () => {
  const sim = await useArray();
  await meddle(sim, "DELETE", `${system}/ldap/corp`, undefined, jo);
  expect(causes(await drift(sim, access))).toEqual([["corp", jo.user, true]]);
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("corp"), security);
  expect(causes(await drift(sim, access))).toEqual([["corp", "security", false]]);
});

test("an old write of the whole list is not blamed for a server that someone added later", async () => {
  const sim = await useArray();
  const [stored] = sim.snapshot().directoryServers;
  await meddle(sim, "POST", `${system}/ldap`, { ldapDomains: [stored, wireServer("old")] }, jo);
  expect(causes(await drift(sim, access))).toEqual([["old", jo.user, true]]);
  await meddle(sim, "DELETE", `${system}/ldap/old`);
  sim.clock.advance(30 * 86_400_000);
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("rogue"), security);
  expect(causes(await drift(sim, access))).toEqual([["rogue", "security", false]]);
});

test("drift that widens access comes first", async () => {
  const sim = await useArray();
  await meddle(sim, "POST", `${system}/local-users/password-length`, { minimumPasswordLength: 12 });
  await meddle(sim, "POST", `${system}/ldap/addDomain`, wireServer("rogue"));
  const { changes } = await drift(sim, access);
  expect(changes.map(({ resource, widensAccess }) => [resource, widensAccess])).toEqual([
    ["directoryServers", true],
    ["passwordPolicy", false],
  ]);
});

test("a full log is read newest first and only in part", async () => {
  const sim = await useArray();
  sim.auditLog.fill(50_000);
  await meddle(sim, "POST", `${system}/settings/sessions`, { sessionInactivePeriod: 0 }, jo);
  const pagesRead = () => sim.requests.filter(({ path }) => path.endsWith("/messages")).length;
  sim.requests.clear();
  expect([causes(await drift(sim, access)), pagesRead()]).toEqual([[["sessions", jo.user, true]], 1]);
  sim.requests.clear();
  await drift(sim, { accessTokens: { maxDays: 1 } });
  expect(pagesRead()).toBe(5);
});

test("drift is still reported when the audit log cannot be read", async () => {
  const sim = await useArray();
  sim.faults.inject({ fault: 404, path: "/audit-log", times: Infinity });
  const result = await drift(sim, { sessions: { idleMinutes: 15 } });
  expect(result).toMatchObject({ status: "differs", warnings: [expect.stringContaining("could not be searched")] });
});
