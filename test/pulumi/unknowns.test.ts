import { splitAroundPending } from "../../provider/engine/program-documents.js";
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

test("a new resource names what it does not declare, and a delete says what it removed and what it left", async () => {
  const { sim, access, inputs } = await useFilledArray();
  const settings = { sessions: { idleMinutes: 20 }, localUsers: { monitor: { password: "planted-password" } } };
  const stored = await command().up(inputs({ access: { ...access, ...settings } }));
  const { up, remove, said } = command();
  await up(inputs({ access: { ...access, syslogTargets: undefined } }));
  expect(said.join("\n")).toContain(`not declared here: ${oursAddress}, ${theirsAddress}. `);

  await remove(stored);
  expect(sim.snapshot().syslogTargets).toEqual([]);
  expect(said.at(-1)).toContain(
    `removed ${theirsAddress}, ${oursAddress}. It left trustedCertificates.root, directoryServers.corp, sessions, the password of monitor.`,
  );
  await remove(await up(inputsFor(sim, "Sessions", { idleMinutes: 25 })));
  expect(said.at(-1)).toContain("removed nothing. It left sessions.");
});

test("an unknown layer of a document makes unknown just what it is merged into", () => {
  const entry = (more) => ({ controllers: ["a.example.com"], auth: { password: "x" }, ...more });
  const sessions = { idleMinutes: 20 };
  const document = {
    version: 1,
    profiles: { partly: { directoryServers: unknown, sessions }, wholly: unknown },
    arrays: {
      section: entry({ profiles: ["partly"], access: { directoryServers: { corp: corp() } } }),
      profile: entry({ profiles: ["wholly"], access: { sessions } }),
      choice: entry({ profiles: unknown, access: { sessions } }),
      untouched: entry({ access: { sessions } }),
      whole: unknown,
    },
  };
  const parts = splitAroundPending(document, (value) => value === unknown, unknown);
  expect(Object.fromEntries([...parts].map(([name, { access }]) => [name, access]))).toEqual({
    section: { directoryServers: unknown, sessions },
    profile: unknown,
    choice: unknown,
    untouched: { sessions },
  });
});
