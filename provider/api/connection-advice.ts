// The errors of a first contact with a controller, each with what to try next.
import { currentIo } from "../formats/io.js";
import type { Controller } from "./controller.js";
import { ArrayError, type PassingFault, type UntrustedCertificate } from "./errors.js";

/** What OpenSSL's most common verdicts mean to someone who connects to a controller. */
const verdicts: Record<string, string> = {
  DEPTH_ZERO_SELF_SIGNED_CERT: "it is self-signed",
  SELF_SIGNED_CERT_IN_CHAIN: "its CA is not a trusted one",
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: "the CA that issued it is not a trusted one",
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: "no CA of its chain is a trusted one",
  ERR_TLS_CERT_ALTNAME_INVALID: "it does not name this address",
  CERT_HAS_EXPIRED: "it has expired, or its CA has",
  CERT_NOT_YET_VALID: "it is not valid yet",
};

/** Gives a `tls` line for the whole array, from the certificates that its controllers have shown. */
export function untrustedError(
  controller: Controller,
  { fingerprint, message: verdict }: UntrustedCertificate,
  allControllers: readonly Controller[],
): ArrayError {
  const fingerprints = new Set(allControllers.flatMap(({ lastCertificate }) => lastCertificate?.fingerprint256 ?? []));
  const unseen = allControllers.filter(({ lastCertificate }) => lastCertificate === undefined);
  const reason = Object.hasOwn(verdicts, verdict) ? `${verdicts[verdict]}: ${verdict}` : verdict;
  const lines = [
    `The certificate of ${controller.url} is not trusted (${reason}).`,
    `Its SHA-256 fingerprint is ${fingerprint}.`,
    "Compare that with what a browser shows for this address on a network that you trust. Then give this array:",
    `  tls: { fingerprints: [${[...fingerprints].map((each) => `"${each}"`).join(", ")}] }`,
    ...unseen.map(
      ({ url }) =>
        `That line lacks the fingerprint of ${url}, which did not answer. Keep the one that you have for it, or add it when that controller is back: a fail-over needs it.`,
    ),
    "Or name the CA instead: tls: { ca: { file: PATH } }",
  ];
  return new ArrayError("untrusted", lines.join("\n"));
}

export function unreachableError(faults: ReadonlyMap<Controller, PassingFault>): ArrayError {
  const causes = [...faults].map(([{ url }, fault]) => `${url}: ${fault.message}`).join("; ");
  const [first] = [...faults].find(([, { kind }]) => kind === "down" || kind === "silent") ?? [];
  const advice = ["Check the addresses and the network.", ...(first ? reachabilityAdvice(first) : [])];
  return new ArrayError("unreachable", `No controller could be used. ${causes}. ${advice.join(" ")}`);
}

/** Sentences on the usual reasons why a controller that is running cannot be reached. */
export function reachabilityAdvice(controller: Controller): string[] {
  return [...portAdvice(controller), ...proxyAdvice(controller)];
}

/** An address that starts with https:// and has no port means port 443, where the API usually is not. */
export function portAdvice({ url }: Pick<Controller, "url">): string[] {
  return new URL(url).port === "" ? [`A controller usually listens on port 8443: try ${url}:8443.`] : [];
}

/** The variable's value is not shown, since it may hold a password. */
function proxyAdvice({ usesProxy }: Controller): string[] {
  const variable = ["HTTPS_PROXY", "https_proxy"].find((name) => currentIo().env[name]);
  if (usesProxy || variable === undefined) return [];
  const fix = `If this array is behind that proxy, give it proxy: { env: ${variable} }.`;
  return [`${variable} is set, but is not used unless the array's settings say so. ${fix}`];
}
