// Finds out which controller answers at each of an array's addresses, and which certificate it serves right now.
import { setTimeout as sleep } from "node:timers/promises";
import type { Chain } from "../formats/server-certificate.js";
import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { PassingFault, UntrustedCertificate } from "./errors.js";
import { positionOf, type Position } from "./identify.js";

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
