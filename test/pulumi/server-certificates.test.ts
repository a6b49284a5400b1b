import { concealed } from "../../provider/pulumi/model/state.js";
import { isSecret } from "../../provider/pulumi/model/wire-values.js";
import { command, ignoring, inputsFor } from "../helpers/lifecycle.js";
import { writes } from "../helpers/planning.js";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { useSim } from "../helpers/sim.js";

let pki;
beforeAll(async () => void (pki = await makePki()));

/** Inputs that pin what the array serves now, and these leaves. */
function pinned(sim, type, fields, ...leaves) {
  const inputs = inputsFor(sim, type, fields);
  const fingerprints = [...sim.fingerprints, ...leaves.map(({ sha256 }) => sha256)];
  return { ...inputs, array: { ...inputs.array, tls: { fingerprints } } };
}

const inClear = (properties) =>
  JSON.stringify(concealed(properties), (_key, value) => (isSecret(value) ? "secret" : value));

test.each([
  ["ServerCertificates", (section) => section],
  ["ArrayAccess", (section) => ({ access: { serverCertificates: section, loginBanner: { text: "Hello" } } })],
])("after %s renews under pins, a refresh and a destroy work, and the certificates stay", async (type, fieldsOf) => {
  const sim = await useSim({ reloadMs: 20 });
  const pulumi = command();
  const created = await pulumi.up(pinned(sim, type, fieldsOf(pki.section), pki.a, pki.b));
  const renewed = await pki.reissue();
  const stored = await command().up(
    pinned(sim, type, fieldsOf({ ...pki.section, a: pki.entryOf(renewed) }), renewed),
    created,
  );
  expect(inClear(stored) + pulumi.said.join()).not.toContain(secretPartOf(pki.a.key));

  const refreshing = command();
  expect((await refreshing.refresh(stored)).drift).toBeUndefined();
  expect(refreshing.said).toEqual([]);
  await command().remove(stored);
  expect(await servedBy(sim)).toEqual([renewed.sha256, pki.b.sha256]);
});

test("a refresh shows the served certificate, and the next update puts the declared one back with its key", async () => {
  const sim = await useSim({ reloadMs: 20 });
  const inputs = pinned(sim, "ServerCertificates", { a: pki.section.a }, pki.a, pki.b);
  const stored = await command().up(inputs);
  await command().up({ ...inputs, a: pki.section.b });

  const refreshed = await command().refresh(stored);
  expect(refreshed.a).toEqual({ certificate: expect.stringContaining(pki.b.pem), privateKey: pki.a.key });
  await command().up(ignoring(inputs, "a.certificate"), refreshed);
  expect((await servedBy(sim))[0]).toBe(pki.b.sha256);
  await command().up(inputs, refreshed);
  expect((await servedBy(sim))[0]).toBe(pki.a.sha256);
});

test("a stand-in is never sent as a key", async () => {
  const sim = await useSim();
  const inputs = pinned(sim, "ServerCertificates", { a: { ...pki.section.a, privateKey: "(on the array)" } }, pki.a);
  await expect(command().up(inputs)).rejects.toThrow("not for the key");
  expect(writes(sim).filter((write) => !write.endsWith("/export"))).toEqual([]);
});

test("a certificate for a controller that is down is not stored as written", async () => {
  const sim = await useSim();
  const inputs = pinned(sim, "ServerCertificates", { b: pki.section.b }, pki.b);
  await sim.faults.down("b");
  await expect(command().up(inputs)).rejects.toThrow("again when it is back");
});

test("a key that is pasted into `certificate` is refused, and is a secret until then", async () => {
  const inputs = inputsFor(await useSim(), "ServerCertificates", { a: { certificate: pki.a.pem + pki.a.key } });
  const checked = await command().check(inputs, undefined);
  expect(checked.failures).toEqual([expect.stringContaining("a.certificate: This holds a private key")]);
  expect(inClear(checked.inputs)).not.toContain(secretPartOf(pki.a.key));
});
