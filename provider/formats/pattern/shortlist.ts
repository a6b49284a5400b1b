// Picks out the few patterns that may match a value, so that thousands of values need not be held against thousands of
// patterns. Nearly every pattern has some plain text that each of its matches must hold, and is looked up by that.
import { minBy, sumBy } from "es-toolkit";
import { getOrCreate } from "../cache.js";
import { asLiteral, tryTokenise } from "./pattern.js";
import { foldCase, isAscii, maxDepth } from "./re2.js";

/** A value must hold a text, or all the parts of at least one alternative. */
type Need = string | Need[][];

/**
 * Gives a function that lists the items whose pattern may match a value, in their order. None that matches is left
 * out, however case is treated.
 */
export function indexByPattern<Item extends { pattern: string }>(items: readonly Item[]): (value: string) => Item[] {
  const uses = new Map<string, number>();
  const needs = items.map(({ pattern }) => (asLiteral(pattern) === undefined ? readNeed(pattern, uses) : []));
  const byWhole = new Map<string, number[]>();
  const byPart = new Map<string, number[]>();
  for (const [position, { pattern }] of items.entries()) {
    const literal = asLiteral(pattern);
    const texts = literal === undefined ? rarestTexts(needs[position] ?? "", uses) : [withoutCase(literal)];
    for (const text of texts)
      getOrCreate(literal === undefined ? byPart : byWhole, text, (): number[] => []).push(position);
  }
  const lengths = new Set([...byPart.keys()].map((text) => text.length));

  return (value) => {
    const whole = withoutCase(value);
    const found = new Set([byWhole.get(whole)]);
    for (const length of lengths) {
      for (let start = 0; start + length <= whole.length; start += 1) {
        found.add(byPart.get(whole.slice(start, start + length)));
      }
    }
    const positions = new Set([...found].flatMap((some) => some ?? []));
    return [...positions].sort((a, b) => a - b).flatMap((position) => items[position] ?? []);
  };
}

function withoutCase(text: string): string {
  return isAscii(text) ? text.toLowerCase() : foldCase(text, "unicode");
}

/** What a pattern asks of a value. Each of its texts is counted in `uses`. The empty text asks nothing. */
function readNeed(pattern: string, uses: Map<string, number>): Need {
  const tokens = tryTokenise(pattern);
  if (!tokens || tokens.some((token) => "unsupported" in token && token.unsupported !== undefined)) return "";
  const outer: Need[][][] = [];
  let alternatives: Need[][] = [[]];
  let text = "";
  const endText = (): void => {
    if (text === "") return;
    alternatives.at(-1)?.push(text);
    uses.set(text, (uses.get(text) ?? 0) + 1);
    text = "";
  };
  for (const [index, token] of tokens.entries()) {
    const next = tokens[index + 1];
    const isOptional = next?.kind === "repeat" && next.min === 0;
    if (token.kind === "literal" && !isOptional) text += withoutCase(token.character);
    else endText();
    if (token.kind === "or") {
      alternatives.push([]);
    } else if (token.kind === "open") {
      if (outer.push(alternatives) > maxDepth) return "";
      alternatives = [[]];
    } else if (token.kind === "close") {
      const group = alternatives;
      alternatives = outer.pop() ?? [];
      if (!isOptional) alternatives.at(-1)?.push(group);
    }
  }
  endText();
  return alternatives;
}

/** Texts of which every match holds at least one. They are those that the fewest other patterns share, and then the longest. */
function rarestTexts(need: Need, uses: Map<string, number>): string[] {
  if (typeof need === "string") return [need];
  const cost = (texts: string[]): number => sumBy(texts, (text) => (uses.get(text) ?? Infinity) + 1 / text.length);
  return need.flatMap(
    (parts) =>
      minBy(
        parts.map((part) => rarestTexts(part, uses)),
        cost,
      ) ?? [""],
  );
}
