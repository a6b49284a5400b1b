// Inside `{ }` a comma ends a value, so YAML reads `{ group: CN=Ops,DC=corp }` as the group `CN=Ops` and a key `DC=corp`.
import { isScalar, type Scalar, type YAMLMap } from "yaml";

type Entry = YAMLMap.Parsed["items"][number];

const keysOfFreeText = /^(password|previousPassword|token|text|groupPattern|valuePattern|value|domains|file)$/;

export interface CutValue {
  key: string;
  value: Scalar.Parsed;
  /** The entries that YAML made of the rest of the value. */
  pieces: Entry[];
  /** The value as it was meant. */
  whole: string;
  /** It quotes nothing, since the value may be a password. */
  message: string;
}

/** The values of a map that a comma cut short. */
export function cutValuesIn(map: YAMLMap.Parsed): CutValue[] {
  if (!map.flow) return [];
  const runs: { entry: Entry; pieces: Entry[] }[] = [];
  for (const entry of map.items) {
    // Only a key without a colon has no value at all. After a colon, the parser gives an empty scalar.
    if (entry.value === null && isScalar(entry.key)) runs.at(-1)?.pieces.push(entry);
    else runs.push({ entry, pieces: [] });
  }
  return runs.flatMap(({ entry: { key, value }, pieces }) => {
    if (pieces.length === 0 || !isScalar(key) || !isScalar(value) || value.type !== "PLAIN") return [];
    const rest = pieces.map((piece) => (isScalar(piece.key) ? piece.key.source : "")).join(",");
    const isDn = value.source.includes("=") && rest.includes("=") && !/password|token/i.test(key.source);
    if (!isDn && !keysOfFreeText.test(key.source)) return [];
    const message = isDn
      ? "Inside { }, a comma ends the value, so this DN is cut short. Quote it, as in 'CN=Name,DC=example,DC=com'."
      : "Inside { }, a comma ends the value. If what follows the comma is part of it, quote it all.";
    return [{ key: key.source, value, pieces, whole: `${value.source},${rest}`, message }];
  });
}
