import { connect } from "node:tls";
import { makeCa, makeServerCertificate } from "./certificates.js";
import { takeRsaKey } from "./per-worker.js";

/** A root, an intermediate CA, and a leaf with an RSA key for each controller. */
export async function makePki() {
  const root = await makeCa({ name: "Corp Root" });
  const issuer = await makeCa({ name: "Corp Issuing", issuer: root });
  const [a, b] = await Promise.all(
    ["lab-a", "lab-b"].map(async (name) => makeServerCertificate({ name, issuer, privateKey: await takeRsaKey() })),
  );
  const entryOf = (leaf) => ({ certificate: leaf.pem + issuer.pem + root.pem, privateKey: leaf.key });
  return {
    root,
    issuer,
    a,
    b,
    entryOf,
    section: { a: entryOf(a), b: entryOf(b) },
    /** Another leaf for A's key. */
    reissue: (options = {}) => makeServerCertificate({ name: "lab-a", issuer, privateKey: a.privateKey, ...options }),
  };
}

/** The SHA-256 of what each controller shows to a client of the test's own. */
export function servedBy(sim) {
  return Promise.all(
    sim.controllers.map(
      (url) =>
        new Promise((resolve, reject) => {
          const socket = connect({ host: "127.0.0.1", port: Number(new URL(url).port), rejectUnauthorized: false });
          socket.on("error", reject).on("secureConnect", () => {
            resolve(socket.getPeerCertificate().fingerprint256.replaceAll(":", "").toLowerCase());
            socket.destroy();
          });
        }),
    ),
  );
}

/** A line from the secret half of a key. */
export function secretPartOf(pem) {
  return pem.split("\n").at(-5);
}
