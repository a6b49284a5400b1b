// Decides which variable holds the secret of each array. The document gets the variable's name, and never its value.
import type { InitContext } from "./context.js";
import { InitError } from "./settings.js";
import type { FoundArray } from "./pairing.js";

export const sharedPasswordVariable = "ARRAY_PASSWORD";
const sharedTokenVariable = "ARRAY_TOKEN";

export interface Credential {
  kind: "password" | "token";
  variable: string;
}

export function ownPasswordVariable({ variableSuffix }: FoundArray): string {
  return `${sharedPasswordVariable}_${variableSuffix}`;
}

/** Which variable logs in to this array. It may turn out not to be set. */
export function credentialFor(array: FoundArray, all: FoundArray[], env: NodeJS.ProcessEnv): Credential {
  const ownToken = `${sharedTokenVariable}_${array.variableSuffix}`;
  if (env[ownToken]) return { kind: "token", variable: ownToken };
  // A token holds on one array, so the variable without a name serves only where one array can be meant.
  if (needsToken(array))
    return { kind: "token", variable: all.filter(needsToken).length > 1 ? ownToken : sharedTokenVariable };
  const ownPassword = ownPasswordVariable(array);
  if (env[ownPassword] !== undefined) return { kind: "password", variable: ownPassword };
  const hasOnlyToken = all.length === 1 && env[sharedTokenVariable] && env[sharedPasswordVariable] === undefined;
  return hasOnlyToken
    ? { kind: "token", variable: sharedTokenVariable }
    : { kind: "password", variable: sharedPasswordVariable };
}

/** Why an array cannot be read with this credential, if its variable is not set. */
export function whyMissing({ kind, variable }: Credential, env: NodeJS.ProcessEnv): string | undefined {
  if (env[variable] !== undefined) return undefined;
  if (kind === "password") return `There is no password for it. Set ${variable}.`;
  const where = "log in to System Manager as a Security admin, and open Settings > Access Management > Access Tokens";
  return `SAML is enabled, so it takes no password. Set ${variable} to an access token. To make one, ${where}.`;
}

/** The environment, with the shared password in it if any array needs that. It is asked for if it is not set. */
export async function environmentFor(
  arrays: FoundArray[],
  { settings: { username }, env, frontEnd }: InitContext,
): Promise<NodeJS.ProcessEnv> {
  const isNeeded = arrays.some((array) => credentialFor(array, arrays, env).variable === sharedPasswordVariable);
  if (!isNeeded || env[sharedPasswordVariable] !== undefined) return env;
  if (!frontEnd.canAsk) {
    const advice = `Set ${sharedPasswordVariable} to the password of ${username}, or give --env-from FILE.`;
    throw new InitError(`There is no terminal to ask for the password. ${advice} Nothing was written.`);
  }
  return { ...env, [sharedPasswordVariable]: await frontEnd.askPassword(username) };
}

function needsToken({ controllers }: FoundArray): boolean {
  return controllers.some(({ samlEnabled }) => samlEnabled);
}
