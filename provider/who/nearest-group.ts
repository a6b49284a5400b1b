// Finds the group that a mapping which matches none was probably meant for.
import { distance } from "fastest-levenshtein";
import { getOrCreate } from "../formats/cache.js";
import { normaliseDn } from "../formats/dn.js";
import { asLiteral } from "../formats/pattern/pattern.js";
import { tokenise } from "../formats/pattern/tokens.js";

// Comparing every pattern with every group would take the product of their numbers. So the patterns share an allowance
// of comparisons, and where that does not reach, each is compared with the groups that share most of its rare fragments.
const comparisons = { base: 20_000, forEachGroup: 10, leastForEachPattern: 20 };
/** Looking at a group that shares a fragment costs far less than a comparison. */
const looksForEachComparison = 20;
const fragmentLength = 3;

/** For each pattern, the group that the fewest edits lead to. Of several, the first counts. */
export function nearestGroups(patterns: string[], groups: string[]): (string | undefined)[] {
  if (patterns.length === 0) return [];
  const names = groups.map(normaliseDn);
  const allowance = comparisons.base + comparisons.forEachGroup * groups.length;
  const limit = Math.max(comparisons.leastForEachPattern, Math.floor(allowance / patterns.length));
  const shortlist = groups.length <= limit ? () => names.keys() : indexByFragments(names, limit);

  return patterns.map((pattern) => {
    const literal = asLiteral(pattern);
    const wanted = literal === undefined ? leadingText(pattern).toLowerCase() : normaliseDn(literal);
    // A pattern, or a group's bare name, spells out only a part of the DN.
    const measure = literal?.includes(",") ? distance : distanceToPart;
    let nearest: { group?: string; edits: number } = { edits: Infinity };
    for (const position of shortlist(wanted)) {
      const edits = measure(wanted, names[position] ?? "");
      if (edits < nearest.edits) nearest = { group: groups[position], edits };
    }
    return nearest.group;
  });
}

/** Gives a function that lists the positions of at most `limit` names that resemble a text, in rising order. */
function indexByFragments(names: string[], limit: number): (text: string) => number[] {
  const holders = new Map<string, number[]>();
  for (const [position, name] of names.entries()) {
    for (const fragment of fragmentsOf(name)) getOrCreate(holders, fragment, (): number[] => []).push(position);
  }
  return (text) => {
    const rarestFirst = [...fragmentsOf(text)]
      .map((each) => holders.get(each) ?? [])
      .sort((a, b) => a.length - b.length);
    const scores = new Map<number, number>();
    let looksLeft = limit * looksForEachComparison;
    for (const positions of rarestFirst) {
      const seen = positions.slice(0, looksLeft);
      for (const position of seen) scores.set(position, (scores.get(position) ?? 0) + 1 / positions.length);
      looksLeft -= seen.length;
    }
    const best = [...scores].sort(([, a], [, b]) => b - a).slice(0, limit);
    return best.map(([position]) => position).sort((a, b) => a - b);
  };
}

function fragmentsOf(text: string): Set<string> {
  const length = text.length - fragmentLength + 1;
  return new Set(Array.from({ length }, (_, start) => text.slice(start, start + fragmentLength)));
}

/** The pattern's characters up to its first wildcard after them, such as `CN=ops-` of `CN=ops-.*,DC=example`. */
function leadingText(pattern: string): string {
  // A line break stands for each token that is not plain text.
  const text = tokenise(pattern).map((token) => {
    if (token.kind === "literal") return token.character;
    return token.kind === "open" || token.kind === "close" ? "" : "\n";
  });
  const runs = text.join("").split("\n");
  // A run such as `CN=` holds no part of a name.
  return runs.find((run) => run.replace(/^\w+=/, "") !== "") ?? "";
}

/** The fewest edits that turn `wanted` into the name, or into any stretch of the name that is as long as `wanted`. */
function distanceToPart(wanted: string, name: string): number {
  let least = distance(wanted, name);
  for (let start = 0; start + wanted.length <= name.length; start += 1) {
    least = Math.min(least, distance(wanted, name.slice(start, start + wanted.length)));
  }
  return least;
}
