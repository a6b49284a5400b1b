import { channel } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { LoggedRequest } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { dispatch, refusalAnswer } from "./dispatch.js";
import { takeFault, type RequestHook } from "./faults.js";
import type { Answer, Call, Operation } from "./operation.js";

const requestLogLimit = 10_000;

/** Carries `{ call, answer? }`: each request on arrival, and again with each answer that is not an injected one. */
export const traffic = channel("santricity-access:sim");

interface Line {
  socket: Socket;
  takeControllerDown(): void;
}

/** Takes a request through the faults and to its work. No answer means that none is to be sent. */
export async function exchange(call: Call, operation: Operation | undefined, line: Line): Promise<Answer | undefined> {
  traffic.publish({ call });
  if (call.own) return work(call, operation);

  const entry = logRequest(call);
  const answer = await throughFaults(call, operation, line, entry);
  if (answer && !line.socket.destroyed) entry.status = answer.status;
  return answer;
}

async function work(call: Call, operation: Operation | undefined): Promise<Answer> {
  const answer = await dispatch(call, operation);
  traffic.publish({ call, answer });
  return answer;
}

async function throughFaults(
  call: Call,
  operation: Operation | undefined,
  line: Line,
  entry: LoggedRequest,
): Promise<Answer | undefined> {
  const { array, controller } = call;
  const { faults } = array;
  await runHooks(faults.hooks.before, entry);
  const fault = takeFault(faults, entry);
  if (faults.latencyMs > 0) await sleep(faults.latencyMs, undefined, { signal: array.closing.signal });

  if (fault === "down") line.takeControllerDown();
  if (fault === "refuse" || faults.down.has(controller.id)) return drop(line);
  if (fault === "hang") return hold(call, line);
  if (typeof fault === "number") return refusalAnswer(array, new Refusal(fault, "This fault was injected."));
  const { reloadDropsConnections, restartStatus } = array.assumptions;
  if (controller.restart?.begun) return reloadDropsConnections ? drop(line) : { status: restartStatus };

  const answer = await work(call, operation);
  entry.user = call.identity?.user ?? call.attemptedUser;
  await runHooks(faults.hooks.after, { ...entry, status: answer.status });
  if (fault === "lostReply") return drop(line);
  return fault === "stale" && answer.status === 200 ? { ...answer, status: 203 } : answer;
}

function logRequest({ array, controller, method, path }: Call): LoggedRequest {
  const entry = { controller: controller.id, method, path, status: 0, user: undefined };
  if (array.requests.push(entry) > requestLogLimit) array.requests.shift();
  return entry;
}

async function runHooks(hooks: Set<RequestHook>, entry: LoggedRequest): Promise<void> {
  for (const hook of [...hooks]) await hook(entry);
}

function drop({ socket }: Line): undefined {
  socket.destroy();
  return undefined;
}

function hold({ array, controller }: Call, line: Line): undefined {
  const held = { controller: controller.id, drop: () => drop(line) };
  array.faults.held.add(held);
  line.socket.once("close", () => array.faults.held.delete(held));
  return undefined;
}
