import { makeCa } from "../helpers/certificates.js";
import { command, ignoring, inputsFor, named } from "../helpers/lifecycle.js";
import { corp, writes } from "../helpers/planning.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const server = corp({ testConnection: false });
const { pem } = await makeCa();
const singles = {
  DirectoryServer: { name: "corp", ...server },
  SyslogTarget: { address: "127.0.0.1", port: 9 },
  TrustedCertificate: { alias: "root", pem },
};
const single = (sim, type) => named("one", inputsFor(sim, type, singles[type]));
const whole = (sim, access) => named("all", inputsFor(sim, "ArrayAccess", { access }));

test.each([
  ["DirectoryServer", { directoryServers: {} }],
  ["SyslogTarget", { syslogTargets: [{ address: "127.0.0.1", port: 10 }] }],
  ["TrustedCertificate", { trustStore: { exclusive: true } }],
  ["TrustedCertificate", { trustedCertificates: { root: { absent: true } } }],
])("a %s beside an ArrayAccess with %j is refused, whichever comes first", async (type, access) => {
  const sim = await useSim();
  const resources = [single(sim, type), whole(sim, access)];
  for (const [first, second] of [resources, resources.toReversed()]) {
    const pulumi = command();
    await pulumi.check(first);
    await expect(pulumi.up(second)).rejects.toThrow(/"one" declares .* and "all" would remove it/);
  }
  expect(writes(sim)).toEqual([]);
});

test("the conflict is also found if neither has changed, and they use different controllers", async () => {
  const sim = await useSim();
  const through = (index, inputs) => ({ ...inputs, array: { ...inputs.array, controllers: [sim.controllers[index]] } });
  const [all, one] = [through(0, whole(sim, { directoryServers: {} })), through(1, single(sim, "DirectoryServer"))];
  const stored = [await command().up(all), await command().up(one)];
  const pulumi = command();
  await pulumi.check(all, stored[0]);
  expect((await pulumi.check(one, stored[1])).failures).toEqual([expect.stringContaining("would remove it")]);
});

test("resources that agree, or are on different arrays, work side by side", async () => {
  const [sim, other] = (await useSimFleet(2)).arrays;
  const access = { directoryServers: { CORP: server }, trustStore: { exclusive: true, keep: ["root"] } };
  const pulumi = command();
  await pulumi.up(named("elsewhere", whole(other, { syslogTargets: [] })));
  for (const type of Object.keys(singles)) await pulumi.up(single(sim, type));
  await pulumi.up(whole(sim, access));
  expect(sim.snapshot()).toMatchObject({ directoryServers: [{}], syslogTargets: [{}], certificates: [{}] });
});

test("a list that is ignored conflicts with nothing", async () => {
  const sim = await useSim();
  const all = ignoring(whole(sim, { syslogTargets: [] }), "access.syslogTargets");
  const stored = await command().up(all);
  const pulumi = command();
  await pulumi.up(single(sim, "SyslogTarget"));
  await pulumi.up(all, stored);
  expect(sim.snapshot().syslogTargets).toHaveLength(1);
});
