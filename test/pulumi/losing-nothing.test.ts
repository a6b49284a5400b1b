import { makeCa } from "../helpers/certificates.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { corp, file, meddle, writes } from "../helpers/planning.js";
import { useSim, useSimIdentityProvider } from "../helpers/sim.js";

const server = { name: "corp", ...corp({ testConnection: false, groupAttributes: ["isMemberOf"] }) };
const aliasesOn = (sim) =>
  sim
    .snapshot()
    .certificates.map(({ alias }) => alias)
    .sort();

describe("a null", () => {
  test.each(["roleMappings", "bind", "groupAttributes"])("for a server's %s changes nothing", async (field) => {
    const sim = await useSim();
    const stored = await command().up(inputsFor(sim, "DirectoryServer", server));
    const before = sim.snapshot();
    const inputs = inputsFor(sim, "DirectoryServer", { ...server, [field]: null });
    const pulumi = command();
    const checked = await pulumi.check(inputs, stored);
    expect(checked.failures).toEqual([expect.stringContaining(`${field} has no value, and nothing is removed`)]);
    expect(pulumi.said).toContainEqual(expect.stringContaining(`${field}: This has no value`));
    // A preview that does not know all inputs cannot plan, so the write has to refuse as well.
    await expect(pulumi.write(checked.inputs, stored)).rejects.toThrow(`${field} has no value`);
    expect(sim.snapshot()).toEqual(before);
  });

  test("for the identity provider, or a syslog target's port, deletes neither", async () => {
    const [sim, { metadata }] = await Promise.all([useSim(), useSimIdentityProvider()]);
    const saml = await command().up(inputsFor(sim, "Saml", { identityProvider: { metadata } }));
    const target = await command().up(inputsFor(sim, "SyslogTarget", { address: "127.0.0.1", port: 9 }));
    sim.requests.clear();
    await expect(command().up(inputsFor(sim, "Saml", { identityProvider: null }), saml)).rejects.toThrow(
      "has no value",
    );
    const portless = inputsFor(sim, "SyslogTarget", { address: "127.0.0.1", port: null });
    await expect(command().up(portless, target)).rejects.toThrow("port has no value");
    expect(writes(sim)).toEqual([]);
  });

  test("for a section of an array does not count as taking the section out", async () => {
    const sim = await useSim();
    const inputs = (syslogTargets) => inputsFor(sim, "ArrayAccess", { access: { syslogTargets } });
    const stored = await command().up(inputs([{ address: "127.0.0.1", port: 9 }]));
    await expect(command().up(inputs(null), stored)).rejects.toThrow("syslogTargets has no value");
    expect(sim.snapshot().syslogTargets).toHaveLength(1);
    await command().up(inputs([]), stored);
    expect(sim.snapshot().syslogTargets).toEqual([]);
  });

  test("is no change to a state that was stored without a record of it", async () => {
    const sim = await useSim();
    const stored = await command().up(inputsFor(sim, "DirectoryServer", { ...server, bind: undefined }));
    const { changed } = await command().diff(stored, inputsFor(sim, "DirectoryServer", { ...server, bind: null }));
    expect(changed).toEqual([]);
  });
});

describe("a TrustStore", () => {
  test("removes no CA before or after the resource that manages it, and reports those that it does not name", async () => {
    const [sim, root, stranger] = await Promise.all([useSim(), makeCa(), makeCa()]);
    const certificate = inputsFor(sim, "TrustedCertificate", { alias: "root", pem: root.pem });
    const managed = await command().up(certificate);
    await meddle(sim, "POST", "/certificates/remote-server?alias=stranger", file("file", stranger.pem));
    await meddle(sim, "POST", "/certificates/reload?reloadBoth=true");
    const store = (keep) => inputsFor(sim, "TrustStore", { exclusive: true, keep });

    const first = command();
    let stored = await first.up(store([]));
    await first.up(certificate, managed);
    expect(first.said).toContainEqual(expect.stringContaining("removes none: root, stranger."));
    stored = await command().up(store(["root"]), await command().refresh(stored));
    expect((await command().refresh(stored)).drift).toEqual(["trustedCertificates.stranger"]);
    expect(aliasesOn(sim)).toEqual(["root", "stranger"]);

    await command().up(inputsFor(sim, "TrustedCertificate", { alias: "stranger", absent: true }));
    expect(await command().refresh(stored)).toEqual(stored);
    await command().remove(stored);
    expect(aliasesOn(sim)).toEqual(["root"]);
  });
});

test("a connection with another WWN writes nothing, also beside one without a WWN", async () => {
  const sim = await useSim();
  const pinned = (wwn, idleMinutes) => {
    const inputs = inputsFor(sim, "Sessions", { idleMinutes });
    return { ...inputs, array: { ...inputs.array, wwn } };
  };
  const pulumi = command();
  await pulumi.up(pinned(undefined, 20));
  await pulumi.up(pinned(sim.wwn.toLowerCase(), 25));
  const before = sim.snapshot();
  await expect(pulumi.up(pinned("A".repeat(32), 40))).rejects.toThrow(sim.wwn);
  expect(sim.snapshot()).toEqual(before);
});

describe("what a refresh could not check", () => {
  afterEach(() => void delete process.env.SANTRICITY_STRICT);

  test("is a warning, and with SANTRICITY_STRICT a failure", async () => {
    const sim = await useSim();
    const idle = await command().up(inputsFor(sim, "ArrayAccess", { access: {} }));
    const sessions = await command().up(inputsFor(sim, "Sessions", { idleMinutes: 20 }));
    const pulumi = command();
    expect(await pulumi.refresh(idle)).toEqual(idle);
    expect(pulumi.said).toEqual([expect.stringMatching(/not checked: .*declares nothing/)]);

    process.env.SANTRICITY_STRICT = "1";
    await expect(command().refresh(idle)).rejects.toThrow(/SANTRICITY_STRICT is set.*declares nothing/);
    expect(await command().refresh(sessions)).toEqual(sessions);
  });
});
