import { execFileSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "node:tls";

/* Signing requests and handshakes, as OpenSSL sees them. None of this uses the tool's code. */

/** The text of a request, once OpenSSL has verified its signature. */
export function verifyRequest(request) {
  const args = ["req", "-verify", "-noout", "-text", "-nameopt", "RFC2253"];
  return execFileSync("openssl", args, { input: request, encoding: "utf8", stdio: "pipe" });
}

/** Has a CA of certificates.ts sign a request, with the names that it asks for. `pem` ends with the CA's certificate. */
export function signRequest(request, ca) {
  const folder = mkdtempSync(join(tmpdir(), "santricity-ca-"));
  try {
    const file = join(folder, "ca.pem");
    writeFileSync(file, ca.pem + ca.key);
    const args = ["x509", "-req", "-CA", file, "-days", "365", "-copy_extensions", "copy"];
    const leaf = execFileSync("openssl", args, { input: request, encoding: "utf8", stdio: "pipe" });
    return { pem: leaf + ca.pem, sha256: sha256Of(new X509Certificate(leaf)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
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
