import { Type } from "@sinclair/typebox";
import { Refusal } from "../array/refusal.js";
import { everyRole, securityAdmins } from "../array/roles.js";
import { issueToken, revokeTokens } from "../array/tokens.js";
import { bodyOf, callerOf, noContent, ok, onlyWith, type Answer, type Call, type Operation } from "../web/operation.js";

const TokenRequest = Type.Object({ duration: Type.Number({ exclusiveMinimum: 0 }) });
const Settings = Type.Object({ maxDuration: Type.Number({ minimum: 0, maximum: 366 * 86_400 }) });
const tokenMakers = everyRole.filter((role) => role !== "support.admin");

export const accessTokenOperations: Operation[] = onlyWith("accessTokens", [
  { method: "POST", path: "/access-token", roles: tokenMakers, handle: createToken },
  {
    method: "DELETE",
    path: "/access-token",
    roles: securityAdmins,
    handle({ controller }) {
      revokeTokens(controller);
      return noContent;
    },
  },
  { method: "GET", path: "/access-token/settings", roles: tokenMakers, handle: readSettings },
  {
    method: "POST",
    path: "/access-token/settings",
    roles: securityAdmins,
    handle(call) {
      call.array.configuration.accessTokens.maxDuration = bodyOf(call, Settings).maxDuration;
      return readSettings(call);
    },
  },
]);

function readSettings({ array }: Call): Answer {
  return ok({ maxDuration: array.configuration.accessTokens.maxDuration });
}

function createToken(call: Call): Answer {
  const identity = callerOf(call);
  if (identity.authType === "jwt") throw new Refusal(403, "A token cannot make another.");
  const { maxDuration } = call.array.configuration.accessTokens;
  if (maxDuration === 0) throw new Refusal(422, "Access tokens are turned off.");
  const duration = Math.min(bodyOf(call, TokenRequest).duration, maxDuration);
  return ok({ accessToken: issueToken(call.controller, identity, duration), duration });
}
