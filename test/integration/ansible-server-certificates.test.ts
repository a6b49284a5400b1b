import { runPlaybook } from "../helpers/ansible.js";
import { run, useDocument, useFolder, writeFiles } from "../helpers/command.js";
import { makePki, servedBy } from "../helpers/server-certificates.js";
import { useSim } from "../helpers/sim.js";

const pki = await makePki();
const renewed = await pki.reissue();

/** Gives both tools the same files. The document trusts the simulator's first certificates and the new ones. */
async function setUp() {
  const sim = await useSim();
  const folder = useFolder();
  const entryOf = (id) => ({
    certificate: { file: `${folder}/${id}.pem` },
    privateKey: { file: `${folder}/${id}.key` },
  });
  const access = { serverCertificates: { a: entryOf("a"), b: entryOf("b") } };
  const cwd = useDocument(sim, access, { tls: { ca: sim.ca + pki.root.pem } });

  function declare(id, leaf) {
    const { certificate, privateKey } = pki.entryOf(leaf);
    writeFiles(folder, { [`${id}.pem`]: certificate, [`${id}.key`]: privateKey });
  }
  declare("a", pki.a);
  declare("b", pki.b);
  const play = async (more = {}) =>
    (await runPlaybook({ playbook: "server-certificates.yml", folder, arrays: [sim], ...more }))[sim.name];
  return { sim, cwd, declare, play };
}

test("NetApp's module installs both certificates, drift finds them in sync, and both see a renewal that is due", async () => {
  const { sim, cwd, declare, play } = await setUp();
  expect(await play()).toEqual(["a", "b"]);
  expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  expect(await run(["drift", "--strict"], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("sim-01  in sync"),
  });

  declare("a", renewed);
  expect(await play({ check: true })).toEqual(["a"]);
  const drift = await run(["drift"], { cwd });
  expect(drift).toMatchObject({ code: 2, stdout: expect.stringContaining("serverCertificates.a") });
  expect(drift.stdout).not.toContain("serverCertificates.b");
}, 240_000);

test("after apply, NetApp's module finds nothing to change, and both tools see a later reset", async () => {
  const { sim, cwd, play } = await setUp();
  expect(await run(["apply", "--yes"], { cwd })).toMatchObject({ code: 0 });
  expect(await play({ check: true })).toEqual([]);

  await sim.request("POST", "/certificates/reset", undefined, { controller: "b" });
  expect(await play({ check: true })).toEqual(["b"]);
  expect(await run(["drift"], { cwd })).toMatchObject({
    code: 2,
    stdout: expect.stringContaining("serverCertificates.b"),
  });
}, 240_000);
