import { execFileSync } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { makeServerCertificate } from "../helpers/certificates.js";
import { entryFor, run, useFolder } from "../helpers/command.js";
import { command, inputsFor } from "../helpers/lifecycle.js";
import { findProgram } from "../helpers/programs.js";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { useSim } from "../helpers/sim.js";
import { unpackPfx } from "../../provider/formats/private-key.js";
import { concealed } from "../../provider/pulumi/model/state.js";
import { isSecret } from "../../provider/pulumi/model/wire-values.js";

const program = findProgram("openssl", "openssl");
let pki;
beforeAll(async () => void (pki = await makePki()));

function pfxOf(leaf, passphrase, flags = "") {
  const cwd = useFolder({ "all.pem": leaf.key + leaf.pem + pki.issuer.pem + pki.root.pem });
  const line = `pkcs12 -export -in all.pem -out a.pfx -passout pass:${passphrase} ${flags}`;
  execFileSync(program, line.trim().split(" "), { cwd, stdio: "pipe" });
  return readFileSync(join(cwd, "a.pfx"));
}

test.each([
  ["AES", "horse", ""],
  ["AES", "Pfërd€", ""],
  ["AES", "", ""],
  ["RC2-40 and 3DES", "Pfërd€", "-legacy"],
  ["3DES", "horse", "-legacy -descert"],
  ["3DES", "", "-legacy -descert"],
])("a pfx in %s with the passphrase %j gives its certificates byte for byte", async (_cipher, passphrase, flags) => {
  for (const leaf of [pki.a, await makeServerCertificate({ issuer: pki.issuer })]) {
    const pfx = pfxOf(leaf, passphrase, flags).toString("base64");
    const { certificate, privateKey } = await unpackPfx(pfx, passphrase);
    expect(certificate).toBe(leaf.pem + pki.issuer.pem + pki.root.pem);
    expect(createPrivateKey(privateKey).equals(leaf.privateKey)).toBe(true);
    await expect(unpackPfx(pfx, "wrong")).rejects.toMatchObject({ field: "passphrase" });
  }
});

test.each([
  ["-legacy -certpbe PBE-SHA1-RC2-128", "horse", /RC2-128/],
  ["-nokeys", "horse", /no private key/],
  ["-nocerts", "horse", /no certificate/],
  ["", "", /Add `passphrase`/],
])("a pfx made with %j and opened with %j has its cause named", async (flags, passphrase, message) => {
  await expect(unpackPfx(pfxOf(pki.a, "horse", flags).toString("base64"), passphrase)).rejects.toThrow(message);
});

test("the command installs a pfx, and one file that is both certificate and key, and shows neither key", async () => {
  const sim = await useSim({ reloadMs: 20 });
  const serverCertificates = {
    a: { pfx: { file: "a.pfx" }, passphrase: { file: "passphrase" } },
    b: { certificate: { file: "b.pem" }, privateKey: { file: "b.pem" } },
  };
  const cwd = useFolder({
    "a.pfx": pfxOf(pki.a, "horse", "-legacy"),
    passphrase: "horse\n",
    "b.pem": Buffer.from(`friendlyName: Müller\n${pki.b.key}${pki.b.pem}${pki.issuer.pem}`, "latin1"),
    "access.yaml": {
      version: 1,
      arrays: { lab: entryFor(sim, { serverCertificates }, { tls: { ca: sim.ca + pki.root.pem } }) },
    },
  });
  const applied = await run(["apply", "--yes"], { cwd });
  expect(applied).toMatchObject({ code: 0 });
  expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  for (const secret of ["horse", secretPartOf(pki.a.key), secretPartOf(pki.b.key)])
    expect(JSON.stringify(applied)).not.toContain(secret);
  expect(await run(["drift"], { cwd })).toMatchObject({ code: 0 });
});

test("Pulumi installs both forms, finds no drift, and stores no key in the clear", async () => {
  const sim = await useSim({ reloadMs: 20 });
  const pfx = pfxOf(pki.a, "horse").toString("base64");
  const combined = btoa(pki.b.key + pki.b.pem + pki.issuer.pem);
  const fields = { a: { pfx, passphrase: "horse" }, b: { certificate: combined, privateKey: combined } };
  const inputs = inputsFor(sim, "ServerCertificates", fields);
  const stored = await command().up({ ...inputs, array: { ...inputs.array, tls: { ca: sim.ca + pki.root.pem } } });
  expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  const refreshed = await command().refresh(stored);
  expect(refreshed.drift).toBeUndefined();
  const inClear = JSON.stringify([stored, refreshed].map(concealed), (_key, value) => (isSecret(value) ? "" : value));
  for (const secret of [pfx, combined, "horse", "PRIVATE KEY"]) expect(inClear).not.toContain(secret);
});
