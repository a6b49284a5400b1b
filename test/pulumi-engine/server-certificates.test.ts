import { succeeded, useProject } from "../helpers/pulumi.js";
import { makePki, secretPartOf, servedBy } from "../helpers/server-certificates.js";
import { useSim } from "../helpers/sim.js";

test("keys that a program gives as plain text reach the controllers, and neither the state nor the terminal", async () => {
  const [sim, pki] = await Promise.all([useSim({ reloadMs: 20 }), makePki()]);
  const tls = { fingerprints: [...sim.fingerprints, pki.a.sha256, pki.b.sha256] };
  const array = { controllers: sim.controllers, auth: { password: { env: "ARRAY_PASSWORD" } }, tls };
  const programWith = (section) => `import * as santricity from "santricity-access";
    new santricity.ServerCertificates("own", ${JSON.stringify({ array, ...section })});`;
  const project = await useProject({ files: { "index.js": programWith(pki.section) } });

  succeeded(await project.command("up"));
  expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  project.write({ "index.js": programWith({ a: { certificate: pki.a.pem + pki.a.key } }) });
  expect((await project.command("preview")).output).toContain("This holds a private key");
  succeeded(await project.command("destroy", "--refresh"));

  expect(await servedBy(sim)).toEqual([pki.a.sha256, pki.b.sha256]);
  expect(project.leaked([pki.a.key, pki.b.key].map(secretPartOf))).toEqual([]);
});
