// Each controller's own key and certificates, and which of them its web server presents.
import { createPrivateKey, X509Certificate } from "node:crypto";
import type { Credential } from "../state/credentials.js";
import type { KeyStore, StoredController } from "../state/state-file.js";
import type { Controller } from "./model.js";

export function storedController({ array, id }: Controller): StoredController {
  return array.stored.controllers[id];
}

/** Until something is written to it, a key store holds only the certificate that the controller was made with. */
export function keyStoreOf(controller: Controller): KeyStore {
  const { keyStore, tls } = storedController(controller);
  return keyStore ?? { leaf: tls.cert, key: tls.key, sentWithLeaf: [], authorities: [], awaitsSigning: false };
}

/** A key store is replaced and never edited, so that a rehearsal can put the earlier one back. */
export function updateKeyStore(controller: Controller, changes: Partial<KeyStore>): void {
  storedController(controller).keyStore = { ...keyStoreOf(controller), ...changes };
}

/** What the web server presents now. `cert` is the leaf, followed by its chain. */
export function servedCredential(controller: Controller): Credential {
  const { served, tls } = storedController(controller);
  return served ?? tls;
}

/** What the web server would present if it started now. Nothing means the certificate that it was made with. */
export function loadKeyStore(controller: Controller): Credential | undefined {
  const { assumptions, faults } = controller.array;
  const { keyStore, served } = storedController(controller);
  if (!keyStore || faults.keepingCertificate.has(controller.id)) return served;
  if (keyStore.awaitsSigning && !assumptions.reloadServesRequestLeaf) return served;

  const { leaf, key, sentWithLeaf, authorities } = keyStore;
  const uploaded = authorities.map(({ pem }) => pem);
  const chain = assumptions.servedChainFrom === "leafFile" ? sentWithLeaf : chainOf(leaf, uploaded).issuers;
  return { cert: [leaf, ...chain].join(""), key };
}

/** Presents this from now on. Connections that were made with another certificate end. */
export function putIntoService(controller: Controller, credential: Credential | undefined): void {
  const before = servedCredential(controller);
  storedController(controller).served = credential;
  const after = servedCredential(controller);
  if (after.cert !== before.cert || after.key !== before.key) controller.dropConnections?.();
}

/** The issuers of a certificate among the candidates, nearest first. The chain is whole if it ends in a root. */
export function chainOf(pem: string, candidates: readonly string[]): { issuers: string[]; isWhole: boolean } {
  const unused = new Set(candidates.map((candidate) => new X509Certificate(candidate)));
  const issuers: string[] = [];
  let last = new X509Certificate(pem);
  while (!isSignedBy(last, last)) {
    const issuer = [...unused].find((candidate) => isSignedBy(last, candidate));
    if (!issuer) return { issuers, isWhole: false };
    unused.delete(issuer);
    issuers.push(issuer.toString());
    last = issuer;
  }
  return { issuers, isWhole: true };
}

function isSignedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return certificate.issuer === issuer.subject && certificate.verify(issuer.publicKey);
}

export function keyFitsLeaf({ cert, key }: Credential): boolean {
  return new X509Certificate(cert).checkPrivateKey(createPrivateKey(key));
}
