// A controller's own certificate: finds out which one it serves, and puts another into its key store and into service.
// Every call here stays on one controller.
import { createHash, type KeyObject, type X509Certificate } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { toTraditionalPem } from "../formats/private-key.js";
import { pemOf, sha256Of, signatureHashOf, type Chain } from "../formats/server-certificate.js";
import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { ArrayError, hasCode, PassingFault, UntrustedCertificate } from "./errors.js";
import { upload } from "./files.js";
import { identify, positionOf, type Position } from "./identify.js";
import { keyStorePath } from "./paths.js";
import { redactPrivateKey } from "./redact.js";
import { maxRestartMs, requestControllerReload } from "./reload.js";
import { listedFingerprint } from "./trust-store.js";

/** What was found at one address. */
export type Sighting = { controller: Controller } & (
  | { state: "serving"; chain: Chain; position?: Position }
  /** Nothing is asked of a controller that is not trusted, so it does not tell its position. */
  | { state: "untrusted"; chain: Chain }
  | { state: "down"; cause: string }
);

const retryMs = 200;

/** One sighting for each address, in their order. */
export function lookAtControllers(array: ArrayClient): Promise<Sighting[]> {
  return Promise.all(array.pair.controllers.map((controller) => lookAt(array, controller)));
}

async function lookAt({ pair }: ArrayClient, controller: Controller): Promise<Sighting> {
  for (let tries = 1; ; tries++) {
    try {
      const { chain, untrusted } = await controller.handshake();
      if (untrusted) return { controller, state: "untrusted", chain };

      return { controller, state: "serving", chain, position: positionOf(await pair.about(controller)) };
    } catch (error) {
      // A certificate that is refused just after it has passed was replaced in between.
      if (!(error instanceof PassingFault || error instanceof UntrustedCertificate)) throw error;
      const hangs = error instanceof PassingFault && error.kind === "silent";
      if ((tries > 1 || hangs) && !pair.expectsRestart) return { controller, state: "down", cause: error.message };
      await sleep(retryMs);
    }
  }
}

/** How long a restart may take to begin, or to show its certificate once the web server answers again. */
const maxLagMs = 5000;
const pollMs = 100;

/** What a controller does after a reload was asked for. */
type Service = "new-certificate" | "other-certificate" | "away";

/**
 * Uploads the CAs, root first, and then the leaf. Without a key, the leaf is for the one that the controller holds. None
 * of it is served before a reload. An upload overwrites its alias, so one whose reply is lost can safely be sent again.
 */
export async function storeCertificate(
  array: ArrayClient,
  only: Controller,
  chain: Chain,
  key?: KeyObject,
): Promise<void> {
  const stored = (await array.fetch(keyStorePath, { only })).list();
  const fingerprintByAlias = new Map(
    stored.map((entry) => [entry.find("alias")?.text().toLowerCase(), listedFingerprint(entry, "sha256")]),
  );
  for (const ca of chain.slice(1).reverse()) {
    const body = upload("file", "ca.pem", pemOf([ca]));
    await array.post(`${keyStorePath}?alias=${aliasFor(ca, fingerprintByAlias)}`, { body, only, repeatable: true });
  }

  // The API describes a chain in the leaf's file only together with a key.
  const body = upload("file", "certificate.pem", pemOf(key ? chain : [chain[0]]));
  const keyPem = key && toTraditionalPem(key);
  if (keyPem) body.set("privateKey", new Blob([keyPem], { type: "application/octet-stream" }), "key.pem");
  try {
    await array.post(`${keyStorePath}?replaceMainServerCertificate=true`, { body, only, repeatable: true });
  } catch (error) {
    if (!(error instanceof ArrayError) || !keyPem) throw error;
    const hide = (text: string): string => redactPrivateKey(keyPem, text);
    throw new ArrayError(error.code, hide(error.message), error.arrayReason && hide(error.arrayReason));
  }
}

/**
 * A CA's alias is its fingerprint, so it replaces neither `jetty` nor anyone else's CA. NetApp's Ansible module looks for
 * a CA under the fingerprint by the hash of its signature, and would otherwise upload it again.
 */
function aliasFor(ca: X509Certificate, fingerprintByAlias: Map<string | undefined, string | undefined>): string {
  const sha256 = sha256Of(ca);
  const stem = createHash(signatureHashOf(ca)).update(ca.raw).digest("hex");
  for (let count = 1; ; count++) {
    const alias = count === 1 ? stem : `${stem}-${count}`;
    const held = fingerprintByAlias.get(alias);
    if (held === undefined || held === sha256) return alias;
  }
}

/** Reloads this controller alone, waits out its restart, and throws unless a handshake then shows this leaf. */
export async function putIntoService(array: ArrayClient, controller: Controller, leaf: X509Certificate): Promise<void> {
  const lagMs = Math.min(maxLagMs, controller.timeoutMs);
  const isAcknowledged = await requestControllerReload(array, controller);
  // A reload can look failed when it worked, so it is asked for again only if nothing has happened.
  let outcome = await watchRestart(controller, leaf, isAcknowledged ? controller.timeoutMs : lagMs);
  if (!isAcknowledged && !outcome.restarted && outcome.service === "other-certificate") {
    await requestControllerReload(array, controller);
    outcome = await watchRestart(controller, leaf, controller.timeoutMs);
  }
  if (outcome.service === "away")
    throw new ArrayError(
      "unreachable",
      `Its web server has not come back within ${maxRestartMs / 1000} seconds of the reload.`,
    );
  if (outcome.service === "other-certificate")
    throw new ArrayError("not-applied", "It took the certificate and was told to reload, but does not serve it.");
}

/** Watches until the leaf is served, or until it plainly will not be. `startMs` is how long the restart may take to begin. */
async function watchRestart(
  controller: Controller,
  leaf: X509Certificate,
  startMs: number,
): Promise<{ service: Service; restarted: boolean }> {
  const end = Date.now() + maxRestartMs;
  let patienceEnd = Date.now() + startMs;
  let restarted = false;
  for (let polls = 1; ; polls++) {
    const service = await probeService(controller, leaf);
    if (service === "away") {
      restarted = true;
      patienceEnd = Date.now() + Math.min(maxLagMs, controller.timeoutMs);
    }
    if (service === "new-certificate" || Date.now() > Math.min(patienceEnd, end)) return { service, restarted };
    await sleep(Math.min(polls, 10) * pollMs);
  }
}

/** It sends no credentials, since a web server that is half-way up may refuse good ones, and those are not tried again. */
async function probeService(controller: Controller, leaf: X509Certificate): Promise<Service> {
  controller.disconnect();
  try {
    const { chain, untrusted } = await controller.handshake();
    const isNew = chain[0].fingerprint256 === leaf.fingerprint256;
    if (untrusted && isNew) {
      const advice =
        "It may be sending the certificate without its CAs. Add them to `tls.ca`, or use `tls.fingerprints`.";
      throw new ArrayError(
        "untrusted",
        `It serves the new certificate, but \`tls\` does not trust it (${untrusted.message}). ${advice}`,
      );
    }
    // A web server may shake hands well before its API is back.
    if (!untrusted) await identify(controller);
    return isNew ? "new-certificate" : "other-certificate";
  } catch (error) {
    const isRestarting = error instanceof PassingFault || error instanceof UntrustedCertificate;
    // While it starts, it may answer with any status and any page.
    if (isRestarting || hasCode(error, "wrong-array", "bad-reply")) return "away";
    throw error;
  }
}
