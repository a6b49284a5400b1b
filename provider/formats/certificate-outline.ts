// Early firmware lists no fingerprints. All that it tells of a certificate is its outline: subject, issuer and validity.
// Two certificates with different keys can share one, so an outline shows less than a fingerprint does.
import { X509Certificate } from "node:crypto";
import { memoise } from "./cache.js";
import { unescapeValue } from "./dn.js";

export interface ListedCertificate {
  /** As the array prints it. */
  subject: string;
  issuer: string;
  validFrom: Date;
  validTo: Date;
}

/** Sets an outline apart in a list that may also hold fingerprints. */
const prefix = "outline ";

/** One attribute of a printed name. Java quotes a value that holds punctuation, or escapes it with a backslash. */
const attribute = /[^=,+]+=\s*(?:"((?:\\.|[^"\\])*)"|((?:\\.|[^,+\\])*))/gs;

export function outlineOfListed({ subject, issuer, validFrom, validTo }: ListedCertificate): string {
  return outline(valuesOfPrintedName(subject), valuesOfPrintedName(issuer), validFrom, validTo);
}

export const outlineOfPem = memoise((pem): string => {
  const certificate = new X509Certificate(pem);
  const { subject, issuer } = certificate.toLegacyObject();
  const { validFrom, validTo } = certificate;
  return outline(valuesOfName(subject), valuesOfName(issuer), new Date(validFrom), new Date(validTo));
});

/** Whether a trust store's list holds this certificate's outline. The certificate is parsed only if it holds any. */
export function isListedByOutline(pem: string, listed: ReadonlySet<string>): boolean {
  if (![...listed].some((entry) => entry.startsWith(prefix))) return false;
  try {
    return listed.has(outlineOfPem(pem));
  } catch {
    // A machine's bundle of CAs may hold a block that cannot be parsed, and no array trusts such a one.
    return false;
  }
}

/** Programs disagree on the order of a name's parts and on what they call each, so only the values count. */
function outline(subject: string[], issuer: string[], validFrom: Date, validTo: Date): string {
  const sorted = (values: string[]): string[] => values.map((value) => value.trim()).sort();
  const seconds = (time: Date): number => Math.floor(time.getTime() / 1000);
  return prefix + JSON.stringify([sorted(subject), sorted(issuer), seconds(validFrom), seconds(validTo)]);
}

/** Node gives a list for an attribute that is repeated, and nothing for an empty name. */
function valuesOfName(name: object | undefined): string[] {
  return Object.values(name ?? {})
    .flat()
    .map(String);
}

function valuesOfPrintedName(name: string): string[] {
  return [...name.matchAll(attribute)].map(([, quoted, plain = ""]) => {
    const encoded = /^#(?:0c|13|16)[0-7][\da-f]((?:[\da-f]{2})*)\s*$/i.exec(plain)?.[1];
    // In the form of RFC 2253, an attribute such as an e-mail address is printed as its DER, in hex.
    if (encoded !== undefined) return Buffer.from(encoded, "hex").toString();
    return unescapeValue(quoted ?? plain);
  });
}
