import { readdirSync } from "node:fs";
import { sweep } from "../../provider/engine/processes.js";
import { PreviewFiles } from "../../provider/pulumi/home/preview-files.js";
import { Approvals } from "../../provider/pulumi/lifecycle/approvals.js";
import { isSecret } from "../../provider/pulumi/model/wire-values.js";
import { makeCa } from "../helpers/certificates.js";
import { useFolder } from "../helpers/command.js";
import { command, inputsFor, named } from "../helpers/lifecycle.js";
import { corp, group } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";
import { publicKeyOf } from "../helpers/ssh-keys.js";

const server = corp({ testConnection: false });
const strangers = { group: group("Strangers"), roles: ["storage.monitor"] };
const target = (port) => ({ address: "127.0.0.1", port });
const [root, otherCa] = await Promise.all([makeCa(), makeCa()]);
const [ownKey, otherKey] = [publicKeyOf("own"), publicKeyOf("other")];

const declared = {
  directoryServers: { corp: server },
  syslogTargets: [target(9)],
  trustedCertificates: { root: { pem: root.pem } },
  trustStore: { exclusive: true },
  ssh: { authorizedKeys: ownKey },
  passwordPolicy: { minimumLength: 8 },
  loginBanner: { text: "Ours" },
};

const arrayAccess = (sim, access) => named("lab", inputsFor(sim, "ArrayAccess", { access }));
const someoneSets = (sim, access) => command().up(inputsFor(sim, "ArrayAccess", { access }));

/** A provider process of a `pulumi` command. Those that are given the same folder serve the same command. */
function providerWith(flags, folder?) {
  const provider = command();
  const pulumi = { pid: process.pid, startedAt: "1", ...flags };
  provider.run.approvals = new Approvals(pulumi, folder && new PreviewFiles(folder, pulumi));
  return provider;
}

const edits = {
  "remove syslogTargets udp://127.0.0.1:10": { syslogTargets: [target(9), target(10)] },
  "remove directoryServers.other": {
    directoryServers: { corp: server, other: { ...server, domains: ["other.example.com"] } },
  },
  "change directoryServers.corp": {
    directoryServers: { corp: { ...server, roleMappings: [...server.roleMappings, strangers] } },
  },
  "remove trustedCertificates.other": { trustedCertificates: { other: { pem: otherCa.pem } } },
  "change ssh": { ssh: { authorizedKeys: `${ownKey}\n${otherKey}` } },
  "change loginBanner": { loginBanner: { text: "Theirs" } },
  "change passwordPolicy": { passwordPolicy: { minimumLength: 12 } },
};

describe.each(["a create", "an update"])("%s", (operation) => {
  test.each(Object.entries(edits))("does not %s unless its preview showed that", async (words, edit) => {
    const sim = await useSim();
    const first = await command().up(arrayAccess(sim, declared));
    const stored = operation === "an update" ? first : undefined;
    const inputs = arrayAccess(sim, { ...declared, sessions: { idleMinutes: 20 } });
    const folder = useFolder({});
    const saved = await providerWith({ savesPlan: true }, folder).check(inputs, stored);
    const following = providerWith({ followsPlan: true });
    const checked = await following.check(inputs, stored);
    expect(checked.inputs).toEqual(saved.inputs);

    await someoneSets(sim, edit);
    const before = sim.snapshot();
    await expect(providerWith({}, folder).up(inputs, stored)).rejects.toThrow(`would ${words}, which its preview`);
    await expect(following.write(checked.inputs, stored)).rejects.toThrow(`would ${words}, which the saved plan`);
    expect((await providerWith({ followsPlan: true }).check(inputs, stored)).inputs).not.toEqual(saved.inputs);
    expect(sim.snapshot()).toEqual(before);

    await providerWith({}, folder).check(inputs, stored);
    const outputs = await providerWith({}, folder).up(inputs, stored);
    expect((await command().refresh(outputs)).drift).toBeUndefined();
    expect(readdirSync(folder)).toEqual([]);
  });
});

test("a resource that the preview found unchanged does not restore a server that a later refresh finds gone", async () => {
  const sim = await useSim();
  const inputs = named("corp", inputsFor(sim, "DirectoryServer", { name: "corp", ...server }));
  const folder = useFolder({});
  await providerWith({}, folder).check(inputs, await command().up(inputs));
  await someoneSets(sim, { directoryServers: {} });
  await expect(providerWith({}, folder).up(inputs)).rejects.toThrow("would add directoryServers.corp");
  expect(sim.snapshot().directoryServers).toEqual([]);
});

test("under a saved plan, an update whose inputs are unchanged removes nothing", async () => {
  const sim = await useSim();
  const inputs = arrayAccess(sim, { syslogTargets: [] });
  const stored = await command().up(inputs);
  await someoneSets(sim, { syslogTargets: [target(10)] });
  await expect(providerWith({ followsPlan: true }).up(inputs, stored)).rejects.toThrow("saved plan does not cover");
  expect(sim.snapshot().syslogTargets).toHaveLength(1);
});

test("a saved plan names no entry of a resource that has secret inputs", async () => {
  const sim = await useSim();
  await someoneSets(sim, { syslogTargets: [target(10)] });
  const inputs = arrayAccess(sim, { syslogTargets: [] });
  inputs.__santricity.discreet = true;
  const { syslogTargets } = (await providerWith({ savesPlan: true }).check(inputs)).inputs.__changesOnArray;
  expect(isSecret(syslogTargets)).toBe(true);
  expect(JSON.stringify(syslogTargets)).not.toContain("127.0.0.1");
});

test("what a preview showed is swept once its command has ended", () => {
  const folder = useFolder({});
  const approval = { changes: [], newSections: [], unknownSections: [] };
  const [ended, running] = [2 ** 22 + 1, process.pid].map((pid) => new PreviewFiles(folder, { pid, startedAt: "1" }));
  for (const files of [ended, running]) files.write("urn", approval);
  sweep(folder);
  expect([ended.take("urn"), running.take("urn")]).toEqual([undefined, approval]);
});
