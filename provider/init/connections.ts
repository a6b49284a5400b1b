// The document that `init` starts from: how to reach each array, and no settings yet. It names the variable that holds
// each array's secret, and never has its value.
import { isScalar, isSeq, visit } from "yaml";
import type { Connection } from "../../schema/connection.js";
import type { Document } from "../../schema/document.js";
import { upperCaseName } from "../config/array-names.js";
import { holdsCredentials } from "../formats/secrets.js";
import { createNode, parseForEditing, printDocument } from "../import/yaml-nodes.js";
import type { FoundArray } from "./identify.js";
import { sharedPasswordVariable } from "./passwords.js";
import type { Settings } from "./settings.js";

export const passwordVariableByArray = `${sharedPasswordVariable}_{ARRAY}`;
const sharedTokenVariable = "ARRAY_TOKEN";
/** Holds a proxy's URL if that has a password in it. */
export const proxyVariable = "ARRAY_PROXY";

export interface ArrayWithCredential extends FoundArray {
  credential: Credential;
}

export function hasSecretProxy({ proxy }: Settings): boolean {
  return proxy !== undefined && holdsCredentials(proxy);
}

export function buildConnections(entries: ArrayWithCredential[], settings: Settings): Document {
  const { username, trust, proxy } = settings;
  const authOf = ({ kind, variable }: Credential): Connection["auth"] =>
    kind === "token" ? { token: { env: variable } } : { username, password: { env: variable } };
  const variable = defaultPasswordVariable(entries);
  const followsDefaults = (credential: Credential): boolean =>
    variable === passwordVariableByArray ? credential.kind === "password" : credential.variable === variable;
  const defaults = {
    ...(variable !== undefined && { auth: authOf({ kind: "password", variable }) }),
    ...(trust.kind === "ca" && { tls: { ca: trust.reference } }),
    ...(proxy !== undefined && { proxy: hasSecretProxy(settings) ? { env: proxyVariable } : proxy.replace(/\/$/, "") }),
  };
  const entryOf = ({ controllers, credential }: ArrayWithCredential): Document["arrays"][string] => ({
    controllers: controllers.map(({ url }) => url),
    ...(!followsDefaults(credential) && { auth: authOf(credential) }),
    ...(trust.kind !== "ca" && { tls: { fingerprints: [...new Set(controllers.map((each) => each.fingerprint))] } }),
  });
  return {
    version: 1,
    ...(Object.keys(defaults).length > 0 && { defaults }),
    arrays: Object.fromEntries(entries.map((entry) => [entry.name, entryOf(entry)])),
  };
}

function defaultPasswordVariable(entries: ArrayWithCredential[]): string | undefined {
  const withPassword = entries.filter(({ credential }) => credential.kind === "password");
  if (withPassword.some(({ credential }) => credential.variable === sharedPasswordVariable))
    return sharedPasswordVariable;
  return withPassword.length > 1 && entries.every(fitsVariableByArray) ? passwordVariableByArray : undefined;
}

export function printConnections(connections: Document): string {
  const document = parseForEditing("version: 1\n");
  document.contents = createNode(connections);
  // Two fingerprints do not fit on one line.
  visit(document, {
    Pair(_key, { key, value }) {
      if (isScalar(key) && key.value === "fingerprints" && isSeq(value)) value.flow = false;
    },
  });
  return printDocument(document, "");
}

interface Credential {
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
