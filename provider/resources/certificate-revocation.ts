import type { ArrayClient } from "../api/client.js";
import { undefinedOnError } from "../api/errors.js";
import { revocationPath } from "../api/paths.js";
import { reloadCertificates, restartsWebServers } from "../api/reload.js";
import { hideUrlCredentials } from "../formats/secrets.js";
import { settings } from "./settings.js";

export const certificateRevocation = settings({
  name: "certificateRevocation",
  // It follows the certificates at once, so that one reload serves both.
  writeOrder: 500,
  path: revocationPath,
  writePath: `${revocationPath}?preventSslContextReload=true`,
  settle: reloadCertificates,
  effects: [restartsWebServers],
  withoutEndpoint: { enabled: false },
  keep: ["strictCertVerificationEnabled"],
  fields: {
    enabled: {
      wire: "revocationChecking",
      fallback: false,
      strictness: (enabled) => Number(enabled),
      effect: (enabled) =>
        enabled &&
        "LDAPS logins, TLS syslog, AutoSupport and the external key server will stop whenever the OCSP responder is unreachable",
    },
    ocspResponder: { wire: "ocspResponderAddress", fallback: "", show: hideUrlCredentials },
  },
});

/** Has the array try an OCSP responder. It changes nothing. */
export async function reachesResponder(array: ArrayClient, url: string): Promise<boolean> {
  const path = `${revocationPath}/testOcspUrl?ocspUrlString=${encodeURIComponent(url)}`;
  const reply = await undefinedOnError(array.post(path, { slow: true, repeatable: true }), "refused", "unsupported");
  return reply !== undefined && reply.value !== false;
}
