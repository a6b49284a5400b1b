import { randomUUID } from "node:crypto";
import { isIP } from "node:net";
import { Type } from "@sinclair/typebox";
import { inReplyOrder } from "../array/assumptions.js";
import { recordHandshakeFailure } from "../array/audit-log.js";
import { SyslogTarget } from "../array/configuration.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins as roles } from "../array/roles.js";
import { testSyslogTarget } from "../network/syslog.js";
import { bodyOf, found, noContent, ok, system, type Answer, type Call, type Operation } from "../web/operation.js";

const Changes = Type.Partial(Type.Omit(SyslogTarget, ["id"]));
const NewTarget = Type.Object({
  ...Changes.properties,
  serverAddress: SyslogTarget.properties.serverAddress,
  components: SyslogTarget.properties.components,
});
const path = `${system}/syslog`;

export const syslogOperations: Operation[] = [
  {
    method: "GET",
    path,
    roles,
    handle: ({ array }) => ok(inReplyOrder(array.assumptions, array.configuration.syslogTargets)),
  },
  { method: "POST", path, roles, handle: addTarget },
  { method: "GET", path: `${path}/{id}`, roles, handle: (call) => ok(targetOf(call)) },
  { method: "POST", path: `${path}/{id}`, roles, handle: updateTarget },
  { method: "DELETE", path: `${path}/{id}`, roles, handle: removeTarget },
  { method: "POST", path: `${path}/{id}/test`, roles, handle: testTarget },
];

function targetOf({ array, params }: Call): SyslogTarget {
  return found(
    array.configuration.syslogTargets.find(({ id }) => id === params.id),
    "syslog server",
  );
}

function checkAddress(address: string): void {
  if (!isIP(address) && !/^[\w.-]{1,253}$/.test(address))
    throw new Refusal(422, "The address must be a host name or an IP address.", ["serverAddress"]);
}

function addTarget(call: Call): Answer {
  const target: SyslogTarget = { id: randomUUID(), port: 514, protocol: "udp", ...bodyOf(call, NewTarget) };
  checkAddress(target.serverAddress);
  call.array.configuration.syslogTargets.push(target);
  return ok(target);
}

function updateTarget(call: Call): Answer {
  const target = targetOf(call);
  const changes = bodyOf(call, Changes);
  checkAddress(changes.serverAddress ?? target.serverAddress);
  return ok(Object.assign(target, changes));
}

function removeTarget(call: Call): Answer {
  const { syslogTargets } = call.array.configuration;
  const target = targetOf(call);
  syslogTargets.splice(syslogTargets.indexOf(target), 1);
  call.array.syslog.stopped.delete(target.id);
  return noContent;
}

async function testTarget(call: Call): Promise<Answer> {
  const { array, controller } = call;
  const failure = await testSyslogTarget(controller, targetOf(call), (error) =>
    recordHandshakeFailure(controller, error),
  );
  if (failure !== undefined && array.assumptions.syslogTestReportsFailure) throw new Refusal(422, failure);
  return noContent;
}
