// Aliases, profiles and defaults repeat a value at no cost to the file, but names, addresses and patterns are checked
// again in each place. This limits their total length before any of them is looked at.
import { schemaOfKey, type JsonSchema } from "../../../schema/json-schema.js";
import type { Problems } from "../problems.js";
import { childOf, entriesOf, itemsOf, type Tree } from "../tree.js";
import { schemas } from "../validators.js";
import { describeCount } from "../yaml/limits.js";

/** Room for 10,000 arrays that each get 20,000 characters. */
const maxCharacters = 200_000_000;
/** A long text of domains is split into a list, where each may cost as much as this many characters of one text. */
const splitText = { from: 1000, weight: 100 };

/** Whether a document, as it is written, is within the limit. If not, that is reported. */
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
    problems.error(
      keyOrigin,
      `${cause} Shorten the long values that are repeated, or split the fleet into several documents.`,
    );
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
