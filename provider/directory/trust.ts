// Which certificates an LDAPS server is verified against, when it is asked from this machine on behalf of an array.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isListedByOutline } from "../formats/certificate-outline.js";
import { memoise } from "../formats/cache.js";

export interface TrustSettings {
  /** The document's certificates, as PEM. Without `arrayTrusts`, this machine's CAs stand in when there are none. */
  trustedCertificates: string[];
  /**
   * The fingerprints of the certificates in an array's trust store, in lower-case hex: SHA-256, or SHA-1 on old
   * firmware, or outlines on firmware that gives neither. When they are given, a certificate counts only if it is
   * listed, whoever else trusts it.
   */
  arrayTrusts?: string[];
}

export interface Trust {
  /** As PEM. The server's chain must lead to one of them. */
  anchors: string[];
  /** Settings that verify alike have the same key. */
  key: string;
  /** The certificates of the document and of this machine that the array does not trust. Undefined if its trust store is not known. */
  distrusted?: string[];
}

interface Anchor {
  pem: string;
  sha256: string;
  sha1: string;
}

const bundlePaths = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

/** Gives a function that reads this machine's CAs at most once, and only if they are needed. */
export function createTrustResolver(): (settings: TrustSettings) => Promise<Trust> {
  let ofMachine: Promise<Anchor[]> | undefined;
  return async ({ trustedCertificates, arrayTrusts }) => {
    const declared = trustedCertificates.flatMap((text) => anchorsIn(text));
    if (!arrayTrusts && declared.length > 0) return trustIn(declared);
    ofMachine ??= readMachineAnchors();
    if (!arrayTrusts) return trustIn(await ofMachine);

    const available = [...declared, ...(await ofMachine)];
    const listed = new Set(arrayTrusts);
    const isListed = ({ pem, sha256, sha1 }: Anchor): boolean =>
      listed.has(sha256) || listed.has(sha1) || isListedByOutline(pem, listed);
    const { anchors, key } = trustIn(available.filter(isListed));
    const distrusted = available.filter((anchor) => !isListed(anchor)).map(({ pem }) => pem);
    return { anchors, key: `array ${key}`, distrusted };
  };
}

function trustIn(anchors: Anchor[]): Trust {
  const distinct = new Map(anchors.map(({ sha256, pem }) => [sha256, pem]));
  const key = createHash("sha256")
    .update([...distinct.keys()].sort().join())
    .digest("hex");
  return { anchors: [...distinct.values()], key };
}

/** Node's own list lacks a company's CA, which administrators put in one of these files. */
async function readMachineAnchors(): Promise<Anchor[]> {
  const { rootCertificates } = await import("node:tls");
  const paths = [process.env["NODE_EXTRA_CA_CERTS"], process.env["SSL_CERT_FILE"], ...bundlePaths];
  const reads = await Promise.allSettled(paths.flatMap((path) => (path ? [readFile(path, "utf8")] : [])));
  const bundles = reads.flatMap((read) => (read.status === "fulfilled" ? [read.value] : []));
  return [...rootCertificates, ...bundles].flatMap((text) => anchorsIn(text));
}

/** A fingerprint is a hash of the encoded bytes, so the hundreds of certificates in a system's bundle are not parsed. */
const anchorsIn = memoise((text): Anchor[] =>
  [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g)].map(([pem, base64 = ""]) => {
    const der = Buffer.from(base64, "base64");
    const fingerprint = (algorithm: string): string => createHash(algorithm).update(der).digest("hex");
    return { pem, sha256: fingerprint("sha256"), sha1: fingerprint("sha1") };
  }),
);
