// The first step of `init`: see each controller's certificate, and settle whether it is trusted. Nothing but a TLS
// handshake reaches an address here.
import pLimit from "p-limit";
import { VerifyingAgent, type Trust } from "../api/agent.js";
import { portAdvice } from "../api/connection-advice.js";
import { PassingFault, UntrustedCertificate } from "../api/errors.js";
import { proxyAt } from "../api/proxy.js";
import { failureOf } from "../plan/failure.js";
import { oneLine } from "../report/escape.js";
import { CommandError } from "../cli/errors.js";
import { say } from "../cli/terminal.js";
import type { Settings } from "./settings.js";
import type { Omissions } from "../cli/init/omissions.js";
import { askYesOrNo, canAsk } from "../cli/prompts.js";

const connectTimeoutMs = 10_000;
/** A subject long enough to push the fingerprint off the screen could show a false one in its place. */
const maxNameLength = 200;

export interface TrustedAddress {
  url: string;
  /** SHA-256, as `AB:CD:…`. */
  fingerprint: string;
  /** What every later connection to this address has to pass. */
  trust: Trust;
}

interface Shown {
  url: string;
  fingerprint: string;
  subject: string;
  issuer: string;
  validTo: string;
  /** OpenSSL's reason, if a CA was given and the certificate does not pass. */
  refusalByCa?: string;
}

export async function trustedAddresses(settings: Settings, omissions: Omissions): Promise<TrustedAddress[]> {
  const outcomes = await pLimit(settings.concurrency).map(settings.urls, async (url) => {
    try {
      return { url, shown: await look(url, settings) };
    } catch (error) {
      return { url, failure: whyUnreached(url, error, settings) };
    }
  });
  for (const { url, failure } of outcomes) if (failure !== undefined) omissions.add(url, failure);
  const certificates = outcomes.flatMap(({ shown }) => shown ?? []);
  if (settings.trust.kind === "person" && certificates.length > 0) introduceQuestions(certificates);

  const trusted: TrustedAddress[] = [];
  for (const shown of certificates) {
    const { url, fingerprint } = shown;
    say(describe(shown));
    const distrust = await whyDistrusted(shown, settings);
    const trust = settings.trust.kind === "ca" ? { ca: settings.trust.pem } : { fingerprints: [digitsOf(fingerprint)] };
    if (distrust === undefined) trusted.push({ url, fingerprint, trust });
    else omissions.add(url, `${distrust} Nothing was sent to it.`);
  }
  return trusted;
}

/** Without a terminal there is nobody to ask, so the run ends with what the next one needs. */
function introduceQuestions(certificates: Shown[]): void {
  const compare = "Compare each fingerprint with what a browser shows for that address on a network that you trust.";
  if (canAsk()) return say(compare);
  for (const shown of certificates) say(describe(shown));
  const flags = new Set(certificates.map(({ fingerprint }) => `--fingerprint ${fingerprint}`));
  const cause = "There is no terminal to confirm these certificates on. No password was sent, and nothing was written.";
  throw new CommandError([cause, compare, "Then run again with --ca FILE, or with:", [...flags].join(" ")].join("\n"));
}

/** A certificate that contradicts a flag is not offered for confirmation: that is what an impostor's would do. */
async function whyDistrusted(shown: Shown, { trust }: Settings): Promise<string | undefined> {
  switch (trust.kind) {
    case "ca":
      if (shown.refusalByCa === undefined) return undefined;
      return `Its certificate does not pass with --ca (${shown.refusalByCa}). Use the address that it names and the CA that signed it, or give --fingerprint.`;
    case "fingerprints":
      if (trust.fingerprints.includes(digitsOf(shown.fingerprint))) return undefined;
      return "The fingerprint of its certificate is not among those of --fingerprint. Compare them again.";
    case "person":
      return (await askYesOrNo(`Trust this certificate for ${shown.url}?`))
        ? undefined
        : "Its certificate was not confirmed.";
  }
}

/** Shakes hands, and hangs up. */
async function look(url: string, { trust, proxy }: Settings): Promise<Shown> {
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

function whyUnreached(url: string, error: unknown, { proxy }: Settings): string {
  if (!(error instanceof PassingFault)) return failureOf(error).message;
  // The variable's value is not shown, since it may hold a password.
  const variable = proxy === undefined ? ["HTTPS_PROXY", "https_proxy"].find((name) => process.env[name]) : undefined;
  return [
    `Not reached: ${error.message}. Check the address and the network.`,
    ...portAdvice({ url }),
    ...(variable ? [`${variable} is set, but is not used unless you give --proxy "$${variable}".`] : []),
  ].join(" ");
}

function describe({ url, subject, issuer, validTo, fingerprint }: Shown): string {
  return [
    url,
    `Subject      ${nameOf(subject)}`,
    `Issuer       ${issuer === subject ? "itself (self-signed)" : nameOf(issuer)}`,
    `Valid until  ${oneLine(validTo)}`,
    `SHA-256      ${fingerprint}`,
  ].join("\n");
}

/** Node gives no name at all when it is empty, and otherwise one part to a line, the most general first. */
function nameOf(name: string | undefined): string {
  const text = oneLine((name || "(empty)").split("\n").reverse().join(", ")).replace(/\s+/g, " ");
  return text.length > maxNameLength ? `${text.slice(0, maxNameLength)}…` : text;
}

function digitsOf(fingerprint: string): string {
  return fingerprint.replaceAll(":", "").toLowerCase();
}
