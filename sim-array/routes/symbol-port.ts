// The switch of the legacy (SYMbol) interface. Only the switch is simulated: nothing listens on the SYMbol port.
import { Type } from "@sinclair/typebox";
import { securityAdmins } from "../array/roles.js";
import { bodyOf, noContent, ok, onlyWith, system, type Operation } from "../web/operation.js";

const path = `${system}/symbol-port`;

export const symbolPortOperations: Operation[] = onlyWith("symbolPort", [
  {
    method: "GET",
    path,
    roles: "anyone",
    handle: ({ array }) => ok({ symbolPortEnabled: array.configuration.symbolEnabled }),
  },
  {
    method: "POST",
    path,
    roles: securityAdmins,
    handle(call) {
      call.array.configuration.symbolEnabled = bodyOf(call, Type.Object({ enable: Type.Boolean() })).enable;
      return noContent;
    },
  },
]);
