// The names in a certificate: its subject, and the host names and addresses that it is good for.
import type { X509Certificate } from "node:crypto";
import { isIP, isIPv4 } from "node:net";
import * as der from "./der.js";

interface NameAttribute {
  name: string;
  value: string;
}

/** A distinguished name in the order in which it is written, the most specific part first. */
export type DistinguishedName = NameAttribute[][];

const tags = { utf8String: 0x0c, printableString: 0x13, ia5String: 0x16, dnsName: 0x82, ipAddress: 0x87 };

const attributeTypes = new Map<string, { identifier: string; tag?: number }>([
  ["CN", { identifier: "2.5.4.3" }],
  ["SERIALNUMBER", { identifier: "2.5.4.5", tag: tags.printableString }],
  ["C", { identifier: "2.5.4.6", tag: tags.printableString }],
  ["L", { identifier: "2.5.4.7" }],
  ["ST", { identifier: "2.5.4.8" }],
  ["STREET", { identifier: "2.5.4.9" }],
  ["O", { identifier: "2.5.4.10" }],
  ["OU", { identifier: "2.5.4.11" }],
  ["UID", { identifier: "0.9.2342.19200300.100.1.1" }],
  ["DC", { identifier: "0.9.2342.19200300.100.1.25", tag: tags.ia5String }],
  ["EMAILADDRESS", { identifier: "1.2.840.113549.1.9.1", tag: tags.ia5String }],
]);

export const attributeNames = [...attributeTypes.keys()];

export function commonName(value: string): DistinguishedName {
  return [[{ name: "CN", value }]];
}

/** Reads a name as RFC 4514 writes it. A part without `=` gets an empty value. */
export function parseName(text: string): DistinguishedName {
  return splitAt(",", text).map((part) =>
    splitAt("+", part).map((attribute) => {
      const [name = "", ...value] = attribute.split("=");
      return { name: name.trim(), value: withoutEscapes(value.join("=")) };
    }),
  );
}

/** Splits at each separator that is not escaped with a backslash. */
function splitAt(separator: "," | "+", text: string): string[] {
  return text.match(new RegExp(String.raw`(?:\\.|[^${separator}])+`, "gs")) ?? [];
}

/** A backslash stands before a special character, or before the two hexadecimal digits of one byte of UTF-8. */
function withoutEscapes(value: string): string {
  return value
    .replace(/^ +|(?<!\\) +$/g, "")
    .replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, bytes: string | undefined, character: string) =>
      bytes === undefined ? character : Buffer.from(bytes.replaceAll("\\", ""), "hex").toString(),
    );
}

/** A certificate holds the parts of a name the other way round, from the root down. */
export function encodeName(name: DistinguishedName): Buffer {
  const encodePart = (part: NameAttribute[]): Buffer =>
    der.set(...part.map(encodeAttribute).sort((first, second) => first.compare(second)));
  return der.sequence(...name.toReversed().map(encodePart));
}

function encodeAttribute({ name, value }: NameAttribute): Buffer {
  const type = attributeTypes.get(name.toUpperCase());
  if (!type) throw new Error(`A name has no attribute "${name}". Use one of: ${attributeNames.join(", ")}.`);
  const { identifier, tag = tags.utf8String } = type;
  return der.sequence(der.objectIdentifier(identifier), der.tagged(tag, Buffer.from(value)));
}

/** The host names and IP addresses among a certificate's alternative names. */
export function hostsOf({ subjectAltName = "" }: X509Certificate): string[] {
  return subjectAltName.split(", ").flatMap((entry) => /^(?:DNS|IP Address):(.+)$/.exec(entry)?.[1] ?? []);
}

export function encodeHosts(hosts: readonly string[]): Buffer {
  const encodeHost = (host: string): Buffer =>
    isIP(host) ? der.tagged(tags.ipAddress, addressBytes(host)) : der.tagged(tags.dnsName, Buffer.from(host));
  return der.sequence(...hosts.map(encodeHost));
}

function addressBytes(address: string): Buffer {
  if (isIPv4(address)) return Buffer.from(address.split(".").map(Number));
  // A URL writes an IPv6 address in hexadecimal alone, even if it was given with an IPv4 address at its end.
  const hexadecimal = new URL(`http://[${address}]`).hostname.slice(1, -1);
  // `::` stands for as many zeros as are needed to make 32 digits.
  const [start = "", end = ""] = hexadecimal.split("::").map((part) =>
    part
      .split(":")
      .map((group) => group.padStart(4, "0"))
      .join(""),
  );
  return Buffer.from(start + end.padStart(32 - start.length, "0"), "hex");
}
