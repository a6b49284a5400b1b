import type { ArrayClient } from "./client.js";
import { ArrayError } from "./errors.js";
import { createTokens, secondsPerDay, type Token } from "./tokens.js";

export interface IssuedTokens {
  /** One for each controller that made one, in the order of the controllers. */
  tokens: string[];
  /** When the first of them expires. */
  validUntil: Date;
  /** Why one of the two controllers made none. */
  failure?: ArrayError;
}

/** Makes a token on each controller. One is enough, since it exists by then and must not be lost. Throws if there is none. */
export async function issueTokens(array: ArrayClient, days: number): Promise<IssuedTokens> {
  const outcomes = await createTokens(array, days * secondsPerDay);
  const made = outcomes.filter((each): each is Token => !(each instanceof ArrayError));
  const failure = outcomes.find((each) => each instanceof ArrayError);
  if (failure && made.length === 0) throw failure;
  const validUntil = new Date(Date.now() + Math.min(...made.map(({ seconds }) => seconds)) * 1000);
  return { tokens: made.map(({ token }) => token), validUntil, failure };
}
