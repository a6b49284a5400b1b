import { makeCa } from "../helpers/certificates.js";
import { apply, applyTo, corp, desiredFor, expectApplied, system } from "../helpers/planning.js";
import { admins } from "../helpers/roles.js";
import { requestOutside } from "../helpers/signing.js";
import { useSim, useSimDirectory, useSimIdentityProvider } from "../helpers/sim.js";

const allow = ["saml-enable", "saml-without-tokens"];

async function useTestedSaml(options) {
  const [sim, idp] = await Promise.all([useSim(options), useSimIdentityProvider()]);
  const saml = {
    identityProvider: { metadata: idp.metadata },
    serviceProviders: { a: "127.0.0.1", b: "127.0.0.1" },
    roleMappings: [{ attribute: "memberOf", value: "array-security", roles: admins }],
  };
  expectApplied(await apply(sim, { saml }));
  await sim.saml.test();
  return { sim, saml: { ...saml, enabled: true } };
}

test("SAML is not enabled beside a section that the firmware lacks", async () => {
  const { sim, saml } = await useTestedSaml({ firmware: "11.5" });
  const { refusals } = await apply(sim, { saml, lockout: { minutes: 15 } }, { allow });
  expect(sim.snapshot().saml.enabled).toBe(false);
  expect(refusals).toMatchObject([{ resource: "saml.enabled", message: expect.stringContaining("cannot be undone") }]);
});

test("SAML is not enabled after a write that the array did not keep", async () => {
  const directory = await useSimDirectory();
  const { sim, saml } = await useTestedSaml({
    firmware: "11.5",
    directory,
    assumptions: { caseFlagSpelling: "neither" },
  });
  const { errors } = await apply(sim, { saml, directoryServers: { corp: corp() } }, { allow });
  expect(sim.snapshot().saml.enabled).toBe(false);
  expect(errors.map(({ resource }) => resource)).toEqual(["directoryServers.corp", "saml.enabled"]);
});

test("SAML is not enabled with tokens off, if their endpoint was only missing for a moment", async () => {
  const { sim, saml } = await useTestedSaml();
  sim.faults.inject({ fault: 404, path: "access-token", times: 2 });
  await apply(sim, { saml }, { allow });
  expect(sim.snapshot().saml.enabled).toBe(false);
});

test("an apply fails if its certificates have cut the array off from a directory that worked", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const jo = { user: "jo@corp.example.com", password: "jo-password" };
  const joGetsIn = async () => (await sim.request("GET", `${system}/ldap/roles`, undefined, jo)).status === 200;
  const trusting = (pem) => ({
    trustedCertificates: { corp: { pem } },
    directoryServers: { corp: corp({ url: "ldaps://directory.sim.test:636" }) },
  });
  const stranger = (await makeCa()).pem;
  expectApplied(await apply(sim, trusting(directory.ca)));
  expectApplied(await apply(sim, trusting(directory.ca + stranger)));

  const { status, errors } = await apply(sim, trusting(stranger));
  expect([await joGetsIn(), status]).toEqual([false, "failed"]);
  expect(errors).toMatchObject([{ resource: "directoryServers.corp", message: expect.stringContaining("no longer") }]);
  expectApplied(await apply(sim, trusting(directory.ca)));
  expect(await joGetsIn()).toBe(true);
});

test.each(["canary", "failFast"])(
  "with %s, a guard that stops the first array at the last moment stops the rest",
  async (flag) => {
    const sims = [await useSim({ name: "first" }), await useSim({ name: "second" })];
    const access = { trustedCertificates: { corp: { pem: (await makeCa()).pem } } };
    const targets = (await Promise.all(sims.map((sim) => desiredFor(sim, access)))).flat();
    const before = sims[1].snapshot();
    const results = await applyTo(targets, { [flag]: true, meanwhile: () => requestOutside(sims[0], "b") });
    expect(results.map(({ status }) => status)).toEqual(["refused", "skipped"]);
    expect(sims[1].snapshot()).toEqual(before);
  },
);
