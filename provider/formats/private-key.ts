// Reads the private key of a controller's certificate. No message quotes the key, its passphrase, or what OpenSSL says of them.
import { createPrivateKey, type KeyObject, type PrivateKeyInput, type X509Certificate } from "node:crypto";
import { InputError } from "./input-error.js";
import { nameOf } from "./server-certificate.js";

type KeyField = "privateKey" | "passphrase";

class KeyError extends InputError {
  constructor(
    readonly field: KeyField,
    message: string,
  ) {
    super(message);
  }
}

const keyBlock = /-----BEGIN ((?:RSA |EC |ENCRYPTED )?PRIVATE KEY)-----(.*?)-----END \1-----/gs;
/** The header lines of an encrypted PKCS#1 key. */
const encryptionHeader = /^\s*Proc-Type:\s*4,ENCRYPTED\s+DEK-Info:\s*(\S+)/;

/** Reads PKCS#1 or PKCS#8, encrypted or not, from PEM or from the base64 of DER. Certificates beside the key are passed over. */
export function readPrivateKey(text: string, passphrase: string | undefined): KeyObject {
  const { inputs, isEncrypted } = findKeyInputs(text);
  if (isEncrypted && passphrase === undefined)
    throw new KeyError("privateKey", "This key is encrypted. Add `passphrase`, as { env: NAME } or { file: PATH }.");
  for (const input of inputs) {
    try {
      return createPrivateKey({ ...input, passphrase });
    } catch {
      // The next form may fit. If none does, the error below says what to do.
    }
  }
  if (isEncrypted) {
    const advice =
      "Check its variable or file. If it is right, encrypt the key with a current cipher (openssl pkey -aes256).";
    throw new KeyError("passphrase", `This passphrase does not decrypt the key. ${advice}`);
  }
  throw new KeyError(
    "privateKey",
    "This holds no private key that can be read. Give PKCS#1 or PKCS#8, as { file: PATH } or { env: NAME }. To take one out of a .pfx or .p12, run openssl pkcs12 -in FILE -nocerts -out key.pem.",
  );
}

/** Why this key cannot serve this certificate, and which field is at fault. Undefined if it can. */
export function problemOfKey(
  leaf: X509Certificate,
  text: string,
  passphrase: string | undefined,
): { field: KeyField; message: string } | undefined {
  try {
    if (leaf.checkPrivateKey(readPrivateKey(text, passphrase))) return undefined;
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    return { field: error.field, message: error.message };
  }
  const advice = "Give the key that its request was made with, and check that those of a and b are not swapped.";
  return { field: "privateKey", message: `This key does not match the certificate "${nameOf(leaf)}". ${advice}` };
}

/** The key as unencrypted traditional PEM, which is the one form that an array is known to take. */
export function toTraditionalPem(key: KeyObject): string {
  return key.export({ format: "pem", type: key.asymmetricKeyType === "ec" ? "sec1" : "pkcs1" }).toString();
}

function findKeyInputs(written: string): { inputs: PrivateKeyInput[]; isEncrypted: boolean } {
  // A key that went through JSON or a CI variable often has its line breaks spelt out, or turned into spaces.
  const text = written.replace(/\\[rn]/g, "\n");
  const [block, ...others] = text.matchAll(keyBlock);
  if (others.length > 0) throw new KeyError("privateKey", "This holds several keys. Give only this controller's.");
  if (!block) {
    const key = Buffer.from(text, "base64");
    // An encrypted key starts with a SEQUENCE that names its cipher, where any other starts with a version number.
    const isEncrypted = /^30(?:81..|82....)30(?:..|81..)06..2a864886f70d01/.test(key.toString("hex", 0, 20));
    return { inputs: (["pkcs8", "pkcs1"] as const).map((type) => ({ key, format: "der", type })), isEncrypted };
  }
  const [, label = "", body = ""] = block;
  const cipher = encryptionHeader.exec(body)?.[1];
  const lines = [
    `-----BEGIN ${label}-----`,
    ...(cipher === undefined ? [] : ["Proc-Type: 4,ENCRYPTED", `DEK-Info: ${cipher}`, ""]),
    ...(body
      .replace(encryptionHeader, "")
      .replace(/\s/g, "")
      .match(/.{1,64}/g) ?? []),
    `-----END ${label}-----`,
  ];
  return { inputs: [{ key: lines.join("\n") }], isEncrypted: cipher !== undefined || label.startsWith("ENCRYPTED") };
}
