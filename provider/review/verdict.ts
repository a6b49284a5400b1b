// What a review means for the exit code. The reports ask here too, so that they agree with it.
import type { Review, RuleResult } from "../../schema/review.js";

/** The results, on all arrays, of the rules that count for the exit code. */
export function resultsThatCount({ rules, arrays }: Pick<Review, "rules" | "arrays">): RuleResult[] {
  const counting = new Set(rules.filter(({ counts }) => counts).map(({ id }) => id));
  return arrays.flatMap(({ results }) => results.filter(({ rule }) => counting.has(rule)));
}

/** What `--strict` objects to: the results that count and are unknown, and the arrays whose people or certificates are not all known. */
export function countUnknowns(review: Review): Record<"results" | "listsOfPeople" | "listsOfCertificates", number> {
  const { access, certificatesUnknown } = review;
  return {
    results: resultsThatCount(review).filter(({ status }) => status === "unknown").length,
    listsOfPeople: access.filter(({ unknown }) => unknown.length > 0).flatMap((group) => group.arrays).length,
    listsOfCertificates: new Set(certificatesUnknown.map(({ array }) => array)).size,
  };
}

/** 1 if something could not be read, 2 if a rule that counts has failed and all was read, else 0. */
export function exitCodeOfReview(review: Review, { strict = false }: { strict?: boolean } = {}): 0 | 1 | 2 {
  if (review.arrays.some(({ errors }) => errors.length > 0)) return 1;
  if (strict && Object.values(countUnknowns(review)).some((count) => count > 0)) return 1;
  return resultsThatCount(review).some(({ status }) => status === "failed") ? 2 : 0;
}
