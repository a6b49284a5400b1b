// Reads a fleet, and puts the review together: the rules, the people and the certificates.
import pLimit from "p-limit";
import type { DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import type { Review, ReviewedArray, Rule } from "../../schema/review.js";
import { ruleIds, type RuleId, type Waiver } from "../../schema/waivers.js";
import type { ArrayClient } from "../api/client.js";
import { BindBudget } from "../directory/bind-budget.js";
import { clientFor } from "../plan/client.js";
import { failureOf } from "../plan/failure.js";
import { connectionsFor, type FleetOptions } from "../plan/fleet.js";
import { listCertificates } from "./certificate-list.js";
import { readArrayCertificates, type ArrayCertificates } from "./certificates.js";
import { readFacts } from "./facts.js";
import { groupPeople, readPeople, unreadPeople, type PeopleFacts } from "./people.js";
import { judgeArray, resultsOfUnreadArray, type JudgingOptions } from "./results.js";
import { rules } from "./rules.js";

export interface ReviewOptions extends Omit<FleetOptions, "beforeLogout"> {
  toolVersion: string;
  waivers?: Waiver[];
  /** Whether DISA's rules count for the exit code too. */
  countSrg?: boolean;
  now?: Date;
}

interface ArrayReview extends ReviewedArray {
  people: PeopleFacts;
  certificates: ArrayCertificates;
}

/** An array that cannot be read stops no other. After `stop`, no review is given, since it would lack arrays. */
export async function reviewFleet(fleet: DesiredArray[], options: ReviewOptions): Promise<Review> {
  const { concurrency, stop, progress, trace, waivers = [], countSrg = false, now = new Date() } = options;
  const counted = new Set(ruleIds.filter((id) => countSrg || rules[id].set !== "srg"));
  const binds = new BindBudget();
  const connections = connectionsFor(fleet, concurrency);

  const reviews = await pLimit(concurrency).map(fleet, async (desired) => {
    if (stop?.aborted) return [];
    const array = clientFor(desired, { connections, binds, trace: trace?.bind(undefined, desired.name) });
    try {
      return [await reviewArray(array, desired, fleet, { now, waivers, counted })];
    } finally {
      await array.close();
      progress?.();
    }
  });
  stop?.throwIfAborted();

  const arrays = reviews.flat();
  return {
    version: 1,
    command: "review",
    time: now.toISOString(),
    toolVersion: options.toolVersion,
    rules: ruleIds.map((id) => describeRule(id, counted.has(id))),
    arrays: arrays.map(({ name, wwn, results, errors }) => ({ name, wwn, results, errors })),
    access: await groupPeople(arrays, binds),
    ...listCertificates(arrays, now),
  };
}

async function reviewArray(
  array: ArrayClient,
  desired: DesiredArray,
  fleet: DesiredArray[],
  options: JudgingOptions,
): Promise<ArrayReview> {
  const { name } = desired;
  let wwn: string | undefined;
  try {
    ({ wwn } = await array.connect());
  } catch (error) {
    return unreadArray(array, desired, failureOf(error));
  }
  const [facts, people] = await Promise.all([readFacts(array, desired), readPeople(array, desired, fleet)]);
  const results = await judgeArray({ name, facts, isStale: array.sawStaleData }, options);
  return { name, wwn, ...results, people, certificates: facts.certificates };
}

/** The controllers' certificates are still listed, since an expired one may be why the login failed. */
async function unreadArray(array: ArrayClient, desired: DesiredArray, failure: Failure): Promise<ArrayReview> {
  return {
    name: desired.name,
    ...resultsOfUnreadArray(failure.message),
    people: unreadPeople(failure.message),
    certificates: await readArrayCertificates(array, desired, failure),
  };
}

function describeRule(id: RuleId, counts: boolean): Rule {
  const { title, set, source, control, note } = rules[id];
  return { id, title, set, source, control, note, counts };
}
