// An array's own values in the form of a document's sections, so that a provider can import them, or show drift in its properties.
import type { Access } from "../../schema/access.js";
import type { ArrayClient } from "../api/client.js";
import { hasCode, undefinedOnError } from "../api/errors.js";
import { asMap, isMap, isSameId, valueAt, withValueAt, type Path, type Properties } from "../formats/properties.js";
import { standIn } from "../formats/secrets.js";
import { pemOf } from "../formats/server-certificate.js";
import { kinds } from "../resources/kinds.js";
import { serverCertificates } from "../resources/server-certificates.js";
import { stepsOf, type Step } from "../resources/step.js";

/** The declared sections, with the array's values wherever they differ. The rest stays as it was written. */
export async function withLiveValues(declared: Properties, steps: Step[], client: ArrayClient): Promise<Properties> {
  let shown = declared;
  // A controller does not give its key away, so only the certificate can be shown as it is served.
  for (const { key, have } of stepsOf(serverCertificates, steps)) {
    if (have?.served) shown = withValueAt(shown, [serverCertificates.name, key, "certificate"], pemOf(have.served));
  }
  for (const step of steps.filter(({ kind }) => kind !== serverCertificates)) {
    const { kind, key, have, all } = step;
    const section: Path = kind.name.split(".");
    const isList = Array.isArray(valueAt(declared, section));
    // A list has no keys by which to change one entry, so all of it is exported.
    const entries = isList || !kind.label ? all.live : new Map(have === undefined ? [] : [[key, have]]);
    const live = await exportIfPossible(step, entries, client);
    if (!live) continue;
    const name = isList ? undefined : step.change.entry;
    const liveEntry = valueAt(live, entryPath(live, section, name));
    shown = withLiveEntry(shown, entryPath(declared, section, name), liveEntry, step);
  }
  return shown;
}

/** Early firmware cannot export a certificate. Its drift then shows only among the plan's changes. */
async function exportIfPossible(
  { kind }: Step,
  entries: Map<string, unknown>,
  client: ArrayClient,
): Promise<Properties | undefined> {
  try {
    return await kind.export(entries, client, () => standIn);
  } catch (error) {
    if (hasCode(error, "unsupported")) return undefined;
    throw error;
  }
}

/** The path of an entry as these sections spell its name, since the array ignores case. */
function entryPath(access: Properties, section: Path, name: string | undefined): Path {
  if (name === undefined) return section;
  return [...section, Object.keys(asMap(valueAt(access, section))).find((key) => isSameId(key, name)) ?? name];
}

/** Replaces only the fields that differ if each can be found, and otherwise the whole entry. */
function withLiveEntry(shown: Properties, path: Path, live: unknown, { change }: Step): Properties {
  const declared = valueAt(shown, path);
  const fields = change.differences.map(({ field, secret }) => ({ at: field.split("."), secret }));
  const canFindEachField = fields.every(
    ({ at, secret }) => secret || (valueAt(live, at) ?? valueAt(declared, at)) !== undefined,
  );
  // Metadata and the fields read from it are two forms of one thing, which must not be mixed.
  if (change.action !== "update" || !isMap(declared) || !canFindEachField || "metadata" in declared) {
    return live === undefined && declared === undefined ? shown : withValueAt(shown, path, live);
  }
  return fields.reduce(
    (result, { at, secret }) => withValueAt(result, [...path, ...at], secret ? standIn : valueAt(live, at)),
    shown,
  );
}

/** Joins what was read of an array, one part for each kind, into the sections of a document. */
export function joinSections(parts: Iterable<Access>): Properties {
  const access: Properties = {};
  for (const part of parts) {
    for (const [section, value] of Object.entries(part)) {
      access[section] = isMap(value) ? { ...asMap(access[section]), ...value } : value;
    }
  }
  return access;
}

/** Reads one section, with the stand-in for each secret. It may have several kinds, as `saml` has, and each exports its part. */
export async function exportSection(client: ArrayClient, section: string): Promise<Properties> {
  const parts: Access[] = [];
  for (const kind of kinds.filter(({ name }) => name.split(".")[0] === section))
    parts.push(await kind.export(await kind.read(client, { wanted: new Map() }), client, () => standIn));
  return joinSections(parts);
}

/** The kinds whose entries hold role mappings or keys, as the array has them. One that the firmware lacks is left out. */
export async function exportGrants(client: ArrayClient): Promise<Properties> {
  const parts: Access[] = [];
  for (const kind of kinds.filter(({ name }) => ["directoryServers", "saml.roleMappings", "ssh"].includes(name))) {
    const entries = await undefinedOnError(kind.read(client, { wanted: new Map() }), "unsupported");
    if (entries) parts.push(await kind.export(entries, client, () => standIn));
  }
  return joinSections(parts);
}
