import type { Desired } from "../../../schema/desired.js";
import type { JsonSchema } from "../../../schema/json-schema.js";
import { loadObject } from "../load.js";
import { describePath } from "../problems.js";
import { schemas } from "../validators.js";
import { fieldOf, fieldsFrom, isFields, keysOf, mergeLayers, merges, same, schemaBelow } from "./layers.js";
import type { Fields } from "./layers.js";
import { isUnread, replaceUnread, type Variables } from "./variables.js";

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

interface Reconciling {
  /** Whether the array is just as well described with this value at this path. */
  holds(path: string[], value: unknown): Promise<boolean>;
  replaced: { path: string[]; by: unknown }[];
  variables: Variables;
}

interface Sides {
  live: unknown;
  written: unknown;
  resolved: unknown;
}

/** The sections that describe an array: as the document wrote them wherever that is true, and as the array has them elsewhere. */
export async function reconcile(
  found: Found,
  { written, resolved }: Declared,
  variables: Variables,
): Promise<{ target: Fields; warnings: string[] }> {
  const { live, desired, warnings } = await expressible(withoutKeptCertificates(found.parts, resolved));
  const remaining = await found.differences(desired);
  for (const entry of remaining) {
    warnings.push(`${entry} cannot be written as the array has it, so drift will report it. See what plan would do.`);
  }
  const reconciling: Reconciling = {
    replaced: [],
    variables,
    async holds(path, value) {
      const differences = await found.differences(withValue(desired, path, value) as Desired);
      return differences.every((entry) => remaining.includes(entry));
    },
  };
  const target = await choose({ live, written, resolved }, schemas.access, [], reconciling);
  const replaced = reconciling.replaced.map(({ path }) => describePath(path));
  if (replaced.length > 0) {
    warnings.push(
      `The array differs from what the document declared, and the output follows the array: ${replaced.join(", ")}.`,
    );
  }
  const sections = isFields(target) ? target : {};
  if (fieldOf(sections.trustStore, "exclusive")) {
    const declared = keysOf(written.trustedCertificates);
    const added = keysOf(sections.trustedCertificates).filter((alias) => !hasAlias(declared, alias));
    if (added.length > 0) {
      const advice = "Take out any that the array should not trust.";
      warnings.push(
        `The exclusive trust store did not allow these CAs, and the output does: ${added.join(", ")}. ${advice}`,
      );
    }
    // In an exclusive trust store the list of CAs is complete, so it is emptied and not taken out.
    if (written.trustedCertificates !== undefined) sections.trustedCertificates ??= {};
  }
  return { target: sections, warnings };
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

/** One value that the document's rules refuse would make it useless for every array, so its part is left out. */
async function expressible(parts: Found["parts"]): Promise<{ live: Fields; desired: Desired; warnings: string[] }> {
  const kept = new Map(parts);
  const warnings: string[] = [];
  for (;;) {
    const live = mergeLayers([...kept.values()]);
    const access = replaceUnread(live, () => "unread");
    const array = { controllers: ["array.invalid"], auth: { password: "unread" }, access };
    const { arrays, problems } = await loadObject({ version: 1, arrays: { array } });
    if (arrays[0]) return { live, desired: arrays[0].access, warnings };
    const problem = problems.find(({ severity }) => severity === "error");
    const place = describePath(problem?.path.slice(3) ?? []);
    const name = [...kept.keys()].find((each) => `${place.replaceAll("[", ".")}.`.startsWith(`${each}.`));
    if (name === undefined) throw new Error(`Its settings make no valid document. ${place}: ${problem?.message}`);
    warnings.push(
      `${name} is left out, since a document cannot hold what the array has. ${place}: ${problem?.message}`,
    );
    kept.delete(name);
  }
}

async function choose(sides: Sides, schema: JsonSchema, path: string[], reconciling: Reconciling): Promise<unknown> {
  const { live, written, resolved } = sides;
  if (written === undefined || same(written, live)) return live;
  if (isUnread(live)) {
    // The declared secret belongs to the declared server and account, and must not be sent to another.
    const entry = path.slice(0, 2).join();
    const changed = reconciling.replaced.filter((each) => each.path.slice(0, 2).join() === entry);
    if (!changed.some(({ by }) => live.owner.some((part) => part === by))) {
      reconciling.variables.learn(live, written);
      return written;
    }
  } else if (merges(written, schema) && isFields(live)) {
    return chooseFields(sides, schema, path, reconciling);
  } else if (await reconciling.holds(path, resolved)) {
    return written;
  } else if (merges(written, schema) && !schema.required?.length) {
    const rest = await chooseFields(sides, schema, path, reconciling);
    return keysOf(rest).length > 0 ? rest : undefined;
  }
  reconciling.replaced.push({ path, by: live });
  return live;
}

async function chooseFields(
  { live, written, resolved }: Sides,
  schema: JsonSchema,
  path: string[],
  reconciling: Reconciling,
): Promise<Fields> {
  const chosen = new Map<string, unknown>();
  for (const key of keysOf(live, written)) {
    const sides = { live: fieldOf(live, key), written: fieldOf(written, key), resolved: fieldOf(resolved, key) };
    const below = schemaBelow(schema, key);
    if (sides.written === undefined && same(sides.live, below.default)) continue;
    // Names of entries are compared without case, and the array may have changed it.
    const twin = keysOf(live).find((other) => other !== key && other.toLowerCase() === key.toLowerCase());
    if (sides.live === undefined && twin !== undefined && fieldOf(written, twin) === undefined) {
      chosen.set(key, await choose({ ...sides, live: fieldOf(live, twin) }, below, [...path, twin], reconciling));
      chosen.delete(twin);
    } else {
      chosen.set(key, await choose(sides, below, [...path, key], reconciling));
    }
  }
  return fieldsFrom([...chosen.keys()], (key) => chosen.get(key));
}

function withValue(fields: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  return { ...(isFields(fields) && fields), [key]: withValue(fieldOf(fields, key), rest, value) };
}
