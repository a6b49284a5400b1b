// Tells whether a connection's `tls` would trust a certificate that no controller serves yet.
import { X509Certificate, type KeyObject } from "node:crypto";
import { readFile } from "node:fs/promises";
import { duplexPair } from "node:stream";
import tls from "node:tls";
import { memoise } from "../formats/cache.js";
import { toTraditionalPem } from "../formats/private-key.js";
import { includesCertificate, isSelfSigned, pemOf, topOf, type Chain } from "../formats/server-certificate.js";
import { contextFor, goesByCas, isPinned, type Trust } from "./agent.js";

export type Distrust =
  | { cause: "not-pinned" | "unknown-ca" | "other-name" }
  /** `code` is OpenSSL's verdict. With "browsers", `tls` checks no chain, and it is other clients that would object. */
  | { cause: "handshake" | "browsers"; code: string };

let nodeCas: Promise<X509Certificate[]> | undefined;

/** The CAs of `tls.ca`, or those that Node trusts if there is none. */
export function knownCas({ ca }: Trust): Promise<X509Certificate[]> {
  return ca === undefined ? (nodeCas ??= readNodeCas()) : Promise.resolve(parseAll(ca));
}

/** Whether a client that checks names would accept this certificate from this host. */
export function namesHost(leaf: X509Certificate, host: string): boolean {
  return tls.checkServerIdentity(host, leaf.toLegacyObject()) === undefined;
}

/** Why this chain would not be trusted at this host, or undefined if it would. */
export async function findDistrust(
  trust: Trust,
  host: string,
  chain: Chain,
  key?: KeyObject,
): Promise<Distrust | undefined> {
  const isAdmitted = trust.insecure || isPinned(trust, chain[0]);
  if (isAdmitted || !goesByCas(trust)) {
    const isVerifiable = key && chain.length > 1 && isSelfSigned(topOf(chain));
    const code = isVerifiable ? await rehearseHandshake({ ca: pemOf([topOf(chain)]) }, chain, key) : undefined;
    if (code !== undefined) return { cause: "browsers", code };
    return isAdmitted ? undefined : { cause: "not-pinned" };
  }
  const cas = await knownCas(trust);
  if (!chain.some((each) => includesCertificate(cas, each))) return { cause: "unknown-ca" };
  if (!namesHost(chain[0], host)) return { cause: "other-name" };
  const code = key && (await rehearseHandshake(trust, chain, key));
  return code === undefined ? undefined : { cause: "handshake", code };
}

/**
 * Shakes hands with the certificate in memory, and gives OpenSSL's objection if it has one. That covers what Node cannot
 * read from a certificate, such as a CA's limits on names and on the length of a chain.
 */
function rehearseHandshake({ ca }: Pick<Trust, "ca">, chain: Chain, key: KeyObject): Promise<string | undefined> {
  const [near, far] = duplexPair();
  return new Promise<string | undefined>((resolve, reject) => {
    const secureContext = tls.createSecureContext({ cert: pemOf(chain), key: toTraditionalPem(key) });
    new tls.TLSSocket(far, { isServer: true, secureContext }).on("error", reject);
    tls
      .connect({
        socket: near,
        secureContext: contextFor(ca),
        checkServerIdentity: () => undefined,
        rejectUnauthorized: true,
      })
      .on("error", reject)
      .on("secureConnect", () => resolve(undefined));
  })
    .catch((error: NodeJS.ErrnoException) => error.code ?? "no reason given")
    .finally(() => [near, far].forEach((end) => end.destroy()));
}

async function readNodeCas(): Promise<X509Certificate[]> {
  // Later releases of Node can be told to trust the system's CAs, and they say which they use.
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  if (getCACertificates) return parseAll(getCACertificates().join("\n"));
  const path = process.env.NODE_EXTRA_CA_CERTS;
  const extra = path ? await readFile(path, "utf8").catch(() => "") : "";
  return parseAll([...tls.rootCertificates, extra].join("\n"));
}

/** A machine's bundle may hold a block that cannot be parsed, and Node does not trust such a one either. */
const parseAll = memoise((text): X509Certificate[] =>
  (text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []).flatMap((pem) => {
    try {
      return [new X509Certificate(pem)];
    } catch {
      return [];
    }
  }),
);
