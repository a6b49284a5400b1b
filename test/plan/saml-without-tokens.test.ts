import { run, useDocument } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { apply, expectApplied } from "../helpers/planning.js";
import { admins } from "../helpers/roles.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";

const both = ["saml-enable", "saml-without-tokens"];

async function useArray(options, { tested = true } = {}) {
  const [sim, idp] = await Promise.all([useSim(options), useSimIdentityProvider()]);
  const saml = {
    identityProvider: { metadata: idp.metadata },
    serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" },
    roleMappings: [{ attribute: "memberOf", value: "array-security", roles: admins }],
  };
  expectApplied(await apply(sim, { saml }));
  if (tested) await sim.saml.test();
  return { sim, enabling: { saml: { ...saml, enabled: true } } };
}

describe.each([
  ["11.5 with the old paths", { firmware: "11.5" }],
  ["11.5 with the new paths", { firmware: "11.5", assumptions: { pathsOfFirmware115: "new" } }],
  ["old firmware that answers 501", { oldFirmware: true, assumptions: { missingEndpointStatus: 501 } }],
])("on %s", (_name, options) => {
  test("each guard has to be lifted, and the run then ends well although it is shut out", async () => {
    const { sim, enabling } = await useArray(options);
    for (const [lifted, left] of [both, both.toReversed()]) {
      const { refusals } = await apply(sim, enabling, { allow: [lifted] });
      expect([refusals.map(({ guard }) => guard), sim.snapshot().saml.enabled]).toEqual([[left], false]);
    }

    const cwd = useDocument(sim, enabling);
    const { code, stdout, stderr } = await run(["apply", "--yes", ...both.flatMap((guard) => ["--allow", guard])], {
      cwd,
    });
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toContain("this tool can no longer log in");
    expect(stdout).not.toContain("will need a new access token");
    expect(await sim.saml.roles("jo")).toEqual(expect.arrayContaining(admins));
    expect(await run(["drift"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("has no tokens") });
  });
});

test("the run ends well when the reply to enabling is lost", async () => {
  const { sim, enabling } = await useArray({ firmware: "11.5" });
  sim.faults.inject({ fault: "lostReply", path: "/saml/enable" });
  expectApplied(await apply(sim, enabling, { allow: both }));
  expect(sim.snapshot().saml.enabled).toBe(true);
});

test.each([
  ["a passed login test", "11.5", { tested: false }, "no login test has passed"],
  ["tokens, where the firmware has them", "11.7", {}, "access tokens are off"],
])("lifting the guard does not waive %s", async (_name, firmware, state, reason) => {
  const { sim, enabling } = await useArray({ firmware }, state);
  const { refusals } = await apply(sim, enabling, { allow: both });
  expect(refusals).toMatchObject([{ message: expect.stringContaining(reason) }]);
  expect(sim.snapshot().saml.enabled).toBe(false);
});

test("in Pulumi, allow lifts the guard, and the update succeeds", async () => {
  const { sim, enabling } = await useArray({ firmware: "11.5" }, { tested: false });
  const saml = inputsFor(sim, "Saml", { ...enabling.saml, enabled: false });
  const prepared = await command().up(saml);
  await sim.saml.test();
  const enable = (allow) => command().up({ ...saml, enabled: true, allow }, prepared);
  await expect(enable(["saml-enable"])).rejects.toThrow("guard saml-without-tokens");
  const { enabled, __state } = await enable(both);
  expect([enabled, __state.unfinished, sim.snapshot().saml.enabled]).toEqual([true, undefined, true]);
});
