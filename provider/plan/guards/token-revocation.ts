// The guard `own-access` for `token revoke`, which ends everyone's tokens on an array, and makes no plan.
import type { DesiredArray } from "../../../schema/desired.js";
import type { GuardName } from "../../../schema/guards.js";
import type { Refusal } from "../../../schema/report.js";

/** Why the tokens of these arrays must not be revoked. Undefined if they may. */
export function refusalToRevokeTokens(arrays: DesiredArray[], allowed?: GuardName): Refusal | undefined {
  const reachedByToken = arrays.filter(({ connection }) => connection.auth.token !== undefined).map(({ name }) => name);
  if (reachedByToken.length === 0 || allowed === "own-access") return undefined;
  const cause = `this also revokes the token that this run uses on ${reachedByToken.join(", ")}`;
  return { guard: "own-access", message: `${cause}. To go ahead, use --allow own-access.` };
}
