import { createSecureContext, type SecureContext } from "node:tls";
import { keepNewest } from "../keep-newest.js";

const contexts = new Map<string, SecureContext>();

/**
 * A client's TLS context that trusts these certificates, roots or not, as Java does. Contexts are reused, because making
 * one costs more than a handshake, and a fleet's arrays mostly trust the same certificates.
 */
export function contextTrusting(certificates: string[]): SecureContext {
  const key = certificates.join();
  const context = contexts.get(key) ?? createSecureContext({ ca: certificates, allowPartialTrustChain: true });
  contexts.set(key, context);
  keepNewest(contexts, 100);
  return context;
}
