import type { ArrayClient } from "./client.js";
import type { Controller } from "./controller.js";
import { advising, ArrayError, hasCode, undefinedOnError } from "./errors.js";
import { readControllerPositions } from "./inventory.js";

const tokenPath = "access-token";

export const tokenSettingsPath = `${tokenPath}/settings`;

export const secondsPerDay = 86_400;

/**
 * Revokes all tokens on each controller. Returns an error for each controller where that is not certain, and undefined if
 * the firmware has no tokens.
 */
export async function revokeTokens(array: ArrayClient): Promise<ArrayError[] | undefined> {
  const reached = await onEachController(array, (only) => hasTokens(array, only));
  if (reached.every((each) => each === false)) return undefined;
  // This is asked first, since our own token may not outlive the revocation.
  const mayMissOne = reached.every((each) => !(each instanceof ArrayError)) && (await mayHaveUnlistedController(array));
  const outcomes = await onEachController(array, async (only, index) => {
    const earlier = reached[index];
    if (earlier instanceof ArrayError) throw earlier;
    if (!earlier) return;
    // Our own token worked here a moment ago. If it no longer does, revoking on the other controller has covered both.
    // It is only probed, since the usual calls take a refused token as a reason to fail over.
    if (array.username === undefined && index > 0 && (await array.probe(only, "GET", tokenSettingsPath)) === 401)
      return;
    await array.delete(tokenPath, { only, repeatable: true }).catch((error: unknown) => {
      // After a lost reply the call is repeated, with our own token, which the first try has revoked. That counts as done.
      if (array.username !== undefined || !hasCode(error, "login-refused")) throw error;
    });
  });
  const failures = outcomes.filter((outcome) => outcome instanceof ArrayError);
  const advice = "They were revoked on only one. List the addresses of both controllers, and revoke again.";
  return mayMissOne ? [...failures, new ArrayError("unreachable", advice)] : failures;
}

/** A failed read also gives 404, so only a controller that does not know the call to revoke either counts as too old. */
async function hasTokens(array: ArrayClient, only: Controller): Promise<boolean> {
  if (await undefinedOnError(array.fetch(tokenSettingsPath, { only }), "unsupported")) return true;
  // A controller that takes our token has them.
  if (array.username === undefined) return true;
  const status = await array.probe(only, "DELETE", tokenPath);
  return status === undefined || ![404, 405, 501].includes(status);
}

/** Two addresses may lead to one controller. One controller is all only if the array says that it has no other. */
async function mayHaveUnlistedController(array: ArrayClient): Promise<boolean> {
  const { pair } = array;
  const listed = await Promise.all(pair.controllers.map(async (each) => (await pair.about(each)).position ?? each.url));
  return new Set(listed).size < 2 && (await readControllerPositions(array)).size !== 1;
}

async function onEachController<T>(
  array: ArrayClient,
  work: (controller: Controller, index: number) => Promise<T>,
): Promise<(T | ArrayError)[]> {
  // No credentials go to an address before it is known to be this array's.
  await array.pair.confirm();
  const outcomes: (T | ArrayError)[] = [];
  for (const [index, controller] of array.pair.controllers.entries()) {
    try {
      outcomes.push(await work(controller, index));
    } catch (error) {
      if (!hasCode(error, "unreachable", "unknown-outcome")) throw error;
      outcomes.push(error);
    }
  }
  return outcomes;
}

interface IssuedTokens {
  /** One for each controller that made one, in the order of the controllers. */
  tokens: string[];
  /** When the first of them expires. */
  validUntil: Date;
  /** Why one of the two controllers made none. */
  failure?: ArrayError;
}

/**
 * Makes a token on each controller, since a token may hold only on the one that made it. One token is enough, since it
 * exists by then and must not be lost. Throws if there is none.
 */
export async function issueTokens(array: ArrayClient, days: number): Promise<IssuedTokens> {
  if (array.username === undefined) {
    const advice =
      "Use a password, or with SAML make one in System Manager under Settings > Access Management > Access Tokens.";
    throw new ArrayError("forbidden", `A token cannot make another. ${advice}`);
  }
  const settings = await undefinedOnError(array.get(tokenSettingsPath), "unsupported");
  if (!settings) {
    const advice = "Its firmware may be too old: they came with 11.74. If it is newer, try again.";
    throw new ArrayError("unsupported", `This array does not have access tokens. ${advice}`);
  }
  if (settings.get("maxDuration").number() === 0) {
    throw new ArrayError("refused", "Access tokens are turned off. Declare accessTokens.maxDays and apply it.");
  }
  const outcomes = await onEachController(array, async (only) => {
    const request = array.post(tokenPath, { body: { duration: days * secondsPerDay }, only });
    const reply = await advising("Check accessTokens.maxDays.", request);
    return { token: reply.get("accessToken").text(), seconds: reply.get("duration").number() };
  });
  const made = outcomes.flatMap((each) => (each instanceof ArrayError ? [] : each));
  const failure = outcomes.find((each) => each instanceof ArrayError);
  if (failure && made.length === 0) throw failure;
  const validUntil = new Date(Date.now() + Math.min(...made.map(({ seconds }) => seconds)) * 1000);
  return { tokens: made.map(({ token }) => token), validUntil, failure };
}

const daysOfWarning = 14;

/** A warning for each of the controllers' tokens that expires soon, or has expired. */
export function describeExpiry(tokens: string[]): string[] {
  const advice = "Make a new one with `token create`, or with SAML in System Manager, and put it in auth.token.";
  const distinct = [...new Set(tokens)];
  return distinct.flatMap((token, index) => {
    const expiry = readExpiry(token);
    const secondsLeft = (expiry - Date.now()) / 1000;
    if (!(secondsLeft <= daysOfWarning * secondsPerDay)) return [];
    const owner = distinct.length > 1 ? ` for the ${index === 0 ? "first" : "second"} controller` : "";
    const time = `${new Date(expiry).toISOString().slice(0, 16).replace("T", " at ")} UTC`;
    return `The access token${owner} ${secondsLeft > 0 ? "expires" : "expired"} on ${time}. ${advice}`;
  });
}

/** In milliseconds, from the `exp` claim of a JWT. It is NaN for a token that does not tell. */
function readExpiry(token: string): number {
  try {
    const claims = JSON.parse(Buffer.from(token.split(".")[1] ?? "", "base64url").toString()) as { exp?: unknown };
    return typeof claims.exp === "number" ? new Date(claims.exp * 1000).getTime() : NaN;
  } catch {
    return NaN;
  }
}
