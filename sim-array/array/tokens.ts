// Access tokens, which are JWTs signed with a secret of the array. The array keeps no list of them.
import { createHmac, randomUUID } from "node:crypto";
import { Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import type { ControllerId } from "./configuration.js";
import { now, type Controller } from "./model.js";
import { Refusal } from "./refusal.js";
import { rolesAmong, type Identity } from "./roles.js";

const Claims = Type.Object({ sub: Type.String(), roles: Type.Array(Type.String()), exp: Type.Number() });

export function issueToken(controller: Controller, identity: Identity, seconds: number): string {
  const issuedAt = Math.floor(now(controller.array) / 1000);
  const claims = {
    sub: identity.user,
    roles: identity.roles,
    iat: issuedAt,
    exp: issuedAt + seconds,
    jti: randomUUID(),
  };
  const content = [{ alg: "HS256", typ: "JWT" }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return `${content}.${signature(controller, content)}`;
}

export function checkToken(controller: Controller, token: string): Identity {
  const { array } = controller;
  if (array.configuration.accessTokens.maxDuration === 0) throw new Refusal(401, "Access tokens are turned off.");

  const [header = "", payload = ""] = token.split(".");
  const content = `${header}.${payload}`;
  if (token !== `${content}.${signature(controller, content)}`)
    throw new Refusal(401, "The access token is not valid on this controller.");

  const claims: unknown = JSON.parse(Buffer.from(payload, "base64url").toString());
  if (!Value.Check(Claims, claims) || claims.exp * 1000 <= now(array))
    throw new Refusal(401, "The access token has expired.");
  return { user: claims.sub, roles: rolesAmong(claims.roles), authType: "jwt" };
}

/** The count is part of the signing key, so raising it revokes every token that was signed with that key. */
export function revokeTokens(controller: Controller): void {
  controller.array.configuration.accessTokens.revocations[keyHolder(controller)] += 1;
}

/** The controller whose key signs the tokens of this one. */
function keyHolder(controller: Controller): ControllerId {
  return controller.array.assumptions.tokensPerController ? controller.id : "a";
}

function signature(controller: Controller, content: string): string {
  const { stored, configuration } = controller.array;
  const holder = keyHolder(controller);
  const key = `${stored.tokenSecret} ${holder} ${configuration.accessTokens.revocations[holder]}`;
  return createHmac("sha256", key).update(content).digest("base64url");
}
