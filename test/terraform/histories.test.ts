// Random sequences of configurations, other people's edits and runs. None of the tool's code decides what is right.
import fc from "fast-check";
import { corp, editArray, isWrite, mapping, programs, useLab, whoGetsIn } from "./project.js";

const members = {
  "Security Admins": ["jo"],
  "Storage Admins (EU)": ["jo", "sam"],
  "ops-day": ["kim"],
  Contractors: ["lee"],
};

const grants = fc.uniqueArray(
  fc.record({
    group: fc.constantFrom(...Object.keys(members)),
    roles: fc.shuffledSubarray(["security.admin", "storage.admin", "support.admin"]),
  }),
  { selector: ({ group }) => group, minLength: 1 },
);

const edits = {
  nothing: () => undefined,
  "a stranger is let in": ({ directoryServers }) =>
    directoryServers[0]?.roleMapCollection.push({ groupRegex: ".*", ignorecase: false, name: "storage.monitor" }),
  "a mapping is removed": ({ directoryServers }) => directoryServers[0]?.roleMapCollection.pop(),
  "the server is removed": ({ directoryServers }) => directoryServers.pop(),
  "the bind password goes stale": ({ directoryServers }) =>
    directoryServers.forEach((server) => (server.bindLookupUser.password = "stale")),
};

const step = fc.record({
  grants: fc.option(grants, { nil: undefined, freq: 5 }),
  edit: fc.constantFrom(...Object.keys(edits)),
  savesPlan: fc.boolean(),
  losesReply: fc.boolean(),
});

const history = fc.record({
  firmware: fc.constantFrom("11.7", "11.9", "12.0"),
  assumptions: fc.record({ keepsOrder: fc.boolean(), keepsCase: fc.boolean(), updateKeepsBindPassword: fc.boolean() }),
  steps: fc.array(step, { minLength: 4, maxLength: 4 }),
});

function rolesGivenBy(grants = []) {
  const held = {};
  for (const { group, roles } of grants) {
    for (const name of members[group]) held[name] = [...new Set([...(held[name] ?? []), ...roles, "storage.monitor"])];
  }
  return Object.fromEntries(Object.entries(held).map(([name, roles]) => [name, roles.toSorted()]));
}

const firstSeed = Number(process.env.SEED ?? 1);
const seeds = Array.from({ length: Number(process.env.HISTORIES ?? 2) }, (_, index) => firstSeed + index);

describe.each(programs)("%s", (program) => {
  test.each(seeds)("lets in exactly the declared people after each apply of history %i", async (seed) => {
    const [{ steps, ...options }] = fc.sample(history, { seed, numRuns: 1, unbiased: true });
    const { sim, project } = await useLab(program, options);
    for (const step of steps) {
      const mappings = step.grants?.map(({ group, roles }) => mapping(group, ...roles, "storage.monitor"));
      project.declare({ password_policy: { minimum_length: 12 }, ...(mappings && corp(mappings)) });
      editArray(sim, edits[step.edit]);
      if (step.losesReply) sim.faults.inject({ fault: "lostReply", method: "POST", path: /ldap(\/addDomain|\/corp)$/ });

      sim.requests.clear();
      if (step.savesPlan) await project.run("plan", "-out=saved");
      expect(sim.requests.filter(isWrite)).toEqual([]);
      await project.apply(...(step.savesPlan ? ["saved"] : []));
      await sim.faults.clear();
      expect({ step, roles: await whoGetsIn(sim) }).toEqual({ step, roles: rolesGivenBy(step.grants) });
      expect([sim.logins(), sim.lockedOut()]).toEqual([[], []]);
    }
    await project.plan(0);
  });
});
