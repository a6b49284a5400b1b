import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run, useDocument, writeFiles } from "../helpers/command.js";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { useSim } from "../helpers/sim.js";
import { useTinyproxy } from "../helpers/tinyproxy.js";

test("the command installs the reviewed certificate through a proxy, and shows neither key nor passphrase", async () => {
  const [sim, proxy, pki] = await Promise.all([useSim({ reloadMs: 20 }), useTinyproxy(), makePki()]);
  const passphrase = "planted-passphrase";
  const key = pki.a.privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase });
  const a = { certificate: { file: "a.pem" }, privateKey: { file: "a.key" }, passphrase: { env: "PASSPHRASE" } };
  // With Node's own CAs, the roots come from the environment and need not be in the certificate's file.
  const cwd = useDocument(sim, { serverCertificates: { a } }, { proxy: proxy.url, tls: undefined });
  const reviewed = { "a.pem": pki.a.pem + pki.issuer.pem };
  writeFiles(cwd, { ...reviewed, "a.key": key, "roots.pem": sim.ca + pki.root.pem });
  const printed = [];
  async function command(...args) {
    const env = { PASSPHRASE: passphrase, NODE_EXTRA_CA_CERTS: join(cwd, "roots.pem") };
    const result = await run([...args, "--verbose"], { cwd, env });
    printed.push(result.stdout, result.stderr);
    return result;
  }

  const { digest } = JSON.parse((await command("plan", "--format", "json")).stdout);
  writeFiles(cwd, { "a.pem": (await pki.reissue()).pem + pki.issuer.pem });
  expect((await command("apply", "--yes", "--expect-plan", digest)).stderr).toContain("no longer the plan");
  writeFiles(cwd, reviewed);
  expect(await command("apply", "--yes", "--expect-plan", digest)).toMatchObject({ code: 0 });
  expect((await servedBy(sim))[0]).toBe(pki.a.sha256);
  expect(await command("drift", "--strict")).toMatchObject({ code: 0 });
  await command("doctor", "--share", "shared.json");

  const everything = printed.join() + readFileSync(join(cwd, "shared.json"), "utf8");
  const traditional = pki.a.privateKey.export({ type: "pkcs1", format: "pem" });
  for (const secret of [passphrase, secretPartOf(key), secretPartOf(traditional)])
    expect(everything).not.toContain(secret);
});
