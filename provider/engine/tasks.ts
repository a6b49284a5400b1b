// The work besides planning that a front end can have done on each array, through the session's `each`.
import type { DesiredArray } from "../../schema/desired.js";
import type { GuardName } from "../../schema/guards.js";
import type { Refusal } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { ArrayError } from "../api/errors.js";
import { revokeTokens } from "../api/tokens.js";

export { readNames } from "../api/inventory.js";
export { issueTokens } from "../api/tokens.js";
export { runLoginTest } from "../resources/saml/login-test.js";
export { exportableProviders, exportServiceProvider } from "../resources/saml/service-providers.js";
export { testServers } from "../resources/server-tests.js";

/** The guard `own-access` for revoking tokens, which makes no plan. Undefined if the tokens may be revoked. */
export function refusalToRevokeTokens(arrays: DesiredArray[], allowed?: GuardName): Refusal | undefined {
  const reachedByToken = arrays.filter(({ connection }) => connection.auth.token !== undefined).map(({ name }) => name);
  if (reachedByToken.length === 0 || allowed === "own-access") return undefined;
  const cause = `this also revokes the token that this run uses on ${reachedByToken.join(", ")}`;
  return { guard: "own-access", message: `${cause}. To go ahead, use --allow own-access.` };
}

/** Ends everyone's tokens. It throws unless every controller has done so, and returns false if the firmware has none. */
export async function revokeAllTokens(array: ArrayClient): Promise<boolean> {
  const failures = await revokeTokens(array);
  if (!failures) return false;
  const [failure] = failures;
  if (failure) throw new ArrayError(failure.code, `Tokens may still work on a controller. ${failure.message}`);
  return true;
}
