// A provider's configuration, which is the connection to one array.
import { isSecretContent } from "../../../schema/json-schema.js";
import { schemas } from "../../engine/document.js";
import { loadArrayEntry } from "../../engine/program-documents.js";
import { mapContents } from "../../engine/references.js";
import { asMap, mapValues, type Properties } from "../../formats/properties.js";
import type { Checked } from "../lifecycle/check.js";
import { describeAt } from "../lifecycle/declaration.js";
import type { Log } from "../lifecycle/messages.js";
import {
  asSecret,
  isUnknown,
  revealed,
  secretSignature,
  sendable,
  unknownPaths,
  withCamelCaseKeys,
  withSecretsOfRequest,
} from "../model/wire-values.js";

const unknownConnectionWarning =
  "The connection is not known until the update, so the array was not read and no change is shown. An ArrayAccess may remove each directory server, syslog target or CA that it does not declare.";

/** The connection in a provider's configuration. SDKs and stack settings give each value as JSON text. */
export function parseConnection(configuration: Properties): Properties {
  const given = withCamelCaseKeys(asMap(revealed(configuration)), schemas.connection);
  const connection = sendable(
    mapValues(schemas.connection.properties ?? {}, (_schema, key) => {
      const value = parseIfJson(given[key]);
      // Text is sent as it is, and a WWN without letters would pass for a JSON number.
      return key === "wwn" && typeof value === "number" ? given[key] : (value ?? undefined);
    }),
  );
  // The keys inside a value that came as JSON text can be renamed only now that it is parsed.
  return withCamelCaseKeys(connection, schemas.connection);
}

/** Reports what is wrong with a configuration, and gives it back with its passwords and tokens marked as secret. */
export async function checkConfiguration(asWritten: Properties, log: Log): Promise<Checked> {
  const news = withCamelCaseKeys(asWritten, schemas.connection);
  const { problems } = await loadArrayEntry(parseConnection(news), {}, isUnknown);
  const describeAll = (severity: string): string[] =>
    problems.filter((problem) => problem.severity === severity).map(({ path, message }) => describeAt(path, message));
  for (const warning of describeAll("warning")) log("warning", warning);
  // Pulumi makes no further call to a provider whose configuration is not known, so no resource can give this warning.
  if (unknownPaths(news).length > 0) log("warning", unknownConnectionWarning);
  const plain = asMap(revealed(news));
  const marked = mapContents(plain, schemas.connection, (value, content) =>
    isSecretContent(content) ? asSecret(value) : value,
  );
  // An SDK sends `auth` as one JSON text, which can only be secret as a whole.
  const inputs = typeof plain.auth === "string" ? { ...plain, auth: asSecret(plain.auth) } : asMap(marked);
  return { inputs: withSecretsOfRequest(inputs, news), failures: describeAll("error") };
}

function parseIfJson(value: unknown): unknown {
  try {
    return typeof value === "string" ? revealed(JSON.parse(value)) : value;
  } catch {
    return value;
  }
}

/**
 * The keys of a provider's configuration that hold a secret, also inside JSON text. `auth` and `proxy` are left out,
 * since no message shows them in any case.
 */
export function secretSettingsIn(configuration: Properties): string[] {
  const holdsSecret = (value: unknown): boolean => JSON.stringify(value).includes(secretSignature);
  return Object.keys(configuration).filter(
    (key) => key !== "auth" && key !== "proxy" && holdsSecret(configuration[key]),
  );
}
