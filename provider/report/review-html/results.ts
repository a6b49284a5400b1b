// How the page numbers the rules and shows their results. Each status has its own sign, so colour is never needed.
import type { ReviewedArray, Rule, RuleResult, RuleStatus } from "../../../schema/review.js";
import { html, type Markup } from "./markup.js";

/** Those that need the most attention come first. */
const statuses: Record<RuleStatus, { sign: string; label: string; meaning: string }> = {
  failed: { sign: "✕", label: "Failed", meaning: "The array does not meet the rule." },
  unknown: { sign: "?", label: "Unknown", meaning: "Not checked, and so not passed." },
  waived: { sign: "W", label: "Waived", meaning: "Not met, but accepted until a set date." },
  "cannot-be-met": { sign: "⊘", label: "Cannot be met", meaning: "No setting can meet it." },
  passed: { sign: "✓", label: "Passed", meaning: "The array meets the rule." },
  "does-not-apply": { sign: "–", label: "Does not apply", meaning: "There is nothing to check." },
};

export const statusesByUrgency = Object.keys(statuses) as RuleStatus[];

export function findResult(array: ReviewedArray, rule: Rule): RuleResult {
  const result = array.results.find((candidate) => candidate.rule === rule.id);
  return result ?? { rule: rule.id, status: "unknown", seen: "The review has no result for this rule." };
}

/** The sign alone, which a screen reader speaks as its label. */
export function statusSign(status: RuleStatus): Markup {
  const { sign, label } = statuses[status];
  return html`<span class="sign ${status}" role="img" title="${label}">${sign}</span>`;
}

export function labelledSign(status: RuleStatus, label = statuses[status].label): Markup {
  const sign = html`<span class="sign ${status}" aria-hidden="true">${statuses[status].sign}</span>`;
  return html`<span class="status">${sign}${label}</span>`;
}

export function legend(): Markup {
  const entries = statusesByUrgency.map(
    (status) =>
      html`<div>
        <dt>${labelledSign(status)}</dt>
        <dd>${statuses[status].meaning}</dd>
      </div>`,
  );
  return html`<dl class="legend">${entries}</dl>`;
}

/** The number ties a column of the grid to the rule's details, also on paper. */
export type NumberedRule = Rule & { number: number };

/** The rules in the order of the page, where those that count come first. */
export function numberRules(rules: Rule[]): NumberedRule[] {
  const ordered = rules.toSorted((one, other) => Number(other.counts) - Number(one.counts));
  return ordered.map((rule, index) => ({ ...rule, number: index + 1 }));
}
