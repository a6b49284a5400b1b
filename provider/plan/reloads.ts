// When a plan reloads certificates. A web server that restarts, for whatever reason, takes up the trust store and the
// revocation settings that are stored at that moment. The guards, the impact and the test after a reload all ask here.
import type { Controller } from "../api/controller.js";
import { reloadCertificates } from "../api/reload.js";
import { certificateReload } from "../resources/certificate-reload.js";
import { serverCertificates } from "../resources/server-certificates.js";
import { stepsOf, type Step } from "../resources/step.js";

export interface Reload {
  /** The steps that have been written by then, from the start of the plan. */
  written: Step[];
  /** The steps that are still to come. */
  remaining: Step[];
  /** The controller that is reloaded alone, where that is the case and it was found. */
  only?: Controller;
}

/** Which controllers are reloaded to put a step into effect. */
export function controllersReloadedBy({ kind }: Step): "both" | "one" | "none" {
  if (kind.settle === reloadCertificates || kind === certificateReload) return "both";
  return kind === serverCertificates ? "one" : "none";
}

/** The reloads of a plan, in their order. */
export function reloadsOf(steps: Step[]): Reload[] {
  return steps.flatMap((step, index) => {
    const { settle } = step.kind;
    const sharesReloadWithNext = settle !== undefined && steps[index + 1]?.kind.settle === settle;
    if (controllersReloadedBy(step) === "none" || sharesReloadWithNext) return [];
    const only = stepsOf(serverCertificates, [step])[0]?.have?.controller;
    return [{ written: steps.slice(0, index + 1), remaining: steps.slice(index + 1), only }];
  });
}
