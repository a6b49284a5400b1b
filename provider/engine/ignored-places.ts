// Keeps a plan away from what a provider was told to ignore. A "place" is a path in a document's sections, such as `auditLog.level`.
import type { Desired } from "../../schema/desired.js";
import type { ArrayClient } from "../api/client.js";
import { schemas } from "../config/validators.js";
import { standIn } from "../formats/secrets.js";
import type { Place } from "../plan/places.js";
import { directoryServers } from "../resources/directory-servers.js";
import type { Kind } from "../resources/kind.js";
import { identityProvider } from "../resources/saml/identity-provider.js";
import { asMap, entryNamed, isMap, valueAt, withValueAt, type Properties } from "../formats/properties.js";
import { standInPaths } from "./references.js";

/**
 * Rewrites the sections so that they leave the ignored places as the array has them. A plan may still find a step there, such
 * as the removal of an entry that is no longer declared, and drops it if its scope ignores `places`.
 */
export async function leaveAlone(
  client: ArrayClient,
  declared: Desired,
  ignored: Place[],
): Promise<{ access: Desired; places: Place[] }> {
  const standIns = standInPaths(declared, schemas.access).flatMap((path) => placesOnArray(path.map(String), declared));
  const places = [...ignored, ...standIns];
  let access: Properties = declared;
  // An earlier job may have changed the array since the client cached its answers.
  if (places.length > 0) client.forget();
  for (const place of places) access = await withPlaceLeftAlone(client, access, place);
  return { access, places };
}

/**
 * What ignoring a field means on the array. It covers the whole entry if the field is all there is to it, as a user's password
 * is. It covers nothing if the array has no such setting, as with `testConnection`.
 */
export function placesOnArray(place: Place, access: Properties): Place[] {
  const [section, entry, field] = place;
  if (section === "trustStore" || (section === "directoryServers" && field === "testConnection")) return [];
  if (section === "directoryServers" && place[3] === "lockoutThreshold") return [];
  if (section === "loginBanner") return [[section]];
  if (section === "localUsers" || (section === "trustedCertificates" && field === "absent")) return [place.slice(0, 2)];
  if (section === "serverCertificates" && field === "certificate") return [place.slice(0, 2)];
  if (section === "saml" && entry === "identityProvider" && field !== undefined) {
    if (field === "metadata") return [[section, entry]];
    if (valueAt(access, [section, entry, "metadata"]) !== undefined) return [];
  }
  return [place];
}

async function withPlaceLeftAlone(client: ArrayClient, access: Properties, place: Place): Promise<Properties> {
  const [section, entry, field] = place;
  if (section === undefined) return {};
  // An ignored certificate stays declared, so that it comes back if it is deleted from the array.
  if (!isMap(valueAt(access, place.slice(0, -1))) || (section === "trustedCertificates" && field)) return access;
  // The array takes a server or an identity provider only as a whole, so the write has to carry what the array holds.
  if (section === "directoryServers" && field) return withLiveField(client, directoryServers, access, place);
  if (section === "saml" && entry === "identityProvider" && field)
    return withLiveField(client, identityProvider, access, place);
  return withValueAt(access, place, undefined);
}

/** The sections with the array's own value in one field of a directory server or of the identity provider. */
async function withLiveField(client: ArrayClient, kind: Kind, access: Properties, place: Place): Promise<Properties> {
  const [section = "", name = "", ...field] = place;
  const live = await kind.export(await kind.read(client, { wanted: new Map() }), client, () => standIn);
  const held = entryNamed(valueAt(live, [section]), name);
  const declared = asMap(valueAt(access, [section, name]));

  let entry = held === undefined ? declared : withValueAt(declared, field, valueAt(held, field));
  // The array does not reveal its bind password, so an ignored one is left out.
  if (field[0] === "bind" && field[1] !== "user") entry = withValueAt(entry, ["bind", "password"], undefined);
  if (valueAt(entry, ["bind", "user"]) === undefined) entry = withValueAt(entry, ["bind"], undefined);
  return withValueAt(access, [section, name], entry);
}
