// Reads a fleet, and puts the review together: the rules, the people and the certificates.
import type { DesiredArray } from "../../schema/desired.js";
import type { Failure } from "../../schema/report.js";
import type { Review, ReviewedArray, Rule } from "../../schema/review.js";
import { ruleIds, type RuleId, type Waiver } from "../../schema/waivers.js";
import type { ArrayClient } from "../api/client.js";
import { findDuplicateArrays } from "../engine/same-arrays.js";
import type { Session } from "../engine/session.js";
import { failureOf } from "../plan/failure.js";
import { listCertificates, type ArrayCertificates } from "./certificate-list.js";
import { readArrayCertificates } from "./certificates.js";
import { readFacts, type Facts } from "./facts.js";
import { readLogins } from "./last-logins.js";
import { groupPeople, readPeople, unreadPeople, type PeopleFacts } from "./people.js";
import { judgeArray, resultsOfUnreadArray, rules, type JudgingOptions } from "./rules.js";
import { createWideMappingFinder, type WideMappingFinder } from "./wide-mappings.js";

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
  const judging = judgingOptions(options);
  const { now, counted } = judging;
  fleet.declareAccounts(targets);
  const readings = await fleet.run(
    targets,
    async (target, clientFor) => (fleet.signal.aborted ? [] : [await readArray(clientFor(target), target, targets)]),
    options.onDone,
  );
  fleet.signal.throwIfAborted();

  const arrays = rejectDuplicateArrays(readings.flat());
  const { directories } = fleet;
  const findWideMappings = createWideMappingFinder(directories);
  const access = await groupPeople(arrays, directories);
  return {
    version: 1,
    command: "review",
    time: now.toISOString(),
    toolVersion: options.toolVersion,
    rules: ruleIds.map((id) => describeRule(id, counted.has(id))),
    arrays: await Promise.all(arrays.map((each) => judgeReading(each, findWideMappings, judging))),
    access,
    ...listCertificates(arrays, now),
  };
}

/** The rules alone, for one array. No rule needs the array's test of its directory servers, so that bind is saved. */
export async function reviewArray(
  { fleet }: Session,
  array: ArrayClient,
  desired: DesiredArray,
  options: RuleOptions,
): Promise<Pick<Review, "rules" | "arrays">> {
  const judging = judgingOptions(options);
  const reading = await readArray(array, desired, [], { withDirectories: false });
  return {
    rules: ruleIds.map((id) => describeRule(id, judging.counted.has(id))),
    arrays: [await judgeReading(reading, createWideMappingFinder(fleet.directories), judging)],
  };
}

function judgingOptions({ waivers = [], countSrg = false, now = new Date() }: RuleOptions): JudgingOptions {
  return { now, waivers, counted: new Set(ruleIds.filter((id) => countSrg || rules[id].set !== "srg")) };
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
    return unreadArray(array, desired, failureOf(error));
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

/** The controllers' certificates are still listed, since an expired one may be why the login failed. */
async function unreadArray(array: ArrayClient, desired: DesiredArray, failure: Failure): Promise<Reading> {
  return {
    name: desired.name,
    failure: failure.message,
    people: unreadPeople(failure.message),
    certificates: await readArrayCertificates(array, desired, failure),
  };
}

/** Of two entries that lead to one array, either may have been meant for another, which would pass without being read. */
function rejectDuplicateArrays(readings: Reading[]): Reading[] {
  const duplicates = findDuplicateArrays(readings);
  return readings.map((reading) => {
    const { name, wwn } = reading;
    const cause = duplicates.get(reading);
    if (cause === undefined) return reading;
    const failure = `${cause} Correct the addresses, or keep one entry with both controllers.`;
    const certificates: ArrayCertificates = {
      found: [],
      unknown: [{ use: "controller", reason: failure, isError: true }],
    };
    return { name, wwn, failure, people: unreadPeople(failure), certificates };
  });
}

async function judgeReading(
  reading: Reading,
  findWideMappings: WideMappingFinder,
  options: JudgingOptions,
): Promise<ReviewedArray> {
  const { name, wwn, people } = reading;
  if (reading.failure !== undefined) return { name, wwn, ...resultsOfUnreadArray(reading.failure) };
  const wideMappings = people.failure === undefined ? await findWideMappings(people.settings) : [];
  const { results, errors } = await judgeArray({ ...reading, wideMappings }, options);
  // No rule needs the local users, so an error in reading them shows only here.
  if (people.failure !== undefined && people.isError && !errors.includes(people.failure)) errors.push(people.failure);
  return { name, wwn, results, errors, loginsSince: people.logins?.since };
}

function describeRule(id: RuleId, counts: boolean): Rule {
  const { title, set, source, control, note } = rules[id];
  return { id, title, set, source, control, note, counts };
}
