// In a preview, an input that comes from a resource which has yet to be written is not known. The sections without such an input
// are planned all the same. This file finds those, and works out what each of the others may remove once it is known.
import { describePath, schemas } from "../../engine/document.js";
import { isWithin } from "../../engine/plan-effects.js";
import type { HeldEntry, Turn } from "../../engine/turn.js";
import {
  asMap,
  entryNamed,
  isMap,
  isSameId,
  valueAt,
  without,
  withValueAt,
  type Path,
  type Properties,
} from "../../formats/properties.js";
import { oneLine } from "../../report/escape.js";
import { sectionsOf, withInputAt, type Inputs } from "../model/inputs.js";
import { managedSections } from "../model/outputs.js";
import { resourceTypes } from "../model/resource-types.js";
import { idOf } from "../model/section-resources.js";
import { isUnknown, unknownPaths } from "../model/wire-values.js";
import { tryConnection } from "./declaration.js";
import { toPlaces, type InputsWithIgnored } from "./ignore-changes.js";
import { readIntent, stateOnArray, type Intent, type IntentReading } from "./intent.js";

/** The sections that cannot be planned yet. */
export function unknownSections({ type, fields }: Inputs): string[] {
  if (unknownPaths(fields).length === 0) return [];
  if (type.section) return [type.section];
  if (isUnknown(fields.access)) return Object.keys(schemas.access.properties ?? {});
  const sections = unknownPaths(fields.access).map(([section]) => String(section));
  // Without the declared CAs, an exclusive trust store would seem to remove them.
  const needsCas = sections.includes("trustedCertificates") && valueAt(fields.access, ["trustStore"]) !== undefined;
  return [...new Set([...sections, ...(needsCas ? ["trustStore"] : [])])];
}

/**
 * What a preview can plan of valid inputs, in which the unknown sections count as ignored. It is undefined if too little of the
 * connection is known. `before` is what the resource last declared, and `lastConnection` fills the gaps in the connection.
 */
export async function readKnownPart(
  reading: IntentReading,
  before: Inputs | undefined,
  lastConnection: unknown,
): Promise<Intent | undefined> {
  const { desired, inputs, ignored } = reading;
  if (desired) return { desired, inputs, ignored };
  const reachable = { ...inputs, connection: knownConnection(inputs.connection, lastConnection) };
  const unknown = unknownSections(inputs);
  const known = inputs.type.section
    ? reachable
    : withInputAt(reachable, ["access"], without(sectionsOf(inputs), ...unknown));
  // A single resource has no other section to plan, so it needs only its connection.
  const isConnectionOnly = inputs.type.section !== undefined && unknown.length > 0;
  const planned = isConnectionOnly ? await tryConnection(reachable) : (await readIntent(before, known)).desired;
  const skipped = inputs.type.section ? [] : unknown.map((section): Path => ["access", section]);
  return planned && { desired: planned, inputs, ignored: [...ignored, ...skipped], ignoredByProgram: ignored };
}

/** Until the update has run, the array still has its earlier password, so that one stands in for a password that is not known. */
function knownConnection(connection: unknown, last: unknown): unknown {
  if (isUnknown(connection)) return last ?? connection;
  const earlier = (path: Path): unknown =>
    (path.join(".") === "auth.password" ? knownAt(connection, ["auth", "previousPassword"]) : undefined) ??
    valueAt(last, path);
  return unknownPaths(connection)
    .map(upToList)
    .reduce((known, path) => {
      const isOptional = path[0] === "wwn" || path[1] === "previousPassword";
      const value = isOptional ? undefined : earlier(path);
      return isOptional || value !== undefined ? withValueAt(known, path, value) : known;
    }, asMap(connection));
}

function knownAt(value: unknown, path: Path): unknown {
  return unknownPaths(valueAt(value, path)).length === 0 ? valueAt(value, path) : undefined;
}

function upToList(path: Path): Path {
  const index = path.findIndex((step) => typeof step === "number");
  return index < 0 ? path : path.slice(0, index);
}

/** The entries on the array that the unknown sections may remove. */
export async function listEntriesAtRisk(turn: Turn, intent: Intent): Promise<HeldEntry[]> {
  const { inputs, stored, ignoredByProgram = [] } = intent;
  const unknown = unknownSections(inputs);
  if (unknown.length === 0 || inputs.type.onlyWatches) return [];
  const held = await turn.readHeldEntries(
    (resource) => sectionsOver(resource).some((section) => unknown.includes(section)),
    managedSections(stateOnArray(stored, turn.wwn)),
  );
  const ignored = toPlaces(inputs, ignoredByProgram);
  return held.filter((entry) => !isWithin(entry.place, ignored) && mayRemove(inputs, entry));
}

/** The sections that decide whether an entry of this kind stays. */
function sectionsOver(resource: string): string[] {
  return resource === "trustedCertificates" ? [resource, "trustStore"] : resource.split(".", 1);
}

/** An unknown value may turn out to be anything, also `undefined`. `isDeclared` says that the resource has managed the entry. */
function mayRemove(inputs: Inputs, held: HeldEntry): boolean {
  const { type, fields } = inputs;
  const { resource, place, goesWithResource, isDeclared: wasManaged } = held;
  const isBanner = resource === "loginBanner";
  if (!goesWithResource && !isBanner) return false;
  const sections = sectionsOf(inputs);
  const own = declarationOf(sections, held);
  if (isMap(own)) return Boolean(own.absent);
  if (type.section) return wasManaged || (Boolean(fields.absent) && isUnknown(fields.alias));
  if (isBanner || resource === "directoryServers" || resource === "syslogTargets") return true;
  if (resource !== "trustedCertificates") return wasManaged;

  const { trustedCertificates, trustStore } = sections;
  if (wasManaged || own !== undefined || [fields.access, trustedCertificates, trustStore].some(isUnknown)) return true;
  const { exclusive, keep } = asMap(trustStore);
  return Boolean(exclusive) && ![keep].flat().some((alias) => isSameId(String(alias), place[1] ?? ""));
}

/** Whether the inputs name the entry, even in a section that is not fully known. */
export function isNamedIn(inputs: Inputs, held: HeldEntry): boolean {
  return declarationOf(sectionsOf(inputs), held) !== undefined;
}

/** What the sections say of an entry on the array. A syslog target has no name, so it is recognised only if all of it is known. */
function declarationOf(sections: Properties, { resource, place }: HeldEntry): unknown {
  if (resource !== "syslogTargets") return place.reduce<unknown>(entryNamed, sections);
  const targets = [sections.syslogTargets].flat().filter(isMap);
  return targets.find((target) => isSameId(idOf(resourceTypes.SyslogTarget, target), place[1] ?? ""));
}

/** One warning for each part of the inputs that is not known. */
export function describeUnknowns(name: string, inputs: Inputs, atRisk: HeldEntry[]): string[] {
  const unknown = unknownSections(inputs);
  const isAllUnknown = isUnknown(inputs.fields.access);
  const describe = (subject: string): string => {
    const entries = atRisk.filter(
      ({ resource }) => isAllUnknown || sectionsOver(resource).find((each) => unknown.includes(each)) === subject,
    );
    const removals = entries.map(({ address }) => address).join(", ");
    const outlook = entries.length > 0 ? `It may remove ${removals}.` : "It removes no entry.";
    return `${subject} is not known until the update, so its changes are not shown. ${outlook}`;
  };
  const warnings = (isAllUnknown ? ["access"] : unknown).map(describe);
  const gaps = describeGaps(inputs);
  if (gaps) warnings.push(`${gaps}, so this preview read the array without it.`);
  if (unknownPaths(inputs.allow).length > 0)
    warnings.push("allow is not known until the update, so it lifts no guard here.");
  return warnings.map((warning) => oneLine(`${name}: ${warning}`));
}

/** The warning for a resource whose array a preview cannot read, since its connection is not known. */
export function describeUnknownConnection({ inputs }: InputsWithIgnored): string {
  const { header, type, fields } = inputs;
  const { directoryServers, syslogTargets, trustedCertificates, trustStore } = sectionsOf(inputs);
  const lists = {
    "directory server": directoryServers,
    "syslog target": syslogTargets,
    CA: isUnknown(trustStore) || isUnknown(trustedCertificates) || asMap(trustStore).exclusive,
  };
  const complete = Object.entries(lists).flatMap(([noun, list]) => (list || isUnknown(fields.access) ? noun : []));
  const outlook =
    type.section || complete.length === 0 ? "" : ` It may remove each ${complete.join(", ")} that it does not declare.`;
  const cause = describeGaps(inputs) ?? "An input is not known until the update";
  return oneLine(
    `${header.name ?? header.type}: ${cause}, so the array was not read and no change is shown.${outlook}`,
  );
}

function describeGaps({ connection }: Inputs): string | undefined {
  const places = unknownPaths(connection).map((path) => describePath(["array", ...path]));
  return places.length > 0 ? `${places.join(", ")} is not known until the update` : undefined;
}
