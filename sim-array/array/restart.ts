import { setTimeout as sleep } from "node:timers/promises";
import type { Controller } from "./model.js";

/** Restarts a web server in the background. It comes back with the trust store that it finds when it stops. */
export function restartWebServer(controller: Controller): void {
  const restart = { begun: false, done: Promise.resolve() };
  const earlier = controller.restart?.done;
  controller.restart = restart;
  restart.done = run(controller, restart, earlier)
    .catch(() => undefined) // The array was closed meanwhile. A state file that cannot be written fails the next write.
    .finally(() => {
      if (controller.restart === restart) controller.restart = undefined;
    });
}

async function run(controller: Controller, restart: { begun: boolean }, earlier?: Promise<void>): Promise<void> {
  const { array } = controller;
  const { reloadDelayMs = 0, reloadMs = 300 } = array.options;
  const { signal } = array.closing;
  if (earlier) await earlier;
  if (reloadDelayMs > 0) await sleep(reloadDelayMs, undefined, { signal });

  restart.begun = true;
  const { certificates, revocation, inEffect } = array.configuration;
  const loaded = structuredClone({ certificates, revocation });
  if (array.assumptions.reloadEndsLogins) controller.logins.clear();
  await sleep(reloadMs, undefined, { signal });
  inEffect[controller.id] = loaded;
  array.save();
}
