// Pulumi's protocol wraps each secret in an object with a signature. These functions find, remove and restore the wrappers.
import { asMap, isMap, mapValues, valueAt, type Path, type Properties } from "../../formats/properties.js";
import { asSecret, isSecret, secretSignature } from "../model/wire-values.js";

/** A value with its secrets as plain values. */
export function revealed(value: unknown): unknown {
  if (isSecret(value)) return revealed(asMap(value).value);
  if (Array.isArray(value)) return value.map(revealed);
  return isMap(value) ? mapValues(value, revealed) : value;
}

export function secretPaths(value: unknown, path: Path = []): Path[] {
  if (isSecret(value)) return [path];
  const parts = Array.isArray(value) ? [...value.entries()] : Object.entries(asMap(value));
  return parts.flatMap(([key, part]) => secretPaths(part, [...path, key]));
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

/** Marks as secret in a reply what was secret in the request. */
export function withSecretsOfRequest(reply: Properties, request: Properties): Properties {
  return mapValues(reply, (value, key) => {
    const given = valueAt(request, [key]);
    if (isSecret(value) || secretPaths(given).length === 0) return value;
    // A list is secret as a whole, since a refresh may have moved its items.
    return isMap(value) && isMap(given) && !isSecret(given)
      ? withSecretsOfRequest(value, given)
      : asSecret(revealed(value));
  });
}
