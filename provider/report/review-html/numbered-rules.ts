import type { Rule } from "../../../schema/review.js";

/** The number ties a column of the grid to the rule's details, also on paper. */
export type NumberedRule = Rule & { number: number };

/** The rules in the order of the page, where those that count come first. */
export function numberRules(rules: Rule[]): NumberedRule[] {
  const ordered = rules.toSorted((one, other) => Number(other.counts) - Number(one.counts));
  return ordered.map((rule, index) => ({ ...rule, number: index + 1 }));
}
