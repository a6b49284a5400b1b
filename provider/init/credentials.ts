// Decides which variable holds the secret of each array. The document gets the variable's name, and never its value.
import { upperCaseName } from "../config/array-names.js";
import type { FoundArray } from "./pairing.js";
import { sharedPasswordVariable } from "./passwords.js";

export const passwordVariableByArray = `${sharedPasswordVariable}_{ARRAY}`;
const sharedTokenVariable = "ARRAY_TOKEN";

export interface Credential {
  kind: "password" | "token";
  variable: string;
}

/** Whether `{ARRAY}` gives the end of this array's own variables, which it does not for a name such as `a - b`. */
export function fitsVariableByArray({ name, variableSuffix }: FoundArray): boolean {
  return upperCaseName(name) === variableSuffix;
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

function needsToken({ controllers }: FoundArray): boolean {
  return controllers.some(({ samlEnabled }) => samlEnabled);
}
