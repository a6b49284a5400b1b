// Sends audit records and test messages to syslog targets, over UDP, TCP or TLS.
import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIP, isIPv6 } from "node:net";
import { finished } from "node:stream/promises";
import type { AuditRecord } from "../array/audit-record.js";
import type { SyslogTarget } from "../array/configuration.js";
import { now, type Controller } from "../array/model.js";
import { messageOf } from "../errors.js";
import { ConnectionFailure, openConnection, openSecureConnection, permittedAddress } from "./connections.js";

/** Told of a failed TLS handshake, which the array records in its audit log. */
type OnHandshakeFailure = (error: string) => void;

const logAuditFacility = 13;
const severity = { warning: 4, informational: 6 };
const queueLimit = 10_000;

/** Sends a record to every target, in the background and in order. What cannot be delivered is lost. */
export function forwardToSyslog(
  controller: Controller,
  record: AuditRecord,
  onHandshakeFailure: OnHandshakeFailure,
): void {
  const { configuration, syslog } = controller.array;
  for (const target of configuration.syslogTargets) {
    if (syslog.stopped.has(target.id) || target.components.length === 0) continue;
    const { time, ...fields } = record;
    const level = record.httpStatus < 400 ? severity.informational : severity.warning;
    const message = formatMessage(controller, { time, level, messageId: "auditLog", text: JSON.stringify(fields) });
    const queue = syslog.queues.get(target.id);
    if (!queue) void drain(controller, target, [message], onHandshakeFailure);
    else if (queue.length < queueLimit) queue.push(message);
  }
}

async function drain(
  controller: Controller,
  target: SyslogTarget,
  queue: string[],
  onHandshakeFailure: OnHandshakeFailure,
): Promise<void> {
  const { syslog, closing } = controller.array;
  syslog.queues.set(target.id, queue);
  while (queue.length > 0 && !syslog.stopped.has(target.id) && !closing.signal.aborted) {
    await deliver(controller, target, queue.splice(0), onHandshakeFailure);
  }
  syslog.queues.delete(target.id);
}

/** Sends a test message, and gives the failure if there is one. Only a passed test restarts a stopped target. */
export async function testSyslogTarget(
  controller: Controller,
  target: SyslogTarget,
  onHandshakeFailure: OnHandshakeFailure,
): Promise<string | undefined> {
  const { array } = controller;
  const message = formatMessage(controller, {
    time: now(array),
    level: severity.informational,
    messageId: "test",
    text: "Test message",
  });
  const failure = await deliver(controller, target, [message], onHandshakeFailure);
  if (failure === undefined) array.syslog.stopped.delete(target.id);
  return failure;
}

/** Gives the failure, if there is one. A failed handshake also stops the target, so that its report cannot loop. */
async function deliver(
  controller: Controller,
  target: SyslogTarget,
  messages: string[],
  onHandshakeFailure: OnHandshakeFailure,
): Promise<string | undefined> {
  try {
    await (target.protocol === "udp" ? sendDatagrams : sendStream)(controller, target, messages);
    return undefined;
  } catch (error) {
    const failure = error instanceof ConnectionFailure ? error : new ConnectionFailure("connect", messageOf(error));
    const description = `Syslog server ${target.serverAddress} port ${target.port}: ${failure.message}`;
    if (failure.step === "handshake") {
      controller.array.syslog.stopped.add(target.id);
      onHandshakeFailure(description);
    }
    return description;
  }
}

/** RFC 5424, with no process id and no structured data. */
function formatMessage(
  { array, id }: Controller,
  entry: { time: number; level: number; messageId: string; text: string },
): string {
  const hostname = `${array.stored.name}-${id}`.replace(/[^!-~]/g, "_").slice(-255);
  const priority = logAuditFacility * 8 + entry.level;
  return `<${priority}>1 ${new Date(entry.time).toISOString()} ${hostname} santricity - ${entry.messageId} - ${entry.text}`;
}

async function sendDatagrams({ array }: Controller, target: SyslogTarget, messages: string[]): Promise<void> {
  const host = permittedAddress(array, target.serverAddress);
  const address = isIP(host) ? host : (await lookup(host)).address;
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4");
  try {
    await new Promise<void>((resolve, reject) => {
      socket.on("error", reject);
      socket.connect(target.port, address, resolve);
    });
    for (const message of messages) await new Promise((resolve) => socket.send(message, resolve));
  } finally {
    socket.close();
  }
}

async function sendStream(controller: Controller, target: SyslogTarget, messages: string[]): Promise<void> {
  const { array } = controller;
  const endpoint = { host: target.serverAddress, port: target.port };
  const socket = await (target.protocol === "tls"
    ? openSecureConnection(controller, endpoint, endpoint.host)
    : openConnection(array, endpoint));
  const counted = array.assumptions.syslogFraming === "octetCounting";
  const frames = messages.map((message) => (counted ? `${Buffer.byteLength(message)} ${message}` : `${message}\n`));
  // Reading to the end lets the peer close first. Closing with its session tickets unread would reset the connection.
  socket.end(frames.join("")).resume();
  await finished(socket, { readable: false });
}
