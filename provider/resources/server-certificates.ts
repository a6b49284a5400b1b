// The certificate that each controller serves. What counts is a handshake, since the array may list one that waits for a reload.
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import type { Controller } from "../api/controller.js";
import { ArrayError, hasCode, undefinedOnError } from "../api/errors.js";
import { knownCas, namesHost } from "../api/future-trust.js";
import { positions, type Position } from "../api/identify.js";
import { putIntoService, storeCertificate, lookAtControllers, type Sighting } from "../api/key-store.js";
import { keyStorePath } from "../api/paths.js";
import { readCertificates } from "../formats/certificate.js";
import { readPrivateKey } from "../formats/private-key.js";
import { buildChain, findLeaf, isDue, nameOf, pemOf, sha256Of, type Chain } from "../formats/server-certificate.js";
import { differingFields, type Kind } from "./kind.js";

const name = "serverCertificates";

export interface DeclaredServerCertificate {
  position: Position;
  leaf: X509Certificate;
  /** All the certificates of its file, as PEM. */
  certificate: string;
  privateKey?: string;
  passphrase?: string;
}

export interface LiveServerCertificate extends Placement {
  position: Position;
  /** If it serves another certificate than the declared one: that one's chain, completed from the CAs that `tls` knows. */
  toUpload?: { chain: Chain; isWhole: boolean };
}

export const serverCertificates: Kind<DeclaredServerCertificate, LiveServerCertificate> = {
  name,
  // It comes before any reload of both controllers, which would serve the self-signed leaf of a request that has been signed.
  writeOrder: 250,
  apiWords: { path: keyStorePath, fieldNames: [] },

  declared({ serverCertificates: section = {} }) {
    const entries = positions.flatMap((position) => {
      const { certificate, privateKey, passphrase } = section[position] ?? {};
      // Loading unpacks a `pfx` into these fields, unless it reads no secrets.
      if (certificate === undefined) return [];
      const leaf = findLeaf(readCertificates(certificate));
      return [[position, { position, leaf, certificate, privateKey, passphrase }] as const];
    });
    return entries.length > 0 ? { entries: new Map(entries) } : undefined;
  },

  async read(array, { wanted, unchecked, warn }) {
    const sightings = await lookAtControllers(array);
    const live = new Map<string, LiveServerCertificate>();
    for (const position of positions) {
      const have: LiveServerCertificate = { position, ...place(position, sightings) };
      live.set(position, have);
      const want = wanted.get(position);
      const expiry = want && expiryWarning(want.leaf);
      if (expiry) warn?.(`${name}.${position}: ${expiry}`);
      if (!want || isServed(want, have.served)) continue;
      if (have.notCompared) unchecked?.("server-certificate-unread", `${name}.${position}`, have.notCompared);
      else if (have.controller) {
        const given = readCertificates(want.certificate).map(({ pem }) => new X509Certificate(pem));
        have.toUpload = buildChain(want.leaf, given, await knownCas(have.controller.trust), new Date());
        for (const warning of listWarnings(want.leaf, have.controller.host)) warn?.(`${name}.${position}: ${warning}`);
      } else if (sightings.length === 1) have.obstacle = (await explainIfSimplex(array, position)) ?? have.obstacle;
    }
    // Comparing needs only handshakes. Whether the firmware can change a certificate shows in whether it lists them.
    if (wanted.size === 0 || [...live.values()].some(({ toUpload }) => toUpload)) await array.get(keyStorePath);
    return live;
  },

  compare(want, have) {
    if (!want || !have || isServed(want, have.served)) return { differences: [] };
    if (have.notCompared) return { differences: [], notCompared: have.notCompared };
    const served = have.served ? describeLeaf(have.served[0]) : { sha256: "not known" };
    const cas = have.toUpload?.chain.slice(1).map((ca) => `${nameOf(ca)} (${sha256Of(ca).slice(0, 16)})`) ?? [];
    const key: Difference = { field: "privateKey", from: "the controller's", to: "the declared one", secret: true };
    return {
      differences: [
        ...differingFields(describeLeaf(want.leaf), served),
        ...(cas.length > 0 ? [{ field: "uploadedCas", from: null, to: cas }] : []),
      ],
      carriedSecrets: want.privateKey === undefined ? [] : [key],
      effects: [
        `restarts the web server of controller ${want.position}, which ends the logins there`,
        ...(want.privateKey === undefined
          ? []
          : ["replaces its key, which spoils any request that is out for signing"]),
        "if Unified Manager manages this array, it has to trust the new certificate: import its CAs there, or accept it if it is self-signed",
      ],
      refusal: have.obstacle,
    };
  },

  async write(array, want, have) {
    const { controller, toUpload, obstacle } = have ?? {};
    if (obstacle !== undefined || !controller || !toUpload)
      throw new ArrayError("refused", obstacle ?? `Controller ${want.position} was not found. Plan again.`);
    const key = want.privateKey === undefined ? undefined : readPrivateKey(want.privateKey, want.passphrase);
    await storeCertificate(array, controller, toUpload.chain, key).catch((error: unknown) =>
      rethrowWithStates(error, array, want, "It was not reloaded. Mend the cause, and apply again."),
    );
    await putIntoService(array, controller, want.leaf).catch((error: unknown) => {
      // The controller has been changed, so this must not pass for a request that it turned down.
      const failure = hasCode(error, "refused", "forbidden", "unsupported")
        ? new ArrayError("not-applied", error.message)
        : error;
      const advice =
        "The new certificate is stored on it, and any reload may put that into service. Look at Settings > Certificates in System Manager, and apply again. Reset on that page drops the certificates of both controllers.";
      return rethrowWithStates(failure, array, want, advice);
    });
  },

  label: ({ position }) => position,

  // A record does not tell which controller got the request. A reload is left out, since it only serves what was stored.
  attribute({ path, query }) {
    const replacesLeaf = path === keyStorePath && !query.has("alias");
    return replacesLeaf || path === "certificates" || path === "certificates/reset" ? "kind" : undefined;
  },

  // A certificate that comes without CAs is the controller's own work, or at least not one that could be installed again.
  export(entries) {
    const installed = [...entries.values()].flatMap(({ position, controller, served = [] }) =>
      controller && served.length > 1 ? [[position, { certificate: pemOf(served) }] as const] : [],
    );
    return installed.length > 0 ? { serverCertificates: Object.fromEntries(installed) } : {};
  },
};

function isServed({ leaf }: DeclaredServerCertificate, served: Chain | undefined): boolean {
  return served?.[0].fingerprint256 === leaf.fingerprint256;
}

function describeLeaf(leaf: X509Certificate): Record<string, string> {
  const expires = new Date(leaf.validTo).toISOString().slice(0, 10);
  return { subject: nameOf(leaf), issuer: nameOf(leaf, "issuer"), expires, sha256: sha256Of(leaf) };
}

function expiryWarning(leaf: X509Certificate): string | undefined {
  const end = new Date(leaf.validTo);
  const left = end.getTime() - Date.now();
  if (!isDue(leaf, new Date())) return undefined;
  return `The certificate ${left > 0 ? "expires" : "expired"} on ${end.toISOString().slice(0, 10)}. After that day browsers refuse it, and so does this tool if \`tls\` goes by CAs. Renew it.`;
}

function listWarnings(leaf: X509Certificate, host: string): string[] {
  const names = leaf.subjectAltName ?? nameOf(leaf);
  return [
    !namesHost(leaf, host) &&
      `The certificate does not name the controller's address, ${host}, so a browser will warn there. It names ${names}.`,
    namesHost(leaf, host) &&
      !isIP(host) &&
      !leaf.subjectAltName?.includes("DNS:") &&
      `The certificate has ${host} only as its common name, which browsers ignore, so they will warn there. Have it issued with that alternative name.`,
    leaf.publicKey.asymmetricKeyType === "ec" &&
      "The certificate has an ECDSA key, and NetApp documents only RSA. The controller may refuse it, or fail to serve it.",
  ].filter((warning) => typeof warning === "string");
}

async function rethrowWithStates(
  error: unknown,
  array: ArrayClient,
  want: DeclaredServerCertificate,
  advice: string,
): Promise<never> {
  if (!(error instanceof ArrayError)) throw error;
  const states = describeSightings(await lookAtControllers(array), (chain) => isServed(want, chain));
  const message = `Controller ${want.position} failed, so the run stops here, and sends nothing further to the other one. ${error.message} ${advice} ${states}`;
  throw new ArrayError(error.code, message, error.arrayReason);
}

// Matches the entries `a` and `b` with the addresses. Only a controller's own word counts, never the order of the addresses.

/** Where one controller was found, and what it serves. */
interface Placement {
  controller?: Controller;
  served?: Chain;
  /** Set if the controller may be at an address that does not answer. */
  notCompared?: string;
  /** Why its certificate cannot be changed, whichever the new one is. */
  obstacle?: string;
}

function place(position: Position, sightings: Sighting[]): Placement {
  const serving = sightings.filter((each) => each.state === "serving");
  const [found, twin] = serving.filter((each) => each.position === position);
  const untrusted = sightings.find((each) => each.state === "untrusted");
  const down = sightings.find((each) => each.state === "down");
  const obstacle = obstacleAmong(sightings);
  if (found) {
    // Two addresses that serve different certificates under one name leave it open which of them is the controller's.
    const isAmbiguous = twin !== undefined && twin.chain[0].fingerprint256 !== found.chain[0].fingerprint256;
    return { controller: found.controller, served: isAmbiguous ? undefined : found.chain, obstacle };
  }
  if (down) {
    const cause = `${down.controller.url} is not answering (${down.cause})`;
    return { notCompared: `The certificate of controller ${position} was not compared: ${cause}.` };
  }
  // The other address has told its position, so this one should be the controller that is left.
  if (untrusted && serving.some((each) => each.position)) return { served: untrusted.chain, obstacle };
  const advice = `Add its address to \`controllers\`, or take \`${position}\` out of serverCertificates.`;
  return { obstacle: obstacle ?? `None of the addresses leads to controller ${position}. ${advice}` };
}

/** A controller is changed only while the other one can still be used to manage the array. */
function obstacleAmong(sightings: Sighting[]): string | undefined {
  for (const sighting of sightings) {
    const { url } = sighting.controller;
    if (sighting.state === "down")
      return `${url} is not answering (${sighting.cause}), so no certificate is changed on the controller that is left. Apply again when it is back. To apply the rest now, leave serverCertificates out.`;
    if (sighting.state === "untrusted")
      return `${url} serves a certificate that \`tls\` does not trust, with the fingerprint ${sighting.chain[0].fingerprint256}. Check it, and have \`tls\` trust it until it is replaced.`;
    if (!sighting.position)
      return `${url} does not tell whether it is controller a or b. Install its certificate in System Manager, and leave serverCertificates out.`;
  }
  const [first, second] = sightings.filter((each) => each.state === "serving");
  if (!first || first.position !== second?.position) return undefined;
  return `Both addresses lead to controller ${first.position}. Give one address of each controller in \`controllers\`.`;
}

/** Says so if a controller has no address because the array does not have it. */
async function explainIfSimplex(array: ArrayClient, position: Position): Promise<string | undefined> {
  const isSimplex = array
    .get("storage-systems")
    .then((reply) => reply.list()[0]?.find("simplexModeEnabled")?.boolean());
  if (!(await undefinedOnError(isSimplex, "unsupported", "forbidden", "refused", "bad-reply"))) return undefined;
  return `This array is simplex: it has no controller ${position}. Take \`${position}\` out of serverCertificates.`;
}

/** What each address serves now, for someone who has to decide what to do after a failure. */
function describeSightings(sightings: Sighting[], isDeclared: (chain: Chain) => boolean): string {
  const sentences = sightings.map((sighting) => {
    const { url } = sighting.controller;
    if (sighting.state === "down") return `${url} is not answering (${sighting.cause}).`;
    const who = sighting.state === "serving" && sighting.position ? `Controller ${sighting.position} (${url})` : url;
    const what = isDeclared(sighting.chain) ? "the new certificate" : sighting.chain[0].fingerprint256;
    return `${who} serves ${what}${sighting.state === "untrusted" ? ", which `tls` does not trust" : ""}.`;
  });
  return sentences.join(" ");
}
