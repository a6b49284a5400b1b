// Checks of a document as a whole: its arrays taken together, their size once merged, and its waivers.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import { getOrCreate } from "../../formats/cache.js";
import { listLayers, listProfileNames } from "../merge.js";
import { suggest, type Problems } from "../problems.js";
import { childOf, entriesOf, itemsOf, valueOf, type Tree } from "../tree.js";
import { describeCount } from "../yaml/limits.js";
import { schemas } from "../validators.js";

export function checkArrays(document: Tree, problems: Problems): void {
  const arrays = childOf(document, "arrays");
  // Without arrays, `drift` and `review` would always pass.
  if (arrays?.kind === "map" && arrays.entries.size === 0) problems.error(arrays.origin, "There is no array. Add one.");
  checkDistinct(document, "controllers", "both list this controller. Keep one entry.", problems);
  checkDistinct(document, "wwn", "both have this WWN. Keep one entry, or correct the WWN.", problems);
  checkProfilesAreUsed(document, problems);
}

/** Two entries for one array would undo each other's changes. */
function checkDistinct(document: Tree, field: string, advice: string, problems: Problems): void {
  const owners = new Map<string, string>();
  for (const [name, array] of entriesOf(childOf(document, "arrays"))) {
    for (const { origin, text } of textsAt(array, field)) {
      const owner = getOrCreate(owners, text, () => name);
      if (owner !== name) problems.error(origin, `"${name}" and "${owner}" are the same array: ${advice}`);
    }
  }
}

/** An unused profile usually means that an array lacks `profiles`, and so is reported in sync without being compared. */
function checkProfilesAreUsed(document: Tree, problems: Problems): void {
  const arrays = [...entriesOf(childOf(document, "arrays")).values()];
  const used = new Set(arrays.flatMap((array) => listProfileNames(array, document)).map(valueOf));
  for (const [name, profile] of entriesOf(childOf(document, "profiles"))) {
    if (used.has(name)) continue;
    problems.warn(
      profile.keyOrigin ?? profile.origin,
      "No array uses this profile. Add it to `profiles` of an array or of `defaults`, or delete it.",
    );
  }
}

/** Room for 10,000 arrays that each get 20,000 characters. */
const maxCharacters = 200_000_000;
/** A long text of domains is split into a list, where each may cost as much as this many characters of one text. */
const splitText = { from: 1000, weight: 100 };

/**
 * Whether a document, as it is written, is within the limit. If not, that is reported. Aliases, profiles and defaults
 * repeat a value at no cost to the file, but names, addresses and patterns are checked again in each place.
 */
export function checkTextSize(document: Tree, problems: Problems): boolean {
  const sizeOf = (key: string): number => countCharacters(childOf(document, key), schemaOfKey(schemas.document, key));
  const entrySizes = (key: string): Map<string, number> => {
    const schema = schemaOfKey(schemaOfKey(schemas.document, key) ?? {}, "");
    return new Map(
      [...entriesOf(childOf(document, key))].map(([name, entry]) => [name, countCharacters(entry, schema)]),
    );
  };
  const [ofProfiles, ofArrays, ofDefaults] = [entrySizes("profiles"), entrySizes("arrays"), sizeOf("defaults")];
  const refuse = ({ origin, keyOrigin = origin }: Tree): false => {
    const cause = `With aliases, profiles and defaults, the text up to here passes the limit of ${describeCount(maxCharacters)} characters.`;
    const advice = "Shorten the long values that are repeated, or split the fleet into several documents.";
    problems.error(keyOrigin, `${cause} ${advice}`);
    return false;
  };

  let total = 0;
  for (const [key, part] of entriesOf(document)) {
    if (key !== "arrays" && !key.startsWith("x-")) total += sizeOf(key);
    if (total > maxCharacters) return refuse(part);
  }
  for (const [name, array] of entriesOf(childOf(document, "arrays"))) {
    total += ofDefaults + (ofArrays.get(name) ?? 0);
    const profiles = childOf(array, "profiles") ?? childOf(childOf(document, "defaults"), "profiles");
    for (const profile of profiles ? itemsOf(profiles) : []) {
      if (profile.kind === "scalar") total += ofProfiles.get(profile.typed ?? String(profile.value)) ?? 0;
    }
    if (total > maxCharacters) return refuse(array);
  }
  return true;
}

function countCharacters(tree: Tree | undefined, schema: JsonSchema = {}): number {
  if (!tree) return 0;
  if (tree.kind === "map") {
    return [...tree.entries].reduce((sum, [key, entry]) => sum + countCharacters(entry, schemaOfKey(schema, key)), 0);
  }
  const isSplit = schema["x-form"] === "domains";
  if (tree.kind === "list") {
    return tree.items.reduce((sum, item) => sum + countCharacters(item, isSplit ? schema : schema.items), 0);
  }
  // What stands in place of a reference, such as a banner or a certificate, is checked only once.
  if (typeof tree.value !== "string" || (schema["x-content"] && !schema["x-proxy"])) return 0;
  return tree.value.length * (isSplit && tree.value.length > splitText.from ? splitText.weight : 1);
}

/** Room for 10,000 arrays that each get 300 values. */
const maxMergedValues = 3_000_000;

/**
 * Whether the arrays can be merged with their profiles and defaults. If not, that is reported. Each array gets its own
 * copy of its profiles, so a small document can stand for more than the memory holds.
 */
export function checkMergedSize(document: Tree, problems: Problems): boolean {
  const profiles = entriesOf(childOf(document, "profiles"));
  const sizes = new Map<unknown, number>([...profiles].map(([name, profile]) => [name, countValues(profile)]));
  const defaults = childOf(document, "defaults");
  const sizeOfDefaults = defaults ? countValues(defaults) : 0;
  let total = 0;
  for (const array of entriesOf(childOf(document, "arrays")).values()) {
    total += sizeOfDefaults;
    for (const name of listProfileNames(array, document)) total += sizes.get(valueOf(name)) ?? 0;
    if (total <= maxMergedValues) total += countCopiedValues(listLayers(array, document, problems));
    if (total <= maxMergedValues) continue;
    const limit = `the limit of ${describeCount(maxMergedValues)} values`;
    const message = `With their profiles and defaults, the arrays up to here pass ${limit}. Split the fleet into several documents.`;
    problems.error(array.keyOrigin ?? array.origin, message);
    return false;
  }
  return true;
}

/** At most this many values are copied by `sameAs`, since each copy holds no more than all servers together. */
function countCopiedValues(layers: Tree[]): number {
  const servers = layers.flatMap((layer) => [...entriesOf(childOf(layer, "directoryServers")).values()]);
  const copies = servers.filter((server) => childOf(server, "sameAs")).length;
  return copies && copies * servers.reduce((sum, server) => sum + countValues(server), 0);
}

function countValues(tree: Tree): number {
  if (tree.kind === "scalar") return 1;
  const parts = tree.kind === "list" ? tree.items : [...tree.entries.values()];
  return parts.reduce((sum, part) => sum + countValues(part), 1);
}

/** Checks what the schema cannot say about a waiver. A value of the wrong type is left to the check of the shape. */
export function checkWaivers(document: Tree, problems: Problems): void {
  const waivers = childOf(document, "waivers");
  const names = [...entriesOf(childOf(document, "arrays")).keys()];
  for (const waiver of waivers ? itemsOf(waivers) : []) {
    const subjects = ["rule", "unchecked"].filter((key) => childOf(waiver, key));
    if (waiver.kind === "map" && subjects.length === 0)
      problems.error(waiver.origin, 'Add "rule" for a rule of `review`, or "unchecked" for the code of a gap.');
    if (subjects.length > 1)
      problems.error(waiver.origin, 'This has both "rule" and "unchecked". Write a waiver for each.');
    for (const { origin, text } of textsAt(waiver, "arrays")) {
      if (names.length === 0 || names.includes(text)) continue;
      problems.error(origin, `There is no array "${text}". ${suggest(text, names)}`);
    }
    for (const { origin, text } of textsAt(waiver, "reason")) {
      if (text.trim() === "") problems.error(origin, "The reason is empty. Say why this is accepted.");
    }
    for (const { origin, text } of textsAt(waiver, "until")) {
      if (isDay(text)) continue;
      problems.error(origin, "This is not a day of the calendar. Write the waiver's last day like 2027-03-31.");
    }
  }
}

function textsAt(map: Tree, key: string): { origin: Tree["origin"]; text: string }[] {
  const field = childOf(map, key);
  return (field ? itemsOf(field) : []).flatMap((item) =>
    item.kind === "scalar" && typeof item.value === "string" ? [{ origin: item.origin, text: item.value }] : [],
  );
}

/** Date takes 30 February for a day in March, so the day has to come back as it was written. */
function isDay(text: string): boolean {
  const day = new Date(text);
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(day.getTime()) && day.toISOString().startsWith(text);
}
