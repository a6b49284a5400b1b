// The document that `init` starts from: how to reach each array, and no settings yet.
import { isScalar, isSeq, visit } from "yaml";
import type { Connection } from "../../schema/connection.js";
import type { Document } from "../../schema/document.js";
import { holdsCredentials } from "../formats/secrets.js";
import { createNode, parseForEditing, printDocument } from "../import/yaml-nodes.js";
import { fitsVariableByArray, passwordVariableByArray, type Credential } from "./credentials.js";
import type { Settings } from "./settings.js";
import type { FoundArray } from "./pairing.js";
import { sharedPasswordVariable } from "./passwords.js";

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
