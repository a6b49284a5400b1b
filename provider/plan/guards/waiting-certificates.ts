// A reload of both controllers also puts into service any certificate that one of them has stored and does not serve
// yet. While a signing request is out, that is a self-signed one, which neither this tool nor a browser trusts.
import type { ArrayResult } from "../../../schema/report.js";
import type { ArrayClient } from "../../api/client.js";
import { ArrayError } from "../../api/errors.js";
import type { Position } from "../../api/identify.js";
import { findRequestsOut, findWaitingCertificates } from "../../api/waiting-certificates.js";
import { serverCertificates } from "../../resources/server-certificates.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { controllersReloadedBy } from "../reloads.js";

/** A controller that may serve another certificate after a plan, although the plan installs none on it. */
export type ExposedController =
  | { state: "waiting"; url: string; position?: Position }
  /** The audit log shows a new key, and a controller that may have it could not be asked. */
  | { state: "not-asked" };

interface PlannedArray {
  array: ArrayClient;
  steps: Step[];
  result: ArrayResult;
}

/** Asks the array nothing unless one of the steps reloads both controllers. */
export async function findExposedControllers(array: ArrayClient, steps: Step[]): Promise<ExposedController[]> {
  const firstReload = steps.findIndex(reloadsBoth);
  if (firstReload < 0) return [];
  const installedFirst = stepsOf(serverCertificates, steps.slice(0, firstReload)).flatMap(
    ({ want }) => want?.position ?? [],
  );
  const { found, mayBeOnOtherController } = await findWaitingCertificates(array);
  const waiting = found
    .filter(({ position }) => position === undefined || !installedFirst.includes(position))
    .map((controller) => ({ state: "waiting" as const, ...controller }));
  return mayBeOnOtherController ? [...waiting, { state: "not-asked" }] : waiting;
}

/** Shows on the step that reloads what the guard has stopped, or would have stopped. */
export async function noteExposedControllers(array: ArrayClient, steps: Step[]): Promise<void> {
  for (const exposed of await findExposedControllers(array, steps)) {
    const effect = `may put a certificate that waits on ${nameOf(exposed)} into service, which may lock out this tool and browsers`;
    steps.find(reloadsBoth)?.change.effects.push(effect);
  }
}

/** Warns of each signing request that is out, unless the plan installs its signed certificate. It stops no plan. */
export async function noteRequestsOut({ array, steps, result }: PlannedArray): Promise<void> {
  if (result.errors.length > 0) return;
  const controllers = await findRequestsOut(array).catch((error: unknown) => {
    if (error instanceof ArrayError) return [];
    throw error;
  });
  for (const controller of controllers) {
    const fact = `A request of ${nameOf({ state: "waiting", ...controller })} is out for signing.`;
    const want = stepsOf(serverCertificates, steps).find(({ key }) => key === controller.position)?.want;
    const place = ["serverCertificates", controller.position].filter(Boolean).join(".");
    const advice = `Declare the signed certificate as ${place}. Until then, a certificate reload may put a self-signed one into service.`;
    if (!want) result.warnings.push(`${fact} ${advice}`);
    else if (want.privateKey !== undefined)
      result.warnings.push(`${fact} This plan replaces its key, which spoils that.`);
  }
}

export function reasonNotToReload(exposed: ExposedController): string {
  const harm =
    "This plan reloads certificates, which may put that one into service and lock out this tool and browsers.";
  if (exposed.state === "not-asked") {
    const cause =
      "The audit log shows a signing request, so a controller that could not be asked may have a self-signed certificate waiting.";
    return `${cause} ${harm} List both controllers, and plan again when both answer.`;
  }
  const cause = `Another certificate than the one it serves waits on ${nameOf(exposed)}, as a self-signed one does while a signing request is out.`;
  const place = exposed.position ? `serverCertificates.${exposed.position}` : "serverCertificates";
  return `${cause} ${harm} Declare the signed certificate as ${place}, which is installed first, or leave this change until you have it.`;
}

function nameOf(exposed: ExposedController): string {
  if (exposed.state === "not-asked") return "the other controller";
  return exposed.position ? `controller ${exposed.position}` : exposed.url;
}

function reloadsBoth(step: Step): boolean {
  return controllersReloadedBy(step) === "both";
}
