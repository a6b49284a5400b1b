// Logs each request, and acts out the latency, faults and restarts that stand between it and its operation.
import { channel } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { takeFault, type RequestHook } from "../array/faults.js";
import type { LoggedRequest } from "../array/logged-request.js";
import { Refusal } from "../array/refusal.js";
import { dispatch, refusalAnswer } from "./dispatch.js";
import type { Answer, Call, Operation } from "./operation.js";

const requestLogLimit = 10_000;

/**
 * Lets tests watch all traffic. It publishes `{ call }` when a request arrives, and `{ call, answer }` when it is
 * answered, unless the answer was an injected fault.
 */
const traffic = channel("santricity-access:sim");

/** What a fault can act on. */
interface Transport {
  socket: Socket;
  takeControllerDown(): void;
}

/** Gives the answer to a request, or nothing if a fault has dropped the connection or leaves the client waiting. */
export async function exchange(
  call: Call,
  operation: Operation | undefined,
  transport: Transport,
): Promise<Answer | undefined> {
  traffic.publish({ call });
  if (call.internal) return dispatchAndPublish(call, operation);

  const entry = logRequest(call);
  const answer = await answerUnlessFaulty(call, operation, transport, entry);
  if (answer && !transport.socket.destroyed) entry.status = answer.status;
  return answer;
}

async function dispatchAndPublish(call: Call, operation: Operation | undefined): Promise<Answer> {
  const answer = await dispatch(call, operation);
  traffic.publish({ call, answer });
  return answer;
}

async function answerUnlessFaulty(
  call: Call,
  operation: Operation | undefined,
  transport: Transport,
  entry: LoggedRequest,
): Promise<Answer | undefined> {
  const { array, controller } = call;
  const { faults } = array;
  await runHooks(faults.hooks.before, entry);
  const { fault, afterWork } = takeFault(faults, entry) ?? {};
  if (faults.latencyMs > 0) await sleep(faults.latencyMs, undefined, { signal: array.closing.signal });

  if (fault === "down") transport.takeControllerDown();
  if (fault === "refuse" || faults.down.has(controller.id)) return dropConnection(transport);
  if (fault === "hang") return holdWithoutAnswer(call, transport);
  const injected = typeof fault === "number" && refusalAnswer(array, new Refusal(fault, "This fault was injected."));
  if (injected && !afterWork) return injected;
  const { reloadDropsConnections, restartStatus } = array.assumptions;
  if (controller.restart?.begun) return reloadDropsConnections ? dropConnection(transport) : { status: restartStatus };

  const answer = await dispatchAndPublish(call, operation);
  entry.user = call.identity?.user ?? call.attemptedUser;
  await runHooks(faults.hooks.after, { ...entry, status: answer.status });
  if (injected) return injected;
  if (fault === "lostReply") return dropConnection(transport);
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

function dropConnection({ socket }: Transport): undefined {
  socket.destroy();
  return undefined;
}

function holdWithoutAnswer({ array, controller }: Call, transport: Transport): undefined {
  const held = { controller: controller.id, drop: () => dropConnection(transport) };
  array.faults.held.add(held);
  transport.socket.once("close", () => array.faults.held.delete(held));
  return undefined;
}
