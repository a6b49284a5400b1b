import { reloadCertificates, revocationPath } from "../api/reload.js";
import { settings } from "./settings.js";

export const certificateRevocation = settings({
  name: "certificateRevocation",
  path: revocationPath,
  writePath: `${revocationPath}?preventSslContextReload=true`,
  settle: reloadCertificates,
  keep: ["strictCertVerificationEnabled"],
  fields: {
    enabled: {
      wire: "revocationChecking",
      fallback: false,
      strictness: Number,
      effect: (enabled) =>
        enabled && "LDAPS logins and TLS syslog will stop whenever the OCSP responder is unreachable",
    },
    ocspResponder: { wire: "ocspResponderAddress", fallback: "" },
  },
});
