// Finds out which array and which controller answer at an address. Every command asks here, before it logs in.
import { setTimeout as sleep } from "node:timers/promises";
import { portAdvice } from "./connection-advice.js";
import type { Controller, Reply } from "./controller.js";
import { ArrayError, PassingFault } from "./errors.js";
import { Json } from "./json.js";

export const aboutPath = "/devmgr/utils/about";

const systemAboutPath = "/devmgr/v2/storage-systems/1/about";

/** What a controller says of itself without a login. */
export interface About {
  /** The array's world-wide name. Old firmware may not tell. */
  wwn?: string;
  /** What the array calls itself. Old firmware may not tell. */
  label?: string;
  position?: number;
  samlEnabled: boolean;
}

/** Asks which array and which controller answers at this address. No credentials are sent before that is known. */
export async function identify(controller: Controller, timeoutMs?: number): Promise<About> {
  const ask = (path: string): Promise<Reply> => controller.send({ method: "GET", path, timeoutMs });
  const serverReply = ask(aboutPath);
  // Asking both at once saves a round trip. On one connection, a controller that hangs would cost two time limits.
  const earlySystemReply = controller.hasSeveralConnections ? ask(systemAboutPath) : undefined;
  await Promise.allSettled([serverReply, earlySystemReply]);

  const server = await serverReply;
  if (server.status >= 300) {
    const found = server.status < 400 ? "a redirect, which is not followed" : `status ${server.status}`;
    const advice = ["Give the address of a SANtricity controller.", ...portAdvice(controller)].join(" ");
    throw new ArrayError("wrong-array", `${controller.url}${aboutPath} answered with ${found}. ${advice}`);
  }
  const about = Json.parse(server.text, `GET ${controller.url}${aboutPath}`);
  if (about.find("runningAsProxy")?.boolean()) {
    const advice = "Its settings are its own, not an array's. Give the addresses of the array's controllers.";
    throw new ArrayError("wrong-array", `${controller.url} is a Web Services Proxy. ${advice}`);
  }

  const system = await (earlySystemReply ?? ask(systemAboutPath));
  // The description gives 422 for "unable to retrieve", as while a controller starts.
  if (system.status === 422) throw new PassingFault("down", "it cannot tell which array it is (422)");
  const array = system.status < 300 ? Json.parse(system.text, `GET ${systemAboutPath}`) : undefined;
  const label = array?.find("name")?.value;
  return {
    wwn: array?.find("wwn")?.text().toUpperCase(),
    // Only `init` uses the name, so one that cannot be read must not stop other commands.
    label: typeof label === "string" ? label : undefined,
    position: about.find("controllerPosition")?.number(),
    samlEnabled: about.find("samlEnabled")?.boolean() ?? false,
  };
}

/** One dropped connection is not worth a finding. A silent controller gets no second try, since it has used up its time limit. */
export async function withSecondTry(ask: () => Promise<About>, pauseMs: number): Promise<About> {
  try {
    return await ask();
  } catch (error) {
    if (!(error instanceof PassingFault) || error.kind === "silent") throw error;
    await sleep(Math.max(pauseMs, error.retryAfterMs));
    return ask();
  }
}

/** The controllers that report `controllerPosition` 1 and 2. */
export const positions = ["a", "b"] as const;
export type Position = (typeof positions)[number];

/** Which controller this is, by its own word. Old firmware may not tell. */
export function positionOf({ position = 0 }: About): Position | undefined {
  return positions[position - 1];
}
