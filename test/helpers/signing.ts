import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { createHash, createPublicKey, X509Certificate } from "node:crypto";
import { connect } from "node:tls";
import { makeServerCertificate } from "./certificates.js";

/* Signing requests and handshakes, as a CA and a browser see them. None of this uses the tool's code. */

/** What a request asks for. It throws if the request's signature is wrong. */
export async function verifyRequest(pem) {
  const request = new x509.Pkcs10CertificateRequest(pem);
  if (!(await request.verify())) throw new Error("The signature of the request is wrong.");
  const extension = request.getExtension("2.5.29.17");
  const publicKey = createPublicKey({ key: Buffer.from(request.publicKey.rawData), format: "der", type: "spki" });
  return {
    // X.509 stores the most general name first, and people write it last.
    subject: request.subjectName.toJSON().toReversed(),
    names: extension?.names.items.map(({ value }) => value) ?? [],
    bits: publicKey.asymmetricKeyDetails.modulusLength,
    publicKey,
  };
}

/** Has a CA of certificates.ts sign a request, with the names that it asks for. `pem` ends with the CA's certificate. */
export async function signRequest(request, ca) {
  const { names, publicKey } = await verifyRequest(request);
  const { pem, sha256 } = await makeServerCertificate({ hosts: names, issuer: ca, publicKey });
  return { pem: pem + ca.pem, sha256 };
}

/** Has a simulated controller make a key, as System Manager would, and gives its request. */
export async function requestOutside(sim, controller) {
  const subjectAlternateNames = [{ sanType: "ip", sanValue: "127.0.0.1" }];
  const made = await sim.request(
    "POST",
    "/certificates",
    { dn: "CN=127.0.0.1", subjectAlternateNames },
    { controller },
  );
  if (made.status !== 202) throw new Error(`No key was made: ${made.status}`);
  return storedRequest(sim, controller);
}

/** The request for the key that a simulated controller has stored. Asking leaves no trace in its audit log. */
export function storedRequest(sim, controller) {
  return sim.rehearse(async () => {
    const { body } = await sim.request("POST", "/certificates/export", undefined, { controller });
    return String((await sim.request("GET", `/files/private/${body.fileID}`, undefined, { controller })).body);
  });
}

/** What a client that trusts `ca` meets at a simulated controller. A handshake that fails has no `sha256`. */
export async function shakeHands(sim, controller, ca = sim.ca): Promise<{ sha256?: string; trusted: boolean }> {
  const { certificate, trusted } = await handshake(sim, controller, ca);
  return { sha256: certificate && sha256Of(certificate), trusted };
}

export async function servedKey(sim, controller) {
  return (await handshake(sim, controller, sim.ca)).certificate?.publicKey;
}

function handshake(sim, controller, ca): Promise<{ certificate?: X509Certificate; trusted: boolean }> {
  const { hostname: host, port } = new URL(sim.controllers[controller === "a" ? 0 : 1]);
  return new Promise((resolve) => {
    const socket = connect({ host, port: Number(port), ca, rejectUnauthorized: false }, () => {
      resolve({ certificate: socket.getPeerX509Certificate(), trusted: socket.authorized });
      socket.destroy();
    });
    socket.on("error", () => resolve({ trusted: false }));
  });
}

function sha256Of(certificate) {
  return createHash("sha256").update(certificate.raw).digest("hex");
}
