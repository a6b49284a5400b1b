// Reads the private key of a controller's certificate, by itself or in a PKCS#12 file. No message quotes the key, its
// passphrase, or what a library says of them.
import { createPrivateKey, type KeyObject, type PrivateKeyInput, type X509Certificate } from "node:crypto";
import type Forge from "node-forge";
import { InputError } from "./input-error.js";
import { blocksIn, toPem } from "./pem.js";
import { nameOf, readChainFile } from "./server-certificate.js";

type KeyField = "privateKey" | "pfx" | "passphrase";

export class KeyError extends InputError {
  constructor(
    readonly field: KeyField,
    message: string,
  ) {
    super(message);
  }
}

const addPassphrase = "Add `passphrase`, as { env: NAME } or { file: PATH }.";
const severalKeys = "This holds several keys. Give only this controller's.";

/** Reads PKCS#1, SEC 1 or PKCS#8, encrypted or not, in any wrapping. Certificates beside the key are passed over. */
export function readPrivateKey(text: string, passphrase: string | undefined): KeyObject {
  const blocks = blocksIn(text);
  const keys = blocks.filter(({ kind }) => kind === "key");
  // Joining a key to a file that has it already gives the same key twice.
  if (new Set(keys.map(({ der }) => der?.toString("hex"))).size > 1) throw new KeyError("privateKey", severalKeys);
  const { der = Buffer.alloc(0), encryptedPem } = keys[0] ?? {};
  if (encryptedPem !== undefined && passphrase === undefined)
    throw new KeyError("privateKey", `This key is encrypted. ${addPassphrase}`);
  const inputs: PrivateKeyInput[] =
    encryptedPem === undefined
      ? (["pkcs8", "pkcs1", "sec1"] as const).map((type) => ({ key: der, format: "der", type }))
      : [{ key: encryptedPem, passphrase }];
  for (const input of inputs) {
    try {
      return createPrivateKey(input);
    } catch {
      // The next form may fit. If none does, the errors below say what to do.
    }
  }
  if (encryptedPem !== undefined) {
    const advice =
      "Check its variable or file. If it is right, encrypt the key with a current cipher (openssl pkey -aes256).";
    throw new KeyError("passphrase", `This passphrase does not decrypt the key. ${advice}`);
  }
  throw new KeyError(
    "privateKey",
    blocks.some(({ kind }) => kind === "pkcs12")
      ? "This is a PKCS#12 file (.pfx, .p12). Give it as `pfx`, in place of `certificate` and `privateKey`."
      : "This holds no private key that can be read. Give PKCS#1 or PKCS#8, as { file: PATH } or { env: NAME }.",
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

/** The certificates and the unencrypted key of a PKCS#12 file, each as PEM. An empty passphrase is none. */
export async function unpackPfx(
  text: string,
  passphrase: string,
): Promise<{ certificate: string; privateKey: string }> {
  const [file, another] = blocksIn(text).filter(({ kind }) => kind === "pkcs12");
  if (!file?.der || another) {
    const advice = "Give one as { file: PATH }, or its base64. PEM goes in `certificate` and `privateKey`.";
    throw new KeyError("pfx", `This is not one PKCS#12 file (.pfx, .p12). ${advice}`);
  }
  // The library is large, and few documents need it.
  const { default: forge } = await import("node-forge");
  const { asn1, pki } = forge;
  const bags = openPfx(forge, file.der, passphrase).safeContents.flatMap(({ safeBags }) => safeBags);
  const encode = (label: string, value: Forge.asn1.Asn1): string =>
    toPem(label, Buffer.from(asn1.toDer(value).getBytes(), "latin1"));
  // The library parses only what has an RSA key, and leaves the rest as ASN.1.
  const certificates = bags
    .filter(({ type }) => type === pki.oids.certBag)
    .map((bag) => encode("CERTIFICATE", bag.cert ? asSigned(pki.certificateToAsn1(bag.cert)) : bag.asn1));
  const [privateKey, otherKey] = bags
    .filter(({ type }) => type !== pki.oids.certBag)
    .map((bag) => (bag.key ? pki.privateKeyToPem(bag.key) : encode("PRIVATE KEY", bag.asn1)));
  if (otherKey !== undefined) throw new KeyError("pfx", severalKeys);
  if (privateKey === undefined || certificates.length === 0) {
    const missing = privateKey === undefined ? "private key" : "certificate";
    throw new KeyError("pfx", `This file holds no ${missing}. Export it again, with the certificate and its key.`);
  }
  const chain = readChainFile(certificates.join(""));
  return { certificate: chain.map(({ pem }) => `${pem.trimEnd()}\n`).join(""), privateKey };
}

/** The library spells the outer signature algorithm its own way. The signed part has it as the CA wrote it (RFC 5280). */
function asSigned(certificate: Forge.asn1.Asn1): Forge.asn1.Asn1 {
  const parts = certificate.value as Forge.asn1.Asn1[];
  const sequenceType: number = 16;
  const algorithm = (parts[0]?.value as Forge.asn1.Asn1[]).find(({ type }) => sequenceType === Number(type));
  return algorithm ? { ...certificate, value: parts.with(1, algorithm) } : certificate;
}

function openPfx(forge: typeof Forge, der: Buffer, passphrase: string): Forge.pkcs12.Pkcs12Pfx {
  const failures: string[] = [];
  const open = (password: string | undefined, { checksMac = true } = {}): Forge.pkcs12.Pkcs12Pfx | undefined => {
    try {
      const file = forge.asn1.fromDer(der.toString("latin1"));
      // The third part of the file is its MAC, a checksum that is keyed with the passphrase.
      if (!checksMac) file.value = file.value.slice(0, 2);
      return forge.pkcs12.pkcs12FromAsn1(file, password);
    } catch (error) {
      failures.push(String(error));
      return undefined;
    }
  };
  const isWrongPassphrase = (): boolean => failures.every((failure) => /password\?|Failed to decrypt/.test(failure));
  // Programs differ in whether no passphrase is an empty one, or none at all.
  const opened = passphrase ? open(passphrase) : (open("") ?? open(undefined));
  if (opened) return opened;
  // For AES, the library forgets to encode the passphrase as UTF-8. The first try has checked the MAC, which needs it unencoded.
  const isPastMac = !failures.some((failure) => failure.includes("MAC"));
  const reopened = passphrase && isPastMac && open(forge.util.encodeUtf8(passphrase), { checksMac: false });
  if (reopened) return reopened;
  if (!isWrongPassphrase() || (passphrase && isPastMac)) {
    const advice = "Export it again with AES-256 or 3DES, and a passphrase in ASCII.";
    throw new KeyError(
      "pfx",
      `This file is damaged, or has a cipher that cannot be read, such as RC2-128 or RC4. ${advice}`,
    );
  }
  if (passphrase === "") throw new KeyError("pfx", `This file is encrypted. ${addPassphrase}`);
  throw new KeyError("passphrase", "This passphrase does not open the `pfx`. Check its variable or file.");
}
