// Judges one array by every rule, and applies the document's waivers.
import { Document, isMap, isSeq, isScalar, visit } from "yaml";
import type { Access } from "../../schema/access.js";
import type { ReviewedArray, RuleResult } from "../../schema/review.js";
import { ruleIds, type RuleId, type Waiver } from "../../schema/waivers.js";
import { staleDataWarning } from "../api/client.js";
import { memoise } from "../formats/cache.js";
import type { Facts } from "./facts.js";
import { unknown, type Judgement } from "./judgement.js";
import { rules } from "./rules.js";
import type { WideMapping } from "./wide-mappings.js";

export interface JudgingOptions {
  now: Date;
  waivers: Waiver[];
  /** The rules that count for the exit code. */
  counted: Set<RuleId>;
}

type Results = Pick<ReviewedArray, "results" | "errors">;

/** With `isStale`, the array has said of some reply that it may be out of date. */
export async function judgeArray(
  { name, facts, isStale, wideMappings }: { name: string; facts: Facts; isStale: boolean; wideMappings: WideMapping[] },
  { now, waivers, counted }: JudgingOptions,
): Promise<Results> {
  const results: RuleResult[] = [];
  const errors = isStale ? [staleDataWarning] : [];
  for (const rule of ruleIds) {
    const judged = await rules[rule].check(facts, { name, now, wideMappings });
    if (counted.has(rule)) errors.push(...(judged.errors ?? []));
    const { status, seen, fix, advice } = isStale ? doubted(judged) : judged;
    const result: RuleResult = { rule, status, seen, ...(fix && { fix: toYaml(fix) }), ...(advice && { advice }) };
    results.push(status === "failed" ? withWaiver(result, waiverFor(rule, name, waivers), now) : result);
  }
  return { results, errors: [...new Set(errors)] };
}

export function resultsOfUnreadArray(reason: string): Results {
  const seen = "The array could not be read.";
  return { results: ruleIds.map((rule) => ({ rule, status: "unknown", seen })), errors: [reason] };
}

function doubted(judgement: Judgement): Judgement {
  const { status, seen } = judgement;
  if (status !== "passed" && status !== "does-not-apply") return judgement;
  return unknown(`The array says that its data may be stale. It gave this: ${seen}`);
}

/** Of several waivers, the one that ends last decides. */
function waiverFor(rule: RuleId, array: string, waivers: Waiver[]): Waiver | undefined {
  const covering = waivers.filter((waiver) => waiver.rule === rule && (waiver.arrays?.includes(array) ?? true));
  return covering.sort((a, b) => b.until.localeCompare(a.until))[0];
}

function withWaiver(failure: RuleResult, waiver: Waiver | undefined, now: Date): RuleResult {
  if (!waiver) return failure;
  const { reason, until } = waiver;
  const ended = until < now.toISOString().slice(0, 10);
  return { ...failure, status: ended ? "failed" : "waived", waiver: { reason, until, ended } };
}

function toYaml(fix: Access): string {
  return yamlOfJson(JSON.stringify(fix));
}

/** The arrays of a fleet mostly need the same lines. A short map or list of plain values stays on one line. */
const yamlOfJson = memoise((json): string => {
  const document = new Document(JSON.parse(json));
  visit(document, {
    Collection(_key, node) {
      const values = isMap(node) ? node.items.map(({ value }) => value) : isSeq(node) ? node.items : [];
      node.flow = values.every(isScalar) && JSON.stringify(node).length <= 70;
    },
  });
  return document.toString({ lineWidth: 0, blockQuote: false }).trimEnd();
});
