import type { Desired } from "../../schema/desired.js";
import { loadObject } from "../config/load.js";
import { describePath } from "../config/problems.js";
import { schemas } from "../config/validators.js";
import { fieldOf, fieldsFrom, isFields, keysOf, type Fields } from "./fields.js";
import { mergeLayers, merges, schemaBelow } from "./layers.js";
import { replaceUnread, type Variables } from "./variables.js";
import { judge, leavesOf, outputOf, settleSecrets, type Holds } from "./verdicts.js";

/** What was read from one array. */
export interface Found {
  wwn?: string;
  /** Parts of a document, by their paths in it. */
  parts: Map<string, unknown>;
  differences(access: Desired): Promise<string[]>;
}

/** What the document says of that array already. */
export interface Declared {
  written: Fields;
  /** The same with its files read. */
  resolved: Desired;
}

/** The sections that describe an array: as the document wrote them wherever that is true, and as the array has them elsewhere. */
export async function reconcile(
  found: Found,
  { written, resolved }: Declared,
  variables: Variables,
): Promise<{ target: Fields; warnings: string[] }> {
  const { live, desired, warnings } = await withoutInvalidValues(withoutKeptCertificates(found.parts, resolved));
  const remaining = await found.differences(desired);
  for (const entry of remaining) {
    warnings.push(`${entry} cannot be written as the array has it, so drift will report it. See what plan would do.`);
  }
  const holds: Holds = async (path, value) => {
    const differences = await found.differences(withValue(desired, path, value) as Desired);
    return differences.every((entry) => remaining.includes(entry));
  };
  const verdict = settleSecrets(await judge({ path: [], schema: schemas.access, live, written, resolved }, holds));

  const leaves = leavesOf(verdict);
  for (const leaf of leaves)
    if (leaf.state === "declared-secret") variables.noteDeclared(leaf.secret, leaf.place.written);
  const overridden = leaves.filter(({ state }) => state === "overridden").map(({ place }) => describePath(place.path));
  if (overridden.length > 0) {
    warnings.push(
      `The array differs from what the document declared, and the output follows the array: ${overridden.join(", ")}.`,
    );
  }

  const output = outputOf(verdict);
  const target = isFields(output) ? output : {};
  if (fieldOf(target.trustStore, "exclusive")) {
    warnings.push(...warningsOfAddedCas(written, target));
    // In an exclusive trust store the list of CAs is complete, so it is emptied and not taken out.
    if (written.trustedCertificates !== undefined) target.trustedCertificates ??= {};
  }
  return { target, warnings };
}

function warningsOfAddedCas(written: Fields, target: Fields): string[] {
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
  const others = fieldsFrom(keysOf(held), (alias) => (isKept(alias) ? undefined : fieldOf(held, alias)));
  return new Map(parts).set(section, keysOf(others).length > 0 ? { [section]: others } : {});
}

function hasAlias(aliases: string[], alias: string): boolean {
  return aliases.some((other) => other.toLowerCase() === alias.toLowerCase());
}

/** One value that the document's rules refuse would make it useless for every array, so it is left out, alone or with its part. */
async function withoutInvalidValues(
  parts: Found["parts"],
): Promise<{ live: Fields; desired: Desired; warnings: string[] }> {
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
function withoutSingleSetting(part: unknown, [section = "", field = "", ...below]: string[]): Fields | undefined {
  const schema = schemaBelow(schemas.access, section);
  const settings = fieldOf(part, section);
  if (below.length > 0 || !merges(settings, schema) || !keysOf(schema.properties).includes(field)) return undefined;
  const isSingleValue = settings[field] !== undefined && typeof settings[field] !== "object";
  if (!isSingleValue || keysOf(settings).length === 1) return undefined;
  return { [section]: fieldsFrom(keysOf(settings), (key) => (key === field ? undefined : settings[key])) };
}

function withValue(fields: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  return { ...(isFields(fields) && fields), [key]: withValue(fieldOf(fields, key), rest, value) };
}
