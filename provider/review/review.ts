// Reads a fleet, and puts the review together: the rules, the people and the certificates.
import type { DesiredArray } from "../../schema/desired.js";
import type { Review, ReviewedArray, Rule } from "../../schema/review.js";
import { ruleIds, type Waiver } from "../../schema/waivers.js";
import type { ArrayClient } from "../api/client.js";
import { findDuplicateArrays } from "../engine/same-arrays.js";
import type { Session } from "../engine/session.js";
import { failureOf } from "../plan/failure.js";
import type { Directories } from "../who/directories.js";
import { listCertificates, readArrayCertificates, type ArrayCertificates } from "./certificates.js";
import { createWideMappingFinder } from "./checks/directories.js";
import { readFacts, type Facts } from "./facts.js";
import { groupPeople, readLogins, readPeople, unreadPeople, type PeopleFacts } from "./people.js";
import { judgeArray, resultsOfUnreadArray, rules, type JudgingOptions } from "./rules.js";

export interface RuleOptions {
  waivers?: Waiver[];
  /** Whether DISA's rules count for the exit code too. */
  countSrg?: boolean;
  now?: Date;
}

export interface ReviewOptions extends RuleOptions {
  /** Called as each array has been read. */
  onDone?: () => void;
  toolVersion: string;
}

/** All that was read from one array. It has `facts`, or else the `failure` that left it without. */
type Reading = Pick<ReviewedArray, "name" | "wwn"> & {
  people: PeopleFacts;
  certificates: ArrayCertificates;
} & ({ facts: Facts; isStale: boolean; failure?: undefined } | { failure: string });

/** An array that cannot be read stops no other. After an interruption, no review is given, since it would lack arrays. */
export async function reviewFleet(
  { fleet }: Session,
  targets: DesiredArray[],
  options: ReviewOptions,
): Promise<Review> {
  const judging = judgingOptions(options, fleet.directories);
  const { now } = judging;
  fleet.declareAccounts(targets);
  const readings = await fleet.run(
    targets,
    async (target, clientFor) => (fleet.signal.aborted ? [] : [await readArray(clientFor(target), target, targets)]),
    options.onDone,
  );
  fleet.signal.throwIfAborted();

  const arrays = rejectDuplicateArrays(readings.flat());
  const access = await groupPeople(arrays, fleet.directories);
  return {
    version: 1,
    command: "review",
    time: now.toISOString(),
    toolVersion: options.toolVersion,
    rules: describeRules(judging),
    arrays: await Promise.all(arrays.map((each) => judgeReading(each, judging))),
    access,
    ...listCertificates(arrays, now),
  };
}

/**
 * The rules alone, for one array. A Pulumi program runs for the preview and again for the update, and each failed test of a
 * directory server would count towards locking its bind account. So the array is not asked for that test.
 */
export async function reviewArray(
  { fleet }: Session,
  array: ArrayClient,
  desired: DesiredArray,
  options: RuleOptions,
): Promise<Pick<Review, "rules" | "arrays">> {
  const judging = judgingOptions(options, fleet.directories);
  const reading = await readArray(array, desired, [], { withDirectories: false });
  return { rules: describeRules(judging), arrays: [await judgeReading(reading, judging)] };
}

function judgingOptions(options: RuleOptions, directories: Directories): JudgingOptions {
  const { waivers = [], countSrg = false, now = new Date() } = options;
  const counted = new Set(ruleIds.filter((id) => countSrg || rules[id].set !== "srg"));
  return { now, waivers, counted, findWideMappings: createWideMappingFinder(directories) };
}

async function readArray(
  array: ArrayClient,
  desired: DesiredArray,
  fleet: DesiredArray[],
  { withDirectories = true } = {},
): Promise<Reading> {
  let wwn: string | undefined;
  try {
    ({ wwn } = await array.connect());
  } catch (error) {
    // The controllers' certificates are still listed, since an expired one may be why the login failed.
    const failure = failureOf(error);
    const certificates = await readArrayCertificates(array, desired, failure);
    return { name: desired.name, failure: failure.message, people: unreadPeople(failure.message), certificates };
  }
  const [facts, settings, logins] = await Promise.all([
    readFacts(array, desired),
    readPeople(array, desired, fleet, { withDirectories }),
    // Without directories no list of people is made, so their logins are not needed.
    withDirectories ? readLogins(array) : undefined,
  ]);
  const people = { ...settings, logins };
  return { name: desired.name, wwn, facts, isStale: array.sawStaleData, people, certificates: facts.certificates };
}

/** Of two entries that lead to one array, either may have been meant for another, which would pass without being read. */
function rejectDuplicateArrays(readings: Reading[]): Reading[] {
  const duplicates = findDuplicateArrays(readings);
  return readings.map((reading) => {
    const { name, wwn } = reading;
    const cause = duplicates.get(reading);
    if (cause === undefined) return reading;
    const failure = `${cause} Correct the addresses, or keep one entry with both controllers.`;
    const gap = { use: "controller", reason: failure, isError: true } as const;
    return { name, wwn, failure, people: unreadPeople(failure), certificates: { found: [], unknown: [gap] } };
  });
}

async function judgeReading(reading: Reading, options: JudgingOptions): Promise<ReviewedArray> {
  const { name, wwn, people } = reading;
  if (reading.failure !== undefined) return { name, wwn, ...resultsOfUnreadArray(reading.failure) };
  const { results, errors } = await judgeArray(reading, options);
  // No rule needs the local users, so an error in reading them shows only here.
  if (people.failure !== undefined && people.isError && !errors.includes(people.failure)) errors.push(people.failure);
  return { name, wwn, results, errors, loginsSince: people.logins?.since };
}

function describeRules({ counted }: JudgingOptions): Rule[] {
  return ruleIds.map((id) => {
    const { title, set, source, control, note } = rules[id];
    return { id, title, set, source, control, note, counts: counted.has(id) };
  });
}
