// What a review means for the exit code. The reports ask here too, so that they agree with it.
import type { Review, Rule, RuleResult } from "../../schema/review.js";

function failsRun({ counts }: Rule, { status }: RuleResult): boolean {
  return counts && status === "failed";
}

/** What `--strict` objects to: the results that count and are unknown, and the arrays whose people or certificates are not all known. */
export function countUnknowns({
  rules,
  arrays,
  access,
  certificatesUnknown,
}: Review): Record<"results" | "listsOfPeople" | "listsOfCertificates", number> {
  const counted = new Set(rules.filter(({ counts }) => counts).map(({ id }) => id));
  const results = arrays.flatMap((array) => array.results);
  return {
    results: results.filter(({ rule, status }) => status === "unknown" && counted.has(rule)).length,
    listsOfPeople: access.filter(({ unknown }) => unknown.length > 0).flatMap((group) => group.arrays).length,
    listsOfCertificates: new Set(certificatesUnknown.map(({ array }) => array)).size,
  };
}

/** 1 if something could not be read, 2 if a rule that counts has failed and all was read, else 0. */
export function exitCodeOfReview(review: Review, { strict = false }: { strict?: boolean } = {}): 0 | 1 | 2 {
  const { rules, arrays } = review;
  if (arrays.some(({ errors }) => errors.length > 0)) return 1;
  if (strict && Object.values(countUnknowns(review)).some((count) => count > 0)) return 1;
  const hasFailed = (rule: Rule): boolean =>
    arrays.some(({ results }) => results.some((result) => result.rule === rule.id && failsRun(rule, result)));
  return rules.some(hasFailed) ? 2 : 0;
}
