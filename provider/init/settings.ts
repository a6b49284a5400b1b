// What each step of `init` is given: its flags, which are checked before anything is asked or contacted, and a front
// end. The steps decide, and the front end asks the questions and prints.
import { statSync } from "node:fs";
import { dirname, isAbsolute, relative, sep } from "node:path";
import type { Reference } from "../../schema/fields.js";
import { decodeAnyText, megabyte, readBytes } from "../config/files.js";
import { forms, noProxy, readProxyUrl } from "../config/forms.js";
import type { Session } from "../engine/session.js";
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
    // Excel saves in a code page, whose bytes become U+FFFD here. No address may hold that, but other columns may.
    return addressesInFile(decodeAnyText(readBytes(file, megabyte)), file);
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

export interface InitContext {
  settings: Settings;
  /** The variables of the process, without any password that is typed. */
  env: NodeJS.ProcessEnv;
  frontEnd: FrontEnd;
  session: Session;
}

export interface FrontEnd {
  /** Whether a person is there to answer questions. */
  canAsk: boolean;
  askYesOrNo(question: string): Promise<boolean>;
  askPassword(question: string): Promise<string>;
  say(text: string): void;
  showCertificate(certificate: SeenCertificate): void;
  /** Reports an address or an array that does not get into the document. */
  leaveOut(name: string, reason: string): void;
  /** Starts to catch Ctrl-C, so that the run can log out. Until this is called, Ctrl-C ends the process at once. */
  catchInterrupt(): AbortSignal;
  /** Returns a function to call each time that an array has been read. */
  showProgress(total: number): () => void;
}

/** The certificate that an address showed in a handshake. Whoever answers there has chosen its texts. */
export interface SeenCertificate {
  url: string;
  /** SHA-256, as `AB:CD:…`. */
  fingerprint: string;
  subject: string;
  issuer: string;
  validTo: string;
  /** OpenSSL's reason, if a CA was given and the certificate does not pass. */
  refusalByCa?: string;
}
