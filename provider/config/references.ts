import { resolve } from "node:path";
import type { Content } from "../../schema/json-schema.js";
import { readCertificates, type Certificate } from "../identity/certificate.js";
import { InputError } from "../identity/errors.js";
import { decodeText, megabyte, readBytes } from "./files.js";
import type { Problems } from "./problems.js";
import { entriesOf, valueOf, type Tree } from "./tree.js";

const maxFileBytes = 2 * megabyte;
const expiryWarningMs = 30 * 24 * 60 * 60 * 1000;

export interface Sources {
  /** The folder that `{ file }` paths start from. */
  folder: string;
  env: NodeJS.ProcessEnv;
  /** False leaves secrets unread, for checking a document where they are not at hand. */
  secrets: boolean;
  /** False where a plain string may well be a secret kept elsewhere, as in a Pulumi program. */
  warnOfPlainSecrets: boolean;
}

/** Reads what references name. Arrays that share a profile share its references, so each is read once. */
export class References {
  readonly #read = new Map<Tree, string | undefined>();

  constructor(
    private readonly sources: Sources,
    private readonly problems: Problems,
  ) {}

  get readsSecrets(): boolean {
    return this.sources.secrets;
  }

  /** The checked text, or nothing after reporting why not. */
  async read(reference: Tree, content: Content): Promise<string | undefined> {
    if (!this.#read.has(reference)) {
      try {
        this.#read.set(reference, await this.#content(reference, content));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.problems.error(reference.origin, error.message);
        this.#read.set(reference, undefined);
      }
    }
    return this.#read.get(reference);
  }

  async #content(reference: Tree, content: Content): Promise<string> {
    if (content === "secret") return this.#secret(reference);
    const raw = this.#raw(reference);
    if (content === "certificates") {
      const certificates = readCertificates(raw);
      this.#warnOfExpiry(reference, certificates);
      return certificates.map(({ pem }) => `${pem.trimEnd()}\n`).join("");
    }
    const text = typeof raw === "string" ? raw : decodeText(raw);
    if (content === "metadata") {
      const { parseMetadata } = await import("../identity/metadata.js");
      const { signingCertificates, validUntil } = await parseMetadata(text);
      this.#warnOfExpiry(reference, signingCertificates);
      const expiry = validUntil && describeExpiry(validUntil);
      if (expiry) {
        const consequence = "Expired metadata is still compared, but is not uploaded, and SAML is not enabled with it.";
        const advice = "Download it from the identity provider again.";
        this.problems.warn(reference.origin, `This metadata ${expiry} (validUntil). ${consequence} ${advice}`);
      }
    }
    return text;
  }

  #secret(reference: Tree): string {
    if (reference.kind === "scalar" && reference.value !== "" && this.sources.warnOfPlainSecrets) {
      this.problems.warn(reference.origin, "This secret is in plain text. Use { env: NAME } or { file: PATH }.");
    }
    if (!this.sources.secrets) return "unread";
    const raw = this.#raw(reference);
    return typeof raw === "string" ? raw : decodeText(raw).replace(/\r?\n$/, "");
  }

  #raw(reference: Tree): string | Uint8Array {
    if (reference.kind === "scalar") return String(reference.value);
    const file = entriesOf(reference).get("file");
    if (file) return readBytes(resolve(this.sources.folder, String(valueOf(file))), maxFileBytes);
    const [name = ""] = [...entriesOf(reference).values()].map((entry) => String(valueOf(entry)));
    // Someone may have put the secret itself where its name belongs, so what is no name is not repeated.
    if (!/^[A-Za-z_][\w.-]*$/.test(name)) throw new InputError("`env` takes the name of a variable, without $.");
    const value = Object.hasOwn(this.sources.env, name) ? this.sources.env[name] : undefined;
    if (value === undefined) throw new InputError(`The environment variable ${name} is not set. Set it and run again.`);
    return value;
  }

  #warnOfExpiry(reference: Tree, certificates: Certificate[]): void {
    for (const { subject, notAfter } of certificates) {
      const expiry = describeExpiry(notAfter);
      if (expiry) this.problems.warn(reference.origin, `The certificate "${subject}" ${expiry}. Get its successor.`);
    }
  }
}

/** `expires on 2027-01-05`, or nothing while the end is too far off for a warning. */
function describeExpiry(end: Date): string | undefined {
  const left = end.getTime() - Date.now();
  return left > expiryWarningMs
    ? undefined
    : `${left <= 0 ? "expired" : "expires"} on ${end.toISOString().slice(0, 10)}`;
}
