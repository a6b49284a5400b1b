// A certificate signing request (CSR, PKCS#10) asks a CA to certify one public key. This reads one, and chooses its names.
import { createPublicKey, type KeyObject } from "node:crypto";
import { isIP } from "node:net";
import { blocksIn, elementsIn, firstElement, toPem } from "./pem.js";
import { isDn, valuesInDn } from "./dn.js";
import { InputError } from "./input-error.js";

export interface SigningRequest {
  /** One block, written afresh, under the label that CAs expect. */
  pem: string;
  publicKey: KeyObject;
}

/** The request in a file of PEM or DER. Nothing, if the file holds none. */
export function readSigningRequest(file: Uint8Array): SigningRequest | undefined {
  const der = blocksIn(file).find(({ kind }) => kind === "request")?.der;
  const request = der && firstElement(der);
  const signedPart = request && firstElement(request.content);
  // The fields are the version, the subject, the public key and the attributes.
  const keyField = signedPart && elementsIn(signedPart.content)?.[2];
  const publicKey = keyField && readPublicKey(keyField.whole);
  if (!request || !publicKey) return undefined;
  return { pem: toPem("CERTIFICATE REQUEST", request.whole), publicKey };
}

function readPublicKey(der: Buffer): KeyObject | undefined {
  try {
    return createPublicKey({ key: der, format: "der", type: "spki" });
  } catch {
    return undefined;
  }
}

/** The names that a controller asks a CA to certify: the subject, and the alternative names that clients check. */
export interface CertificateNames {
  /** A distinguished name. */
  subject: string;
  /** Host names and IP addresses. */
  alternativeNames: string[];
}

/** The limit of RFC 5280. */
const maxCommonNameLength = 64;
const hostName = /^(?=.{1,253}$)(?:(?!-)[A-Za-z\d-]{1,63}(?<!-)(?:\.(?!$)|$))+$/;
const noWildcard = "A controller's request takes no wildcard. Give each name in full.";

/** Checks a subject that a user wrote. It need not have a common name (CN). */
export function readSubject(written: string): string {
  const text = fromOpenSslForm(written);
  if (/\p{Cc}/u.test(text) || !isDn(text))
    throw new InputError('Write it like "CN=lab-01-a.example.com,O=Example,C=US", with \\, for a comma in a value.');
  const [commonName, another] = valuesInDn(text, "CN");
  if (another !== undefined) throw new InputError("Give one CN. Further names of the controller go in --name.");
  if (commonName?.includes("*")) throw new InputError(noWildcard);
  if (commonName === "" || (commonName ?? "").length > maxCommonNameLength)
    throw new InputError(`Give a CN of 1 to ${maxCommonNameLength} characters.`);
  return text.trim();
}

/**
 * Turns OpenSSL's `/C=US/O=Example` into `O=Example,C=US`, which is the same name: a DN has the most general part last.
 * A slash that no attribute follows is part of a value, as in `O=Example A/S`.
 */
function fromOpenSslForm(written: string): string {
  const separator = /(?<!\\)\/(?= *[a-z][a-z\d]* *=)/i;
  const text = written.trim();
  if (!separator.test(text)) return written;
  if (!text.startsWith("/") && /(?<!\\), *[a-z]+ *=/i.test(text)) {
    const advice = 'Write it like "CN=lab-01-a.example.com,O=Example,C=US", with \\2F for such a slash in a value.';
    throw new InputError(`Both commas and slashes divide this. ${advice}`);
  }
  const parts = text.replace(/^\/+|(?<!\\)\/$/g, "").split(separator);
  const escaped = parts.map((part) => part.replace(/\\(.)/g, "$1").replace(/[,;+"\\<>]/g, "\\$&"));
  return escaped.reverse().join(",");
}

/** Checks an alternative name that a user wrote. */
export function readAlternativeName(text: string): string {
  if (text.includes("*")) throw new InputError(noWildcard);
  if (!isHost(text))
    throw new InputError("Give one host name in ASCII or one IP address, without https:// and without a port.");
  return text.toLowerCase();
}

/**
 * The controller's address is always an alternative name, since this tool connects by it. It is also the common name,
 * unless the subject has one. Clients ignore the common name, so one that is a host name is an alternative name too.
 */
export function namesFor(controllerUrl: string, subject?: string, furtherNames: string[] = []): CertificateNames {
  const address = new URL(controllerUrl).hostname.replace(/^\[|\]$|\.$/g, "");
  const [commonName] = valuesInDn(subject ?? "", "CN");
  if (commonName === undefined && address.length > maxCommonNameLength) {
    const cause = `${address} is longer than the ${maxCommonNameLength} characters of a common name.`;
    throw new InputError(`${cause} Give a shorter CN with --subject.`);
  }
  const commonHost = commonName?.includes(".") && isHost(commonName) ? [commonName.toLowerCase()] : [];
  return {
    subject: [commonName === undefined && `CN=${address}`, subject].filter(Boolean).join(","),
    alternativeNames: [...new Set([address, ...commonHost, ...furtherNames])],
  };
}

/** A name that ends in a number is a mistyped IP address. */
function isHost(text: string): boolean {
  return isIP(text) !== 0 ? !text.includes("%") : hostName.test(text) && !/(?:^|\.)\d+$/.test(text);
}

/** On Node 20, `equals` leaves an error behind in OpenSSL if the types differ, and the next key that is read fails with it. */
export function isSameKey(one: KeyObject | undefined, other: KeyObject): boolean {
  return one !== undefined && one.asymmetricKeyType === other.asymmetricKeyType && one.equals(other);
}
