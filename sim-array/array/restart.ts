import { setTimeout as sleep } from "node:timers/promises";
import { loadKeyStore, putIntoService } from "./key-store.js";
import type { ArrayModel, Controller } from "./model.js";

/** Restarts a web server in the background. It comes back with the trust store and key store that it finds when it stops. */
export function restartWebServer(controller: Controller): void {
  const restart = { begun: false, done: Promise.resolve() };
  const earlierRestart = controller.restart?.done;
  controller.restart = restart;
  restart.done = stopAndStart(controller, restart, earlierRestart)
    // Either the array was closed meanwhile, or its state file cannot be written, which the next write will report.
    .catch(() => undefined)
    .finally(() => {
      if (controller.restart === restart) controller.restart = undefined;
    });
}

export async function waitForRestarts({ controllers }: ArrayModel): Promise<void> {
  await Promise.all(controllers.map(async ({ restart }) => restart?.done));
}

async function stopAndStart(
  controller: Controller,
  restart: { begun: boolean },
  earlierRestart?: Promise<void>,
): Promise<void> {
  const { array } = controller;
  const { reloadDelayMs = 0, reloadMs = 300 } = array.options;
  const { signal } = array.closing;
  if (earlierRestart) await earlierRestart;
  if (reloadDelayMs > 0) await sleep(reloadDelayMs, undefined, { signal });

  restart.begun = true;
  const { certificates, revocation, inEffect } = array.configuration;
  const loaded = structuredClone({ certificates, revocation });
  const credential = loadKeyStore(controller);
  if (array.assumptions.reloadEndsLogins) controller.logins.clear();
  await sleep(reloadMs, undefined, { signal });
  inEffect[controller.id] = loaded;
  putIntoService(controller, credential);
  array.save();
}
