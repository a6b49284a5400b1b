// The first step of `init`: see each controller's certificate, and settle whether it is trusted. Nothing but a TLS
// handshake reaches an address here.
import { VerifyingAgent, type Trust } from "../api/agent.js";
import { portAdvice } from "../api/connection-advice.js";
import { PassingFault, UntrustedCertificate } from "../api/errors.js";
import { proxyAt } from "../api/proxy.js";
import { fingerprintDigits } from "../formats/certificate.js";
import { failureOf } from "../plan/failure.js";
import { InitError, type FrontEnd, type InitContext, type SeenCertificate, type Settings } from "./settings.js";

const connectTimeoutMs = 10_000;

export interface TrustedAddress {
  url: string;
  /** SHA-256, as `AB:CD:…`. */
  fingerprint: string;
  /** What every later connection to this address has to pass. */
  trust: Trust;
}

export async function trustedAddresses({ settings, env, frontEnd, session }: InitContext): Promise<TrustedAddress[]> {
  const outcomes = await session.fleet.run(settings.urls, async (url) => {
    try {
      return { url, certificate: await fetchCertificate(url, settings) };
    } catch (error) {
      return { url, failure: whyUnreached(url, error, settings, env) };
    }
  });
  for (const { url, failure } of outcomes) if (failure !== undefined) frontEnd.leaveOut(url, failure);
  const certificates = outcomes.flatMap(({ certificate }) => certificate ?? []);
  if (settings.trust.kind === "person" && certificates.length > 0) prepareToAsk(certificates, frontEnd);

  const trusted: TrustedAddress[] = [];
  for (const certificate of certificates) {
    const { url, fingerprint } = certificate;
    frontEnd.showCertificate(certificate);
    const distrust = await whyDistrusted(certificate, settings, frontEnd);
    const trust =
      settings.trust.kind === "ca" ? { ca: settings.trust.pem } : { fingerprints: [fingerprintDigits(fingerprint)] };
    if (distrust === undefined) trusted.push({ url, fingerprint, trust });
    else frontEnd.leaveOut(url, `${distrust} Nothing was sent to it.`);
  }
  return trusted;
}

/** Tells the person how to check a fingerprint. If there is nobody to ask, the run ends with the flags that the next one needs. */
function prepareToAsk(certificates: SeenCertificate[], frontEnd: FrontEnd): void {
  const compare = "Compare each fingerprint with what a browser shows for that address on a network that you trust.";
  if (frontEnd.canAsk) return frontEnd.say(compare);
  for (const certificate of certificates) frontEnd.showCertificate(certificate);
  const flags = new Set(certificates.map(({ fingerprint }) => `--fingerprint ${fingerprint}`));
  const cause = "There is no terminal to confirm these certificates on. No password was sent, and nothing was written.";
  throw new InitError([cause, compare, "Then run again with --ca FILE, or with:", [...flags].join(" ")].join("\n"));
}

/** A certificate that contradicts a flag is not offered for confirmation, since it may be an impostor's. */
async function whyDistrusted(
  certificate: SeenCertificate,
  { trust }: Settings,
  frontEnd: FrontEnd,
): Promise<string | undefined> {
  switch (trust.kind) {
    case "ca":
      if (certificate.refusalByCa === undefined) return undefined;
      return `Its certificate does not pass with --ca (${certificate.refusalByCa}). Use the address that it names and the CA that signed it, or give --fingerprint.`;
    case "fingerprints":
      if (trust.fingerprints.includes(fingerprintDigits(certificate.fingerprint))) return undefined;
      return "The fingerprint of its certificate is not among those of --fingerprint. Compare them again.";
    case "person":
      return (await frontEnd.askYesOrNo(`Trust this certificate for ${certificate.url}?`))
        ? undefined
        : "Its certificate was not confirmed.";
  }
}

/** Makes a TLS handshake, and closes the connection without sending a request. */
async function fetchCertificate(url: string, { trust, proxy }: Settings): Promise<SeenCertificate> {
  const agent = new VerifyingAgent(
    trust.kind === "ca" ? { ca: trust.pem } : { insecure: true },
    connectTimeoutMs,
    proxy === undefined ? undefined : proxyAt(proxy),
  );
  const { hostname, port } = new URL(url);
  const refusalByCa = await new Promise<string | undefined>((resolve, reject) => {
    agent.createConnection({ host: hostname.replace(/^\[|\]$/g, ""), port: port || 443 }, (error, socket) => {
      if (error) return error instanceof UntrustedCertificate ? resolve(error.message) : reject(error);
      socket.on("error", () => undefined).destroy();
      resolve(undefined);
    });
  });
  if (!agent.lastCertificate) throw new PassingFault("down", "it showed no certificate");
  const { fingerprint256: fingerprint, subject, issuer, validTo } = agent.lastCertificate;
  return { url, fingerprint, subject, issuer, validTo, refusalByCa };
}

function whyUnreached(url: string, error: unknown, { proxy }: Settings, env: NodeJS.ProcessEnv): string {
  if (!(error instanceof PassingFault)) return failureOf(error).message;
  // The variable's value is not shown, since it may hold a password.
  const variable = proxy === undefined ? ["HTTPS_PROXY", "https_proxy"].find((name) => env[name]) : undefined;
  return [
    `Not reached: ${error.message}. Check the address and the network.`,
    ...portAdvice({ url }),
    ...(variable ? [`${variable} is set, but is not used unless you give --proxy "$${variable}".`] : []),
  ].join(" ");
}
