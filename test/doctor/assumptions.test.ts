import { apply, expectApplied, meddle, system, wireServer } from "../helpers/planning.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";
import { examine, problems } from "./examine.js";

/** What each controller settled. Both must agree. */
async function settled(sim) {
  sim.auditLog.fill(30);
  const { a, b } = await examine(sim);
  const valuesOf = ({ assumptions }) =>
    Object.fromEntries(Object.entries(assumptions).map(([name, { value }]) => [name, value]));
  expect(valuesOf(b)).toEqual(valuesOf(a));
  return valuesOf(a);
}

test("what an empty array cannot show is unknown", async () => {
  const { a, tokenScope } = await examine(await useSim());
  const { caseFlagSpelling, caseFlagKept, signingCertificateForm } = a.assumptions;
  expect([caseFlagSpelling, caseFlagKept, signingCertificateForm, tokenScope].map(({ value }) => value)).toEqual(
    Array(4).fill("unknown"),
  );
});

test.each([
  [{ caseFlagSpelling: "ignorecase", repliesAsDescribed: true }, "ignorecase", "yes"],
  [{ caseFlagSpelling: "ignoreCase" }, "ignoreCase", "yes"],
  [{ caseFlagSpelling: "both" }, "both", "yes"],
  [{ caseFlagSpelling: "neither" }, "ignoreCase", "unknown"],
])("with %j, replies spell the case flag %s, and whether it is kept is %s", async (assumptions, spelling, kept) => {
  const sim = await useSim({ assumptions });
  const roleMapCollection = [{ groupRegex: ".*", ignorecase: true, ignoreCase: true, name: "storage.monitor" }];
  await meddle(sim, "POST", `${system}/ldap/addDomain?skipTest=true`, wireServer("corp", { roleMapCollection }));
  expect(await settled(sim)).toMatchObject({ caseFlagSpelling: spelling, caseFlagKept: kept });
});

test.each([
  ["oldestFirst", "milliseconds", "12.0"],
  ["newestFirst", "seconds", "12.0"],
  ["newestFirstInPage", "seconds", "12.0"],
  ["newestFirst", "milliseconds", "11.5"],
])("an audit log that is %s in %s on firmware %s is found to be so", async (auditOrder, auditTimeUnit, firmware) => {
  const sim = await useSim({ firmware, assumptions: { auditOrder, auditTimeUnit } });
  expect(await settled(sim)).toMatchObject({ auditOrder, auditTimeUnit });
});

describe.each(["minutes", "seconds"])("a lock-out time in %s", (lockoutTimeUnit) => {
  test("is told by the factory setting", async () => {
    const sim = await useSim({ assumptions: { lockoutTimeUnit } });
    sim.auditLog.fill(5);
    expect(await settled(sim)).toMatchObject({ lockoutTimeUnit });
    const { a } = await examine(sim, { lockout: { minutes: 15 } });
    expect(problems(a).join()).toMatch(lockoutTimeUnit === "seconds" ? /^lockout: .*Declare 900/ : /^$/);
  });

  test.each([10, 15, 600])("is unknown once someone has set it to %i", async (lockoutTime) => {
    const sim = await useSim({ assumptions: { lockoutTimeUnit } });
    sim.auditLog.fill(5);
    await meddle(sim, "POST", `${system}/settings/lockout`, { lockoutTime });
    expect((await examine(sim)).a.assumptions.lockoutTimeUnit.value).toBe("unknown");
  });
});

test("the form of signing certificates is told, and one that cannot be read is named", async () => {
  const sim = await useSim();
  const { metadata } = await useSimIdentityProvider();
  expectApplied(await apply(sim, { saml: { identityProvider: { metadata } } }));
  const configuration = sim.snapshot();
  const base64 = configuration.saml.identityProvider.signingCertificates[0].replace(/-----[A-Z ]+-----|\s/g, "");
  const pem = `-----BEGIN CERTIFICATE-----\n${base64}\n-----END CERTIFICATE-----\n`;
  const other = Buffer.from(base64, "base64").toString("hex");

  for (const [form, certificates] of Object.entries({
    base64: [base64],
    pem: [pem],
    mixed: [pem, base64],
    other: [other],
  })) {
    configuration.saml.identityProvider.signingCertificates = certificates;
    sim.restore(configuration);
    const { a } = await examine(sim);
    expect(a.assumptions.signingCertificateForm.value).toBe(form);
    expect(problems(a).join()).toMatch(form === "other" ? /^replies: .*GET saml cannot be read/ : /^$/);
  }
});

describe.each([
  [true, "oneController"],
  [false, "bothControllers"],
])("with tokensPerController: %s", (tokensPerController, scope) => {
  test.each([[["a"]], [["b"]], [["a", "b"]]])(`tokens made on %j show the scope ${scope}`, async (makers) => {
    const sim = await useSim({ assumptions: { tokensPerController } });
    await meddle(sim, "POST", "/access-token/settings", { maxDuration: 3600 });
    const made = makers.map((controller) => meddle(sim, "POST", "/access-token", { duration: 3600 }, { controller }));
    const token = (await Promise.all(made)).map(({ accessToken }) => accessToken);
    const found = await examine(sim, {}, { auth: { token } });
    expect(found.tokenScope.value).toBe(scope);
    expect(found.needsMending).toBe(tokensPerController && makers.length === 1);

    sim.faults.down("b");
    expect((await examine(sim, {}, { auth: { token } })).tokenScope.value).toBe("unknown");
  });
});
