import { command, ignoring, inputsFor } from "../helpers/lifecycle.js";
import { corp } from "../helpers/planning.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const unknown = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";
const [ours, theirs] = [{ address: "ours.example.com" }, { address: "theirs.example.com" }];
const [oursAddress, theirsAddress] = [ours, theirs].map(({ address }) => `syslogTargets udp://${address}:514`);

/** An array with a CA, a directory server and two syslog targets, and the state of the resource that wrote them. */
async function useFilledArray() {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory });
  const access = {
    trustedCertificates: { root: { pem: directory.ca } },
    directoryServers: { corp: corp({ bind: { user: directory.bindUser, password: directory.bindPassword } }) },
    syslogTargets: [ours, theirs],
  };
  const inputs = (fields, password?) => inputsFor(sim, "ArrayAccess", fields, password);
  return { sim, access, inputs, stored: await command().up(inputs({ access })) };
}

async function previewOf(news, olds?) {
  const { check, said } = command();
  expect((await check(news, olds)).failures).toEqual([]);
  return said.join("\n");
}

test("a create and an update plan the sections that are known, and warn of the others", async () => {
  const { sim, inputs, stored } = await useFilledArray();
  const before = sim.snapshot();
  const access = { directoryServers: {}, syslogTargets: [ours], localUsers: { monitor: { password: unknown } } };
  for (const olds of [undefined, stored]) {
    const said = await previewOf(inputs({ access }), olds);
    expect(said).toContain("- directoryServers.corp");
    expect(said).toContain(`- ${theirsAddress}`);
    expect(said).toMatch(/localUsers is not known.*It removes no entry/);
  }
  expect(sim.snapshot()).toEqual(before);
});

test("a section that is not known is warned of with the entries that it may remove, and with no other", async () => {
  const { access, inputs, stored } = await useFilledArray();
  const { corp: server } = access.directoryServers;
  const cases = [
    [{ syslogTargets: unknown }, "syslogTargets", `${oursAddress}, ${theirsAddress}`],
    [{ syslogTargets: [ours, { address: unknown }] }, "syslogTargets", theirsAddress],
    [{ directoryServers: { other: { ...server, url: unknown } } }, "directoryServers", "directoryServers.corp"],
    [{ directoryServers: { corp: { ...server, url: unknown } } }, "directoryServers", undefined],
    [{ trustStore: { exclusive: unknown } }, "trustStore", "trustedCertificates.root"],
    [{ trustStore: { exclusive: unknown, keep: ["root"] } }, "trustStore", undefined],
    [{ trustStore: { exclusive: true }, trustedCertificates: { root: { pem: unknown } } }, "trustStore", undefined],
    [unknown, "access", `trustedCertificates.root, directoryServers.corp, ${oursAddress}, ${theirsAddress}`],
  ];
  for (const [sections, subject, removals] of cases) {
    const said = await previewOf(inputs({ access: sections }));
    const outlook = removals ? `It may remove ${removals}.` : "It removes no entry.";
    expect(said).toContain(`${subject} is not known until the update, so its changes are not shown. ${outlook}`);
    expect(said).not.toMatch(/^ +- |declares nothing/m);
  }

  const update = inputs({ access: { ...access, syslogTargets: unknown } });
  const said = await previewOf(update, stored);
  expect(said).toContain(`It may remove ${oursAddress}, ${theirsAddress}.`);
  expect(said).not.toMatch(/^ +- /m);
  expect(await previewOf(ignoring(update, "access.syslogTargets"), stored)).not.toContain("may remove");
});

test("an unknown `allow` hides nothing", async () => {
  const { inputs } = await useFilledArray();
  const said = await previewOf(inputs({ access: { syslogTargets: [ours] }, allow: unknown }));
  expect(said).toContain(`- ${theirsAddress}`);
  expect(said).toContain("allow is not known");
});

test("with an unknown password, an update logs in as before, and a create says that it could not look", async () => {
  const { access, inputs, stored } = await useFilledArray();
  const news = inputs({ access: { ...access, syslogTargets: [ours] } }, unknown);
  expect(await previewOf(news, stored)).toContain(`- ${theirsAddress}`);
  expect(await previewOf(news)).toMatch(/array.auth.password is not known.*may remove each directory server, syslog/);
});

test("a single resource whose address is not known warns that its old entry may go", async () => {
  const sim = await useSim();
  const stored = await command().up(inputsFor(sim, "SyslogTarget", ours));
  const { check, said } = command();
  const news = inputsFor(sim, "SyslogTarget", { address: unknown });
  // Pulumi checks a replacement a second time, as a create.
  await check(news, stored);
  await check(news);
  expect(said.join("\n")).toContain(`It may remove ${oursAddress}.`);
});

test("only the removal of an entry that the resource never managed is marked", async () => {
  const sim = await useSim();
  const inputs = (syslogTargets) => inputsFor(sim, "ArrayAccess", { access: { syslogTargets } });
  const stored = await command().up(inputs([ours]));
  await command().up(inputsFor(sim, "SyslogTarget", theirs));
  const marked = (said) => [...said.matchAll(/- (.*)\n +! never managed/g)].map(([, address]) => address).sort();
  expect(marked(await previewOf(inputs([]), stored))).toEqual([theirsAddress]);
  expect(marked(await previewOf(inputs([])))).toEqual([oursAddress, theirsAddress]);
});
