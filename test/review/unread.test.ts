import { configure, hardenByHand, reviewOf, rulesWith, setPasswords } from "../helpers/review.js";
import { takeMismatches, useSim } from "../helpers/sim.js";

const waivers = [{ rule: "saml", reason: "No identity provider yet.", until: "2999-01-01" }];

/** An array on which no rule fails that counts by default. */
async function useHardenedSim(options?) {
  const sim = await useSim(options);
  configure(sim, (configuration) => {
    hardenByHand(configuration);
    setPasswords(configuration);
    Object.assign(configuration, { minimumPasswordLength: 15, disableBasicAuthentication: true, symbolEnabled: false });
  });
  return sim;
}

test("DISA's rules count only when asked for, and those that cannot be met never do", async () => {
  const sim = await useHardenedSim();
  expect(await reviewOf(sim, { waivers })).toMatchObject({ code: 0, errors: [] });
  const { code, results } = await reviewOf(sim, { waivers, countSrg: true });
  expect(code).toBe(2);
  const all = rulesWith("failed", results).map((rule) => ({ ...waivers[0], rule }));
  expect((await reviewOf(sim, { waivers: [...waivers, ...all], countSrg: true })).code).toBe(0);
});

test.each([
  ["/ssh/enable-ssh-mfa", ["ssh-off"]],
  ["/symbol-port", ["legacy-interface-off"]],
  ["/ethernet-interfaces", ["ntp"]],
  ["/ldap", ["ldaps", "no-admin-for-everyone", "no-ansible-leftover"]],
  ["/saml", ["no-admin-for-everyone", "certificate-expiry"]],
  ["/syslog", ["syslog-tls"]],
  ["/audit-log/config", ["audit-log-never-blocks"]],
  ["/settings/authentication", ["basic-authentication-off"]],
  ["/access-token/settings", ["token-life"]],
  ["/v2/settings", ["client-allow-list"]],
  ["/certificates/remote-server", ["certificate-expiry"]],
])("a 403 or an empty reply from %s leaves just its rules unknown, and exits 1", async (path, rules) => {
  const sim = await useHardenedSim({ firmware: "11.9" });
  for (const fault of [403, 200]) {
    await sim.faults.clear();
    sim.faults.inject({ fault, path, times: Infinity });
    const { results, code } = await reviewOf(sim, { waivers });
    expect(rulesWith("unknown", results).filter((rule) => !rule.startsWith("V-"))).toEqual(rules);
    expect(code).toBe(1);
  }
  takeMismatches();
});

test("an error that only DISA's rules meet counts only with them, and then wins over a failure", async () => {
  const sim = await useHardenedSim();
  sim.faults.inject({ fault: 403, path: "/login-banner", times: Infinity });
  const unread = { "V-202020": { status: "unknown" } };
  expect(await reviewOf(sim, { waivers })).toMatchObject({ code: 0, results: unread });
  expect(await reviewOf(sim, { waivers, countSrg: true })).toMatchObject({ code: 1, results: unread });
});

test("an array that refuses the login is unknown throughout, after one try, and the others are reviewed", async () => {
  const sims = [await useSim({ adminPassword: "another password" }), await useSim({ name: "sim-02" })];
  const { review, results, code } = await reviewOf(sims, { waivers });
  expect(rulesWith("unknown", results)).toEqual(review.rules.map(({ id }) => id));
  expect(review.arrays[1].results[0].status).toBe("passed");
  expect(sims[0].requests.filter(({ status }) => status === 401)).toHaveLength(1);
  expect(code).toBe(1);
});

test.each(["a", "b"])("with controller %s down, its certificate is unknown", async (controller) => {
  const sim = await useHardenedSim();
  sim.faults.down(controller);
  const { results, code } = await reviewOf(sim, { waivers });
  expect(rulesWith("unknown", results)).toEqual(
    expect.arrayContaining(["ca-signed-certificates", "certificate-expiry"]),
  );
  expect([results["password-length"].status, code]).toEqual(["passed", 1]);
});

test("a controller that the document leaves out is unknown, which fails only a strict run", async () => {
  const sim = await useHardenedSim();
  const options = { waivers, connection: { controllers: sim.controllers.slice(0, 1) } };
  const results = { "ca-signed-certificates": { status: "unknown" } };
  expect(await reviewOf(sim, options)).toMatchObject({ code: 0, results });
  expect((await reviewOf(sim, { ...options, strict: true })).code).toBe(1);
});

test("an array with one controller passes a strict run", async () => {
  expect((await reviewOf(await useHardenedSim({ simplex: true }), { waivers, strict: true })).code).toBe(0);
});

test("nothing passes on stale data", async () => {
  const sim = await useHardenedSim();
  sim.faults.inject({ fault: "stale", path: "/settings/authentication", times: Infinity });
  const { results, code } = await reviewOf(sim, { waivers });
  expect([rulesWith("passed", results), rulesWith("does-not-apply", results), code]).toEqual([[], [], 1]);
  takeMismatches();
});

test("what old firmware lacks is unknown and no error", async () => {
  const { results, code } = await reviewOf(await useHardenedSim({ firmware: "11.5" }), { waivers });
  expect(rulesWith("unknown", results)).toEqual(expect.arrayContaining(["token-life", "V-202019"]));
  expect(code).toBe(0);
});

test("a missing SYMbol switch does not apply on 12.0, and is unknown on old firmware", async () => {
  expect((await reviewOf(await useSim())).results["legacy-interface-off"].status).toBe("does-not-apply");
  const old = await useSim({ firmware: "11.7" });
  old.faults.inject({ fault: 404, path: "/symbol-port", times: Infinity });
  expect((await reviewOf(old)).results["legacy-interface-off"].status).toBe("unknown");
});

test("a review logs in once, asks for nothing twice, changes nothing, and logs out", async () => {
  const sim = await useSim({ firmware: "11.9" });
  const before = sim.snapshot();
  await reviewOf(sim);
  const asked = sim.requests.map(({ controller, method, path }) => `${method} ${path} on ${controller}`);
  expect(asked.filter((request) => !request.startsWith("GET"))).toEqual([
    "POST /devmgr/utils/login on a",
    "DELETE /devmgr/utils/login on a",
  ]);
  expect(asked).toEqual([...new Set(asked)]);
  expect([sim.snapshot(), sim.logins()]).toEqual([before, []]);
});
