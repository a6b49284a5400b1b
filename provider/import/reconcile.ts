// Decides for each value of an array's sections whether the output has it as the document wrote it or as the array has
// it. `judge` looks at each place on its own, and `overrideMisplacedSecrets` then sees all verdicts at once, so no
// outcome depends on the order of keys.
import type { Desired } from "../../schema/desired.js";
import type { JsonSchema } from "../../schema/json-schema.js";
import { loadObject } from "../config/load.js";
import { describePath } from "../config/problems.js";
import { schemas } from "../config/validators.js";
import {
  asMap,
  fieldOf,
  isMap,
  isSameId,
  isSameValue,
  keysOf,
  mapFrom,
  without,
  withValueAt,
  type Properties,
} from "../formats/properties.js";
import { mergeLayers, merges, schemaBelow } from "./layers.js";
import { isUnread, replaceUnread, type Variables } from "./variables.js";

/** What was read from one array. */
export interface Found {
  wwn?: string;
  /** Parts of a document, by their paths in it. */
  parts: Map<string, unknown>;
  differences(access: Desired): Promise<string[]>;
}

/** What the document says of that array already. */
interface Declared {
  written: Properties;
  /** The same with its files read. */
  resolved: Desired;
}

/** The sections that describe an array. The document's wording is kept where it is true, and the rest comes from the array. */
export async function reconcile(
  found: Found,
  { written, resolved }: Declared,
  variables: Variables,
): Promise<{ target: Properties; warnings: string[] }> {
  const { live, desired, warnings } = await withoutInvalidValues(withoutKeptCertificates(found.parts, resolved));
  const remaining = await found.differences(desired);
  for (const entry of remaining) {
    warnings.push(`${entry} cannot be written as the array has it, so drift will report it. See what plan would do.`);
  }
  const holds: Holds = async (path, value) => {
    const differences = await found.differences(withValueAt(desired, path, value));
    return differences.every((entry) => remaining.includes(entry));
  };
  const verdict = await judge({ path: [], schema: schemas.access, live, written, resolved }, holds);
  const leaves = listLeaves(verdict);
  overrideMisplacedSecrets(leaves);
  for (const leaf of leaves)
    if (leaf.state === "kept" && isUnread(leaf.live)) variables.noteDeclared(leaf.live, leaf.written);
  const overridden = leaves.filter(({ state }) => state === "overridden").map(({ path }) => describePath(path));
  if (overridden.length > 0) {
    warnings.push(
      `The array differs from what the document declared, and the output follows the array: ${overridden.join(", ")}.`,
    );
  }

  const target = asMap(chooseOutput(verdict));
  if (fieldOf(target.trustStore, "exclusive")) {
    warnings.push(...warningsOfAddedCas(written, target));
    // In an exclusive trust store the list of CAs is complete, so it is emptied and not taken out.
    if (written.trustedCertificates !== undefined) target.trustedCertificates ??= {};
  }
  return { target, warnings };
}

function warningsOfAddedCas(written: Properties, target: Properties): string[] {
  const declared = keysOf(written.trustedCertificates);
  const added = keysOf(target.trustedCertificates).filter((alias) => !hasAlias(declared, alias));
  if (added.length === 0) return [];
  const advice = "Take out any that the array should not trust.";
  return [`The exclusive trust store did not allow these CAs, and the output does: ${added.join(", ")}. ${advice}`];
}

/** A CA in `trustStore.keep` is managed elsewhere. Declared here, it would be put back whenever its owner replaced it. */
function withoutKeptCertificates(parts: Found["parts"], { trustStore, trustedCertificates }: Desired): Found["parts"] {
  const section = "trustedCertificates";
  const held = fieldOf(parts.get(section), section);
  const isKept = (alias: string): boolean =>
    hasAlias(trustStore?.keep ?? [], alias) && !hasAlias(keysOf(trustedCertificates), alias);
  if (!keysOf(held).some(isKept)) return parts;
  const others = without(asMap(held), ...keysOf(held).filter(isKept));
  return new Map(parts).set(section, keysOf(others).length > 0 ? { [section]: others } : {});
}

function hasAlias(aliases: string[], alias: string): boolean {
  return aliases.some((other) => isSameId(other, alias));
}

/** Leaves out each value that a document may not hold, alone or with its whole part. It would make the document invalid. */
async function withoutInvalidValues(
  parts: Found["parts"],
): Promise<{ live: Properties; desired: Desired; warnings: string[] }> {
  const kept = new Map(parts);
  const warnings: string[] = [];
  for (;;) {
    const live = mergeLayers([...kept.values()]);
    const access = replaceUnread(live, () => "unread");
    const array = { controllers: ["array.invalid"], auth: { password: "unread" }, access };
    const { arrays, problems } = await loadObject({ version: 1, arrays: { array } });
    if (arrays[0]) return { live, desired: arrays[0].access, warnings };
    const problem = problems.find(({ severity }) => severity === "error");
    const path = problem?.path.slice(3) ?? [];
    const place = describePath(path);
    const name = [...kept.keys()].find((each) => each.split(".").every((key, index) => key === path[index]));
    if (name === undefined) throw new Error(`Its settings make no valid document. ${place}: ${problem?.message}`);
    const rest = withoutSingleSetting(kept.get(name), path.map(String));
    warnings.push(
      `${rest ? place : name} is left out, since a document cannot hold what the array has. ${place}: ${problem?.message}`,
    );
    if (rest) kept.set(name, rest);
    else kept.delete(name);
  }
}

/**
 * The part without the value at this path, if that is one of several settings that are each managed on their own. An entry
 * of a list or of a map by name is not: with it left out, an apply could remove it from the array.
 */
function withoutSingleSetting(part: unknown, [section = "", field = "", ...below]: string[]): Properties | undefined {
  const schema = schemaBelow(schemas.access, section);
  const settings = fieldOf(part, section);
  if (below.length > 0 || !merges(settings, schema) || !keysOf(schema.properties).includes(field)) return undefined;
  const isSingleValue = settings[field] !== undefined && typeof settings[field] !== "object";
  if (!isSingleValue || keysOf(settings).length === 1) return undefined;
  return { [section]: without(settings, field) };
}

/** One place in the sections, as the array has it and as the document does. */
interface Place {
  /** With entries named as the array names them. */
  path: string[];
  schema: JsonSchema;
  live: unknown;
  written: unknown;
  /** What is written, with its files read. */
  resolved: unknown;
}

interface Verdict extends Place {
  /**
   * - `imported`: the document says nothing here, or the same as the array.
   * - `kept`: the document has the array's value in another spelling, or a secret, which the array does not tell.
   * - `overridden`: what the document says is not true of the array.
   */
  state?: "imported" | "kept" | "overridden";
  /** In place of `state`, for a map whose keys each have their own verdict. */
  parts?: Map<string, Verdict>;
}

/** Whether the array is just as well described with this value at this path. */
type Holds = (path: string[], value: unknown) => Promise<boolean>;

async function judge(place: Place, holds: Holds): Promise<Verdict> {
  const { path, schema, live, written, resolved } = place;
  if (written === undefined || isSameValue(written, live)) return { ...place, state: "imported" };
  if (isUnread(live)) return { ...place, state: "kept" };

  const isMerged = merges(written, schema);
  if (!isMerged || !isMap(live)) {
    if (await holds(path, resolved)) return { ...place, state: "kept" };
    // Of a map that the array lacks, some keys may still be true, such as a certificate that is declared absent.
    const canStayInPart = isMerged && !schema.required?.length;
    if (!canStayInPart) return { ...place, state: "overridden" };
  }
  const parts = new Map<string, Verdict>();
  for (const [key, part] of placesIn(place)) parts.set(key, await judge(part, holds));
  return { ...place, parts };
}

/** Drops a declared secret if the array has another URL or account, so that `apply` never sends the secret there. */
function overrideMisplacedSecrets(leaves: Verdict[]): void {
  const overridden = leaves.filter(({ state }) => state === "overridden");
  for (const leaf of leaves) {
    if (leaf.state !== "kept" || !isUnread(leaf.live)) continue;
    const { owner } = leaf.live;
    const inSameEntry = overridden.filter(({ path }) => path[0] === leaf.path[0] && path[1] === leaf.path[1]);
    if (inSameEntry.some(({ live }) => owner.some((part) => part === live))) leaf.state = "overridden";
  }
}

function listLeaves(verdict: Verdict): Verdict[] {
  return verdict.parts ? [...verdict.parts.values()].flatMap(listLeaves) : [verdict];
}

/** What the output has at the verdict's place. */
function chooseOutput({ state, parts, live, written }: Verdict): unknown {
  if (!parts) return state === "kept" ? written : live;
  const outputs = new Map([...parts].map(([key, part]) => [key, chooseOutput(part)]));
  const fields = mapFrom([...outputs.keys()], (key) => outputs.get(key));
  return keysOf(fields).length > 0 || isMap(live) ? fields : undefined;
}

/** The places one step below a map, by their keys in the output. A default that the document leaves out stays out. */
function placesIn({ path, schema, live, written, resolved }: Place): [string, Place][] {
  const liveKeys = new Map(keysOf(written).map((key) => [key, liveKeyFor(key, live, written)]));
  const respelt = new Set([...liveKeys].flatMap(([key, liveKey]) => (liveKey === key ? [] : [liveKey])));
  return keysOf(live, written)
    .filter((key) => !respelt.has(key))
    .map((key): [string, Place] => {
      const liveKey = liveKeys.get(key) ?? key;
      const sides = { live: fieldOf(live, liveKey), written: fieldOf(written, key), resolved: fieldOf(resolved, key) };
      return [key, { path: [...path, liveKey], schema: schemaBelow(schema, key), ...sides }];
    })
    .filter(([, part]) => part.written !== undefined || !isSameValue(part.live, part.schema.default));
}

/** Names of entries are compared without case, and the array may have changed it. */
function liveKeyFor(key: string, live: unknown, written: unknown): string {
  if (fieldOf(live, key) !== undefined) return key;
  const isOtherSpelling = (other: string): boolean => isSameId(other, key) && fieldOf(written, other) === undefined;
  return keysOf(live).sort().find(isOtherSpelling) ?? key;
}
