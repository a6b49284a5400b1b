import { spawnSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { makeCa } from "../helpers/certificates.js";
import { entryFor, run, useFolder } from "../helpers/command.js";
import { findProgram } from "../helpers/programs.js";
import { shakeHands } from "../helpers/signing.js";
import { useSim } from "../helpers/sim.js";

const program = findProgram("openssl", "openssl");

test("OpenSSL verifies and signs a controller's request, and the controller then serves that certificate", async () => {
  const [sim, ca] = await Promise.all([useSim({ reloadMs: 50 }), makeCa()]);
  const serverCertificates = { a: { certificate: { file: "a.pem" } } };
  const documentWith = (access) => ({
    version: 1,
    arrays: { lab: entryFor(sim, access, { tls: { ca: sim.ca + ca.pem } }) },
  });
  const cwd = useFolder({
    "ca.pem": ca.pem + ca.key,
    "access.yaml": documentWith({}),
    "signed.yaml": documentWith({ serverCertificates }),
  });
  const openssl = (line) => spawnSync(program, line.split(" "), { cwd, encoding: "utf8" });

  const flags = [
    "--controller",
    "a",
    "--subject",
    String.raw`CN=lab-a,O=Müller\, Inc.,C=DE`,
    "--out",
    "a.csr",
    "--yes",
  ];
  expect(await run(["certificate", "request", ...flags], { cwd })).toMatchObject({ code: 0 });
  const { stdout, stderr } = openssl("req -in a.csr -verify -noout -text -nameopt RFC2253,-esc_msb");
  expect(stdout + stderr).toContain("verify OK");
  expect(stdout).toContain(String.raw`Subject: CN=lab-a,O=Müller\, Inc.,C=DE`);
  expect(stdout).toContain("IP Address:127.0.0.1");

  expect(openssl("x509 -req -in a.csr -CA ca.pem -days 365 -copy_extensions copy -out a.pem").status).toBe(0);
  expect(await run(["apply", "--yes", "-f", "signed.yaml"], { cwd })).toMatchObject({ code: 0 });
  const { fingerprint256 } = new X509Certificate(readFileSync(join(cwd, "a.pem")));
  const sha256 = fingerprint256.replaceAll(":", "").toLowerCase();
  expect(await shakeHands(sim, "a", ca.pem)).toEqual({ sha256, trusted: true });
});
