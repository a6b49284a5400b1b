// A reference is `{ env: NAME }`, `{ file: PATH }`, `{ secret: NAME }` or the text itself, in a field that takes a secret or
// a file's content.
import { isUtf8 } from "node:buffer";
import { X509Certificate } from "node:crypto";
import { resolve } from "node:path";
import type { Content, JsonSchema } from "../../schema/json-schema.js";
import { damagedLines, readAuthorizedKeys } from "../formats/authorized-keys.js";
import { getOrCreate } from "../formats/cache.js";
import { readCertificates, type Certificate } from "../formats/certificate.js";
import { withoutEncodingMarks } from "../formats/pem.js";
import { InputError } from "../formats/input-error.js";
import { currentIo, locate } from "../formats/io.js";
import { unread } from "../formats/secrets.js";
import { isDue, readChainFile } from "../formats/server-certificate.js";
import { hasArrayName, listReferences } from "./array-names.js";
import {
  couldBeName,
  decodeText,
  hasFileExtension,
  looksLikeFileName,
  megabyte,
  namesExistingFile,
  readBytes,
  referenceTo,
} from "./files.js";
import { describePlaceholder, looksLikePlaceholder } from "./yaml/slips.js";
import type { Problems } from "./problems.js";
import { checkSecretName, fetchSecret } from "./secrets-command.js";
import { childOf, entriesOf, valueOf, type Origin, type Tree } from "./tree.js";

const maxFileBytes = 2 * megabyte;
const expiryWarningMs = 30 * 24 * 60 * 60 * 1000;

export interface Sources {
  /** The folder that `{ file }` paths start from. */
  folder: string;
  env: NodeJS.ProcessEnv;
  /** False leaves secrets and the whole vault unread, for checking a document where they are not at hand. */
  secrets: boolean;
  /** Without `secrets`, still fetches the certificates and texts that are kept in the vault. */
  textsFromVault?: boolean;
  /** False where a plain string may well be a secret kept elsewhere, as in a Pulumi program. */
  warnOfPlainSecrets: boolean;
  /** For an untrusted document. No variable is read, and a file is read only if this gives a path for its name. */
  admitFile?: (written: string) => string | undefined;
}

/** What came of reading a reference. The messages hold for every place that has this reference. */
interface Outcome {
  text?: string;
  error?: string;
  warnings: string[];
}

/** Outcomes by the kind of reference, and then by its path, name or text. That may be long, so it is not joined into one key. */
export type Outcomes = Map<string, Map<unknown, Promise<Outcome>>>;

/** Reads what references name. Each file, variable and text is read and checked once, however many arrays have it. */
export class References {
  readonly #reported = new Map<Outcome, Set<Origin>>();

  /** Readers with the same `sources` may share their `outcomes`. */
  constructor(
    private readonly sources: Sources,
    private readonly problems: Problems,
    private readonly outcomes: Outcomes = new Map(),
  ) {}

  get readsSecrets(): boolean {
    return this.sources.secrets;
  }

  /** Starts to fetch what the tree needs from the vault, so that `read` does not wait for one secret after another. */
  fetchAhead(tree: Tree, schema: JsonSchema): void {
    if (!this.sources.secrets) return;
    for (const [reference] of listReferences(tree, schema)) {
      const [form, name] = identify(reference);
      if (form !== "secret" || typeof name !== "string" || hasArrayName(name)) continue;
      // `read` gets the same failure, and reports it at its place.
      fetchSecret(name, this.sources.env).catch(() => undefined);
    }
  }

  /** Returns the checked text. If it cannot be read or is invalid, reports why and returns undefined. */
  async read(reference: Tree, content: Content | "key"): Promise<string | undefined> {
    const [form, written] = identify(reference);
    const ofKind = getOrCreate(this.outcomes, `${content} ${form}`, () => new Map<unknown, Promise<Outcome>>());
    const outcome = await getOrCreate(ofKind, written, () => new Reading(this.sources).read(reference, content));

    const places = getOrCreate(this.#reported, outcome, () => new Set<Origin>());
    if (places.has(reference.origin)) return outcome.text;
    places.add(reference.origin);
    for (const warning of outcome.warnings) this.problems.warn(reference.origin, warning);
    if (outcome.error !== undefined) this.problems.error(reference.origin, outcome.error);
    return outcome.text;
  }
}

/** How a reference is written, and its path, name or text. Two that agree in both have the same outcome. */
function identify(reference: Tree): [form: string, written: unknown] {
  if (reference.kind === "scalar") return [reference.typed === undefined ? "quoted" : "unquoted", reference.value];
  const [[form, named] = ["env", reference]] = entriesOf(reference);
  return [form, valueOf(named)];
}

/** The reading of one reference. */
class Reading {
  readonly #warnings: string[] = [];

  constructor(private readonly sources: Sources) {}

  async read(reference: Tree, content: Content | "key"): Promise<Outcome> {
    try {
      return { text: await this.#readContent(reference, content), warnings: this.#warnings };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { error: error.message, warnings: this.#warnings };
    }
  }

  async #readContent(reference: Tree, content: Content | "key"): Promise<string> {
    this.#checkName(reference);
    if (content === "secret") return this.#readSecret(reference, (bytes) => decodePassword(bytes, reference));
    if (content === "username") return this.#readUsername(reference);
    if (content === "key" || content === "pfx") return this.#readSecret(reference, decodeKeyFile);
    const raw = await this.#readIfAdmitted(reference);
    if (raw === undefined) return unread;
    if (content === "publicKeys") return this.#readPublicKeys(raw);
    if (typeof raw === "string" && content === "text") this.#checkIsMeantAsText(reference, raw.trim());
    else if (typeof raw === "string") refuseNameForContent(reference, raw.trim(), content);
    if (content === "certificates" || content === "chain") {
      const certificates = content === "chain" ? readChainFile(raw) : readCertificates(raw);
      this.#warnOfExpiry(certificates);
      return certificates.map(({ pem }) => `${pem.trimEnd()}\n`).join("");
    }
    const text = typeof raw === "string" ? raw : decodeText(raw);
    if (content === "metadata") await this.#checkMetadata(text);
    return text;
  }

  /** These faults show without reading anything, so `validate --no-secrets` and `diff` find them too. */
  #checkName(reference: Tree): void {
    const [form, name] = identify(reference);
    if (reference.kind === "scalar" || typeof name !== "string") return;
    if (form === "secret") checkSecretName(name);
    if (hasArrayName(name))
      throw new InputError(
        "{array} and {ARRAY} work only in a document, in a name that is no Output. Write the name out.",
      );
  }

  /** A user's name is kept with the password, so a job that has no secrets lacks it too. */
  async #readUsername(reference: Tree): Promise<string> {
    if (reference.kind !== "scalar" && !this.sources.secrets) return unread;
    const raw = await this.#readRaw(reference);
    const username = typeof raw === "string" ? raw : decodeLine(raw);
    if (username === "") throw new InputError("This must not be empty.");
    if (/[\r\n]/.test(username)) throw new InputError("This holds a line break. Give only the user's name.");
    return username;
  }

  #readPublicKeys(raw: string | Uint8Array): string {
    const text = typeof raw === "string" ? raw : decodePublicKeys(raw);
    const keys = readAuthorizedKeys(text);
    for (const line of damagedLines(text))
      this.#warnings.push(`The key on line ${line} of the keys looks cut off or damaged. Copy it again.`);
    return keys;
  }

  async #checkMetadata(text: string): Promise<void> {
    // The XML parser is loaded only for a document that has metadata, which keeps start-up short.
    const { parseMetadata } = await import("../formats/metadata.js");
    const { signingCertificates, validUntil } = await parseMetadata(text);
    this.#warnOfExpiry(signingCertificates);
    const expiry = validUntil && describeExpiry(validUntil);
    if (!expiry) return;
    const consequence = "Expired metadata is still compared, but is not uploaded, and SAML is not enabled with it.";
    const advice = "Download it from the identity provider again.";
    this.#warnings.push(`This metadata ${expiry} (validUntil). ${consequence} ${advice}`);
  }

  /**
   * Catches a file's name where a banner's text belongs. Any text is a valid banner, so this is an error only if the
   * file exists and the name has no quotes.
   */
  #checkIsMeantAsText(reference: Tree, text: string): void {
    const isUnquoted = reference.kind === "scalar" && reference.typed !== undefined;
    const fileExists = isUnquoted && !this.sources.admitFile && namesExistingFile(text, this.sources.folder);
    const advice = `To use what the file holds, write ${referenceTo(text)}.`;
    if (fileExists && (looksLikeFileName(text) || hasFileExtension(text))) {
      throw new InputError(`This is the name of a file. ${advice} To show the name itself, quote it.`);
    }
    if (fileExists || looksLikeFileName(text)) {
      this.#warnings.push(`This looks like the name of a file, and the name itself is shown. ${advice}`);
    } else if (looksLikePlaceholder(text)) {
      this.#warnings.push(`This is shown as it is written. ${describePlaceholder()}`);
    }
  }

  async #readSecret(reference: Tree, decodeFile: (bytes: Uint8Array) => string): Promise<string> {
    const isPlain = reference.kind === "scalar" && reference.value !== "" && reference.value !== unread;
    if (isPlain && this.sources.warnOfPlainSecrets) this.#warnings.push(describePlainSecret(String(reference.value)));
    if (!this.sources.secrets) return unread;
    const raw = await this.#readRaw(reference, { isSecret: true });
    return typeof raw === "string" ? raw : decodeFile(raw);
  }

  async #readIfAdmitted(reference: Tree): Promise<string | Uint8Array | undefined> {
    const { admitFile, secrets, textsFromVault } = this.sources;
    if (!secrets && !textsFromVault && childOf(reference, "secret")) return undefined;
    if (!admitFile || reference.kind === "scalar") return this.#readRaw(reference);
    const [written] = filesNamedIn(reference);
    const path = written === undefined ? undefined : admitFile(written);
    return path === undefined ? undefined : readBytes(path, maxFileBytes, written);
  }

  async #readRaw(reference: Tree, { isSecret = false } = {}): Promise<string | Uint8Array> {
    if (reference.kind === "scalar") return String(reference.value);
    const [form, written] = identify(reference);
    const name = String(written);
    if (form === "file") return this.#readFile(name, isSecret);
    if (form === "secret") return fetchSecret(name, this.sources.env);
    // Someone may have put the secret itself where its name belongs, so only a valid name is ever repeated.
    if (!/^[A-Za-z_][\w.-]*$/.test(name)) throw new InputError("`env` takes the name of a variable, without $.");
    currentIo().checkVariable?.(name);
    const value = Object.hasOwn(this.sources.env, name) ? this.sources.env[name] : undefined;
    if (value === undefined) throw new InputError(`The environment variable ${name} is not set. Set it and run again.`);
    return value;
  }

  /** A template may have put the secret itself where its file's name belongs, so only what reads as a name is repeated. */
  #readFile(written: string, isSecret: boolean): Uint8Array {
    const path = resolve(locate(this.sources.folder), written);
    const name = isSecret && !looksLikeFileName(written) ? "The file that is named here" : path;
    return readBytes(path, maxFileBytes, name);
  }

  #warnOfExpiry(certificates: Certificate[]): void {
    for (const { subject, notAfter, pem } of certificates) {
      const expiry = describeExpiry(notAfter);
      if (!expiry) continue;
      // A leaf may be meant to last only days. Replacing a CA takes its time, however short its life is.
      const certificate = new X509Certificate(pem);
      if (certificate.ca || isDue(certificate, new Date()))
        this.#warnings.push(`The certificate "${subject}" ${expiry}. Get its successor.`);
    }
  }
}

/** The paths of all `{ file }` references in a document, as they are written, whether or not this run reads them. */
export function filesNamedIn(tree: Tree | undefined): string[] {
  const file = childOf(tree, "file");
  if (file?.kind === "scalar") return [String(file.value)];
  return (tree?.kind === "list" ? tree.items : [...entriesOf(tree).values()]).flatMap(filesNamedIn);
}

/** Editors and programs end what they write with a line break, which is no part of the value. */
function decodeLine(bytes: Uint8Array): string {
  return decodeText(bytes).replace(/\r?\n$/, "");
}

/** A program may print a greeting, notes or colours with the secret. Trying that as a password would cost a login. */
function decodePassword(bytes: Uint8Array, reference: Tree): string {
  const text = decodeLine(bytes);
  const [form, name] = identify(reference);
  if (form !== "secret" || !/(?!\t)\p{Cc}/u.test(text)) return text;
  const junk = /[\r\n]/.test(text) ? "more than one line" : "a control character, such as a colour code,";
  throw new InputError(
    `The secrets command printed ${junk} for the secret "${String(name)}". Have it print only the secret itself.`,
  );
}

/** The file of a key or a pfx. One that is not UTF-8 text, such as DER or a join of encodings, is carried as base64 of all its bytes. */
function decodeKeyFile(bytes: Uint8Array): string {
  return isUtf8(bytes) && !bytes.includes(0) ? decodeText(bytes) : Buffer.from(bytes).toString("base64");
}

/** Public keys are ASCII but for their comments. So a file of several people's keys is read line by line, each in its encoding. */
function decodePublicKeys(bytes: Uint8Array): string {
  const latin1 = Buffer.from(bytes).toString("latin1");
  // Every key begins with AAAA. A file without those bytes in a row is all UTF-16, or holds no key.
  if (!latin1.includes("AAAA")) return decodeText(bytes);
  const lines = withoutEncodingMarks(latin1).split("\n");
  const decode = (line: Buffer): string => line.toString(isUtf8(line) ? "utf8" : "latin1");
  return lines.map((line) => decode(Buffer.from(line, "latin1"))).join("\n");
}

/** The warning quotes no part of the text, even if it looks like a name, because the text is used as the secret. */
function describePlainSecret(text: string): string {
  const asWritten = "This secret is in plain text, and is used as it is written.";
  if (looksLikePlaceholder(text)) return `${asWritten} ${describePlaceholder()}`;
  if (looksLikeFileName(text)) return `${asWritten} If it names a file, write { file: PATH }.`;
  return "This secret is in plain text. Use { env: NAME } or { file: PATH }.";
}

/** Refuses one short line in place of certificates or metadata, since it is probably a path, a URL or a variable. */
function refuseNameForContent(reference: Tree, text: string, content: Content): void {
  if (!couldBeName(text)) return;
  const wanted = content === "metadata" ? "the metadata itself" : "the certificates themselves";
  const file = referenceTo(hasFileExtension(text) ? text : "PATH");
  if (reference.kind !== "scalar")
    throw new InputError(`The variable must hold ${wanted}. To read a file, write ${file}.`);
  if (looksLikePlaceholder(text)) throw new InputError(describePlaceholder());
  if (/^https?:\/\//i.test(text))
    throw new InputError(`Nothing is fetched from an address. Download it, and write ${file}.`);
  throw new InputError(`Text here must be ${wanted}. To read a file, write ${file}.`);
}

/** `expires on 2027-01-05`, or nothing while the end is too far off for a warning. */
function describeExpiry(end: Date): string | undefined {
  const left = end.getTime() - Date.now();
  if (left > expiryWarningMs) return undefined;
  return `${left <= 0 ? "expired" : "expires"} on ${end.toISOString().slice(0, 10)}`;
}
