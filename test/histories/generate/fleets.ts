import { bindUser, firstBindPassword } from "../people.js";
import { bindWith, corp, from, overLdaps } from "./scenarios.js";

/* Openings on several arrays, which share one document and one directory. */

const rotation = { outside: [{ does: "rotateBindPassword", password: "the next bind password" }] };
const withoutCa = { ...overLdaps, trustedCertificates: { "corp-root": { absent: true } } };
const fleet = (arrays, ...opening) => ({ ...from(...opening), arrays });

export const fleetScenarios = {
  "the bind password of a fleet is rotated": () =>
    ["the next bind password", firstBindPassword].map((declared) =>
      fleet(4, corp(), corp(bindWith(declared)), rotation),
    ),

  "a mistyped bind password is sent to a fleet"() {
    // No array gives its stored password away, so `drift` needs another difference to see.
    const access = corp({ ...bindWith("a wrong password"), domains: ["corp.example.com", "corp"] });
    return fleet(4, corp(), access, { flags: ["--resend-secrets"] });
  },

  "a bind password that never locks is rotated"() {
    const bind = { user: bindUser, password: "the next bind password", lockoutThreshold: 0 };
    return { ...fleet(4, corp(), corp({ bind }), rotation), lockAfter: Infinity };
  },

  "a fleet's only CA is removed": () => fleet(2, overLdaps, withoutCa, { flags: ["--canary"] }),

  "a fleet is cut off from its directory"() {
    // A simulated array refuses to go beyond loopback, so it cannot reach this responder.
    const certificateRevocation = { enabled: true, ocspResponder: "http://ocsp.example.com" };
    const allow = ["lost-trust"];
    return [
      fleet(3, overLdaps, withoutCa, { allow, flags: ["--canary"] }),
      fleet(
        3,
        overLdaps,
        { ...overLdaps, certificateRevocation },
        { allow, flags: ["--fail-fast", "--concurrency", "1"] },
      ),
    ];
  },
};
