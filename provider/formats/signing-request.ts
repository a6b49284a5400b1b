// Reads a certificate signing request (CSR, PKCS#10), which asks a CA for a certificate for one public key.
import { createPublicKey, type KeyObject } from "node:crypto";
import { elementsIn, firstElement } from "./der.js";

export interface SigningRequest {
  /** One block, written afresh, under the label that CAs expect. */
  pem: string;
  publicKey: KeyObject;
}

/** Java's keytool writes `NEW` in the label. */
const block = /-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----([^-]*)-----END /;

/** The request in a file of PEM or DER. Nothing, if the file holds none. */
export function readSigningRequest(file: Uint8Array): SigningRequest | undefined {
  const bytes = Buffer.from(file);
  const base64 = block.exec(bytes.toString("latin1"))?.[1];
  const request = firstElement(base64 === undefined ? bytes : Buffer.from(base64, "base64"));
  const signedPart = request && firstElement(request.content);
  // The fields are the version, the subject, the public key and the attributes.
  const keyField = signedPart && elementsIn(signedPart.content)?.[2];
  const publicKey = keyField && readPublicKey(keyField.whole);
  if (!request || !publicKey) return undefined;
  const lines = request.whole.toString("base64").match(/.{1,64}/g) ?? [];
  const pem = ["-----BEGIN CERTIFICATE REQUEST-----", ...lines, "-----END CERTIFICATE REQUEST-----", ""].join("\n");
  return { pem, publicKey };
}

function readPublicKey(der: Buffer): KeyObject | undefined {
  try {
    return createPublicKey({ key: der, format: "der", type: "spki" });
  } catch {
    return undefined;
  }
}
