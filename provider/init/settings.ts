// Checks what `init` was given, before anything is asked or contacted.
import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import { dirname, isAbsolute, relative, sep } from "node:path";
import type { Reference } from "../../schema/fields.js";
import { decodeText, megabyte, readBytes } from "../config/files.js";
import { forms, noProxy, readProxyUrl } from "../config/forms.js";
import { readCertificates } from "../formats/certificate.js";
import { InputError } from "../formats/input-error.js";
import { locate } from "../formats/io.js";
import { addressesInFile, addressesInLine, controllerUrl, type WrittenAddress } from "./address-list.js";

export interface InitFlags {
  addresses?: string;
  out: string;
  username: string;
  ca?: string;
  fingerprint?: string[];
  proxy?: string;
  concurrency: number;
  verbose?: boolean;
}

/** What decides whether a controller's certificate is trusted. */
type TrustSource =
  | { kind: "ca"; pem: string; reference: Reference }
  | { kind: "fingerprints"; fingerprints: string[] }
  | { kind: "person" };

/** The flags, with the files that they name read. */
export interface Settings extends Pick<InitFlags, "out" | "username"> {
  urls: string[];
  trust: TrustSource;
  /** The proxy's URL, which may hold a password. */
  proxy?: string;
}

export function readSettings(addresses: string[], flags: InitFlags): Settings {
  const { out, username, proxy = noProxy } = flags;
  if (username.trim() === "") throw new InitError("--username is empty. Give a local user, or user@domain.");
  return {
    urls: readAddresses(addresses, flags.addresses),
    trust: readTrustSource(flags),
    proxy: proxy === noProxy ? undefined : withPlace("--proxy", () => readProxyUrl(proxy)),
    out,
    username,
  };
}

/** The controllers' URLs, each once. No message quotes an address, since a slip may have put a password there. */
function readAddresses(given: string[], file: string | undefined): string[] {
  const written = [
    ...given.flatMap((text, index) => addressesInLine(text, `Address ${index + 1}`)),
    ...(file === undefined ? [] : readAddressFile(file)),
  ];
  const listFile = given.find(isFile);
  if (listFile !== undefined) {
    const advice = `To read addresses from it, give --addresses ${listFile}. For a host of that name, add its port.`;
    throw new InitError(`${listFile} is a file. ${advice}`);
  }
  const urls = written.flatMap((address) => withPlace(address.place, () => controllerUrl(address)));
  if (urls.length > 0) return [...new Set(urls)];
  const cause = file === undefined ? "No address was given" : `${file} holds no address`;
  throw new InitError(`${cause}. Name each controller: init lab-01-a.example.com lab-01-b.example.com`);
}

function readTrustSource({ ca, fingerprint, out }: InitFlags): TrustSource {
  if (ca !== undefined && fingerprint) throw new InitError("Give only one of --ca and --fingerprint.");
  if (ca !== undefined) {
    const certificates = withPlace(`--ca ${ca}`, () => readCertificates(readBytes(ca, 2 * megabyte)));
    const pem = certificates.map((certificate) => `${certificate.pem.trimEnd()}\n`).join("");
    // A pipe cannot be read again, so the document gets the certificates themselves.
    const canBeReadAgain = isFile(ca) && !ca.startsWith("/dev/");
    return { kind: "ca", pem, reference: canBeReadAgain ? { file: pathFromDocument(ca, out) } : pem };
  }
  if (!fingerprint) return { kind: "person" };
  const fingerprints = fingerprint
    .flatMap((list) => list.split(","))
    .flatMap((text, index) => withPlace(`--fingerprint number ${index + 1}`, () => forms.fingerprint(text)));
  return { kind: "fingerprints", fingerprints };
}

function readAddressFile(file: string): WrittenAddress[] {
  return withPlace(`--addresses ${file}`, () => {
    const bytes = readBytes(file, megabyte);
    // Excel saves in a code page, whose bytes become U+FFFD here. No address may hold that, but other columns may.
    return addressesInFile(isUtf8(bytes) || bytes.includes(0) ? decodeText(bytes) : bytes.toString(), file);
  });
}

/** A relative path moves with the document, but a path such as /etc/ssl/arrays.pem is meant to stay where it is. */
function pathFromDocument(path: string, document: string): string {
  const steps = relative(dirname(locate(document)), locate(path)).split(sep);
  return isAbsolute(path) && steps[0] === ".." ? path : steps.join("/");
}

function isFile(path: string): boolean {
  try {
    return statSync(locate(path)).isFile();
  } catch {
    return false;
  }
}

/** Puts the flag or the line at fault before the message of a refused input. */
function withPlace<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new InitError(`${place}: ${error.message}`) : error;
  }
}

/** `init` cannot go on, and has written nothing. The message gives the cause and the next step. */
export class InitError extends Error {
  override readonly name = "InitError";
}
