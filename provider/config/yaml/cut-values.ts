// Inside `{ }` a comma ends a value, so YAML reads `{ group: CN=Ops,DC=corp }` as the group `CN=Ops` and a key `DC=corp`.
import { isScalar, type Scalar, type YAMLMap } from "yaml";
import { lexemesOf } from "./limits.js";

type Entry = YAMLMap.Parsed["items"][number];

const freeTextKeys = /^(password|previousPassword|token|text|groupPattern|valuePattern|value|domains|file)$/;

const adviceToQuoteDn = "Quote it, as in 'CN=Name,DC=example,DC=com'.";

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
  // Each entry is grouped with the bare keys that follow it, which may be the rest of its value.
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
    if (!isDn && !freeTextKeys.test(key.source)) return [];
    const message = isDn
      ? `Inside { }, a comma ends the value, so this DN is cut short. ${adviceToQuoteDn}`
      : "Inside { }, a comma ends the value. If what follows the comma is part of it, quote it all.";
    return [{ key: key.source, value, pieces, whole: `${value.source},${rest}`, message }];
  });
}

/**
 * In `{ group: CN=Team #1,DC=corp }` a comment swallows the rest of the DN and the closing bracket, and the parser
 * notices only on a later line. This finds such a comment in the text before a fault.
 */
export function dnCutAtComment(text: string): { offset: number; message: string } | undefined {
  let openMaps = 0;
  let dnOffset: number | undefined;
  for (const { type, source, offset } of lexemesOf(text)) {
    if (type === "flow-map-start") openMaps++;
    else if (type === "flow-map-end") openMaps--;
    else if (type === "comment" && openMaps > 0 && dnOffset !== undefined && source.includes("}")) {
      return {
        offset: dnOffset,
        message: `A # after a space starts a comment, so this DN is cut short. ${adviceToQuoteDn}`,
      };
    }
    if (type !== "space") dnOffset = type === "scalar" && /^[A-Za-z]+=/.test(source) ? offset : undefined;
  }
  return undefined;
}
