// Finds, before anything is sent to either controller, the certificates that one could not serve or that this tool would
// not trust afterwards. No flag lifts these refusals. A certificate that is already served has no step, and is not judged.
import type { KeyObject, X509Certificate } from "node:crypto";
import type { Refusal } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import type { Controller } from "../../api/controller.js";
import { hasCode } from "../../api/errors.js";
import { findDistrust, namesHost, type Distrust } from "../../api/future-trust.js";
import { controllersPredate } from "../../api/inventory.js";
import { keyStorePath } from "../../api/paths.js";
import { fetchSigningRequest } from "../../api/signing-request.js";
import { problemOfKey, readPrivateKey } from "../../formats/private-key.js";
import {
  findBrokenHash,
  isInDate,
  maySignHandshakes,
  nameOf,
  topOf,
  type Chain,
} from "../../formats/server-certificate.js";
import { isSameKey } from "../../formats/signing-request.js";
import {
  serverCertificates,
  type DeclaredServerCertificate,
  type LiveServerCertificate,
} from "../../resources/server-certificates.js";
import { stepsOf } from "../../resources/step.js";
import { addressOf } from "../change.js";
import type { Proposal } from "../steps.js";

const rsaKeySizes = [2048, 3072, 4096];
const serverAuthentication = "1.3.6.1.5.5.7.3.1";
const cannotTakeKey =
  "Uploading a key needs firmware 11.70, and this array's is older. Upgrade it. Or run `certificate request`, and declare the signed certificate without `privateKey` or `pfx`.";

/** One controller's change of certificate. */
interface Renewal {
  want: DeclaredServerCertificate;
  controller: Controller;
  served?: Chain;
  chain: Chain;
  isWhole: boolean;
  /** The fingerprints that `tls` would need to trust both controllers, before and after. */
  pins: string[];
}

export async function serverCertificateRefusals({ array, steps }: Proposal): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for (const { want, have, all, change } of stepsOf(serverCertificates, steps)) {
    // A step without a controller has its refusal already.
    if (!want || !have?.controller || !have.toUpload) continue;
    // Any other advice, such as a line of fingerprints, would only help the mistake along.
    if (areSwapped(all.wanted, all.live)) {
      const message = `\`a\` and \`b\` are swapped: each certificate names only the other controller's address, and controller ${want.position} is at ${have.controller.host}. Exchange the two entries.`;
      refusals.push({ resource: addressOf(change), message });
      continue;
    }
    const leaves = [
      ...[...all.live.values()].flatMap(({ served }) => served?.[0] ?? []),
      ...[...all.wanted.values()].map(({ leaf }) => leaf),
    ];
    const pins = leaves.map(({ fingerprint256 }) => fingerprint256);
    const { controller, served, toUpload } = have;
    const reasons = await reasonsAgainst(array, { want, controller, served, ...toUpload, pins });
    refusals.push(...reasons.map((message) => ({ resource: addressOf(change), message })));
  }
  return refusals;
}

function areSwapped(
  wanted: ReadonlyMap<string, DeclaredServerCertificate>,
  live: ReadonlyMap<string, LiveServerCertificate>,
): boolean {
  const [a, b] = [wanted.get("a")?.leaf, wanted.get("b")?.leaf];
  const [hostOfA, hostOfB] = [live.get("a")?.controller?.host, live.get("b")?.controller?.host];
  if (!a || !b || !hostOfA || !hostOfB) return false;
  return namesHost(a, hostOfB) && namesHost(b, hostOfA) && !namesHost(a, hostOfA) && !namesHost(b, hostOfB);
}

async function reasonsAgainst(array: ArrayClient, renewal: Renewal): Promise<string[]> {
  const { want, controller, chain, isWhole } = renewal;
  const { leaf, privateKey, passphrase } = want;
  const now = new Date();
  const flaws = [
    ...chain.flatMap((each) => {
      const title = each === leaf ? "The certificate" : `The CA "${nameOf(each)}"`;
      return [whyOutOfDate(each, title, now), whySignatureIsRefused(each, title)];
    }),
    whyNotForServers(leaf),
    whyKeyIsUnsupported(leaf.publicKey),
    isWhole ? undefined : describeGap(chain),
    privateKey === undefined ? undefined : problemOfKey(leaf, privateKey, passphrase)?.message,
  ].filter((flaw) => flaw !== undefined);

  const key = privateKey !== undefined && flaws.length === 0 ? readPrivateKey(privateKey, passphrase) : undefined;
  // Advice on trusting a certificate is of no use while another one is needed anyway.
  const distrust = flaws.length === 0 ? await findDistrust(controller.trust, controller.host, chain, key) : undefined;
  const objection = await askController(array, renewal);
  return [...flaws, ...(distrust ? [describeDistrust(distrust, renewal)] : []), ...(objection ? [objection] : [])];
}

function whyOutOfDate(certificate: X509Certificate, title: string, now: Date): string | undefined {
  if (isInDate(certificate, now)) return undefined;
  const [start, end] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  if (start > now)
    return `${title} is not valid before ${start.toISOString()}. Apply it then, or check this machine's clock.`;
  return `${title} expired on ${end.toISOString()}. Get its successor.`;
}

function whySignatureIsRefused(certificate: X509Certificate, title: string): string | undefined {
  const hash = findBrokenHash(certificate);
  if (!hash) return undefined;
  return `${title} is signed with ${hash}, so clients refuse it, and the controller may fail to serve it. Have it signed with SHA-256.`;
}

function whyNotForServers(leaf: X509Certificate): string | undefined {
  if (leaf.ca)
    return `"${nameOf(leaf)}" is a CA's certificate. Give the controller's own. To make a self-signed one that is no CA, add -addext basicConstraints=critical,CA:FALSE to openssl req.`;
  if (!maySignHandshakes(leaf))
    return "The certificate's key usage lacks digitalSignature, which today's TLS handshakes need. Have it issued with that.";
  // Node's `keyUsage` is the extended key usage, and is missing if the certificate sets no limit.
  const usages: string[] | undefined = leaf.keyUsage;
  if (!usages || usages.includes(serverAuthentication)) return undefined;
  return "The certificate may not be used by a TLS server: its extended key usage lacks serverAuth. Have it issued as a server's.";
}

/** Whether a controller takes an ECDSA key is not known, so the plan only warns of one. */
function whyKeyIsUnsupported(key: KeyObject): string | undefined {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = key;
  const bits = details?.modulusLength ?? 0;
  if (type === "ec" || (type === "rsa" && rsaKeySizes.includes(bits))) return undefined;
  const found = type === "rsa" ? `an RSA key of ${bits} bits` : `a key of the type ${type}`;
  return `The certificate has ${found}. A controller takes RSA keys of 2048, 3072 or 4096 bits, so get a certificate for one of those.`;
}

function describeGap(chain: Chain): string {
  const top = topOf(chain);
  return `The chain is not whole: the CA "${nameOf(top, "issuer")}", which signed "${nameOf(top)}", is missing. Add it to \`certificate\`, with any CAs above it. Another CA of the same name will not do.`;
}

function describeDistrust(distrust: Distrust, { controller, chain, pins }: Renewal): string {
  const { trust, host } = controller;
  const listed = (trust.fingerprints ?? []).map((digits) => digits.toUpperCase().replace(/..(?!$)/g, "$&:"));
  const line = `  tls: { fingerprints: [${[...new Set([...listed, ...pins])].map((each) => `"${each}"`).join(", ")}] }`;
  const lead = "`tls` would not trust this certificate, so this tool could not reach the controller afterwards";
  const root = `"${nameOf(topOf(chain))}"`;
  switch (distrust.cause) {
    case "not-pinned":
      return `${lead}: its fingerprint is not in the list. Add ${root} as \`tls.ca\`, beside the fingerprints. Or give this array the line below, and take the old fingerprints out after the apply.\n${line}`;
    case "unknown-ca":
      return trust.ca === undefined
        ? `${lead}: Node does not trust ${root}. Put that and the controllers' present CA in a file, and add tls: { ca: { file: PATH } }. Or give this array:\n${line}`
        : `${lead}: ${root} is not in \`tls.ca\`. Add it there, and keep the present CA until after the apply. Or give this array:\n${line}`;
    case "other-name":
      return `${lead}: it does not name ${host}. Have it issued for that address, or reach the controller by a name that it has. Or give this array:\n${line}`;
    case "browsers":
      return `Browsers would refuse this certificate, even if they trust ${root}: a trial handshake failed (${distrust.code}). Ask its CA for one that passes \`openssl verify -purpose sslserver\`.`;
    case "handshake":
      return `${lead}: a trial handshake failed (${distrust.code}). Ask its CA for one that passes \`openssl verify -purpose sslserver\`.`;
  }
}

/** Logs in to this very controller, since a token may hold only on the other, and checks a leaf that comes without a key. */
async function askController(array: ArrayClient, { want, controller, served }: Renewal): Promise<string | undefined> {
  try {
    await array.fetch(keyStorePath, { only: controller });
    if (want.privateKey !== undefined) return (await controllersPredate(array, "11.70")) ? cannotTakeKey : undefined;
    const request = await fetchSigningRequest(array, controller);
    // A controller that gives no request has made no key since the one that it serves.
    const held = request?.publicKey ?? served?.[0].publicKey;
    if (isSameKey(held, want.leaf.publicKey)) return undefined;
    const cause = request
      ? `The certificate is not for the key that controller ${want.position} holds. It may be the other controller's, or a later request has spoilt the one that it was signed from.`
      : `Controller ${want.position} gives no signing request, and the certificate is not for the key that it serves.`;
    return `${cause} Add its \`privateKey\`, or run \`certificate request\` and have that request signed.`;
  } catch (error) {
    if (!hasCode(error, "unreachable", "login-refused", "forbidden")) throw error;
    return `Only controller ${want.position} itself can take its certificate, and it could not be used. ${error.message}`;
  }
}
