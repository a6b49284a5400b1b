// Puts the array's values into a resource's declared sections, so that Pulumi can show drift as a difference in properties.
import type { ArrayClient } from "../../api/client.js";
import { hasCode } from "../../api/errors.js";
import type { Path } from "../../config/tree.js";
import { pemOf } from "../../formats/server-certificate.js";
import { serverCertificates } from "../../resources/server-certificates.js";
import { stepsOf, type Step } from "../../resources/step.js";
import { asMap, isMap, valueAt, withValueAt, type Properties } from "../model/properties.js";
import { isSameId } from "../model/sections.js";
import { standIn } from "../model/stand-in.js";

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

/** Early firmware cannot export a certificate. Its drift then shows only in the resource's `drift` list. */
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
