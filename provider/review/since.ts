// What changed between two reviews. A change is called a gain or a loss only if both reviews are sure of their side.
import { uniq } from "es-toolkit";
import type { AccessGroup, Review, ReviewedArray, RuleStatus, Since } from "../../schema/review.js";
import { staleDataWarning } from "../api/client.js";
import { getOrCreate } from "../formats/cache.js";
import { InputError } from "../formats/input-error.js";

type Person = AccessGroup["people"][number];
type PersonChange = Omit<Since["people"][number], "arrays">;
type RuleChange = Omit<Since["rules"][number], "arrays">;
type Holding = PersonChange["was"];

/** One array in both reviews. */
interface Pair {
  was: ReviewedArray;
  now: ReviewedArray;
}

/** The people of one group of arrays, by `keyOf`. Someone has several rows if several servers share a domain. */
interface Roll {
  rows: Map<string, Person[]>;
  /** The directory servers with people in the list, and those whose mappings stand for people who are not known. */
  listedServers: Set<string | undefined>;
  unlistedServers: Set<string | undefined>;
  isComplete: boolean;
}

/** Reads what `review --format json` printed, in this release or an earlier one. */
export async function parseReview(text: string): Promise<Review> {
  const unusable = (cause: string): InputError =>
    new InputError(`${cause} Give a file that \`review --format json\` wrote.`);
  if (text.trim() === "") throw unusable("The file is empty. A shell empties it if the output goes to the same file.");
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    throw unusable("This is no review, or it was cut short: it is not valid JSON.");
  }
  if ((parsed as Partial<Review> | null)?.command !== "review")
    throw unusable("This is no review, but some other JSON.");
  const [{ Ajv }, { review }] = await Promise.all([import("ajv"), import("../../schema/review.js")]);
  const isReview = new Ajv({ allowUnionTypes: true }).compile<Review>(review);
  if (isReview(parsed)) return parsed;
  const [fault] = isReview.errors ?? [];
  throw unusable(`This is no review that this release can read: ${fault?.instancePath || "it"} ${fault?.message}.`);
}

/** `declared` names all arrays of the document, since one that `--only` or `--skip` left out has not gone. */
export function compareReviews(last: Review, review: Review, declared: string[] = []): Since {
  const pairs = pairArrays(last.arrays, review.arrays);
  const paired = new Set(pairs.flatMap(({ was, now }) => [was, now]));
  const unpaired = ({ arrays }: Review): string[] => arrays.filter((each) => !paired.has(each)).map(({ name }) => name);
  const isLeftOut = (name: string): boolean =>
    declared.includes(name) && !review.arrays.some((array) => array.name === name);
  const comparePeople = createPeopleComparer(last, review);
  const leftOut = unpaired(last).filter(isLeftOut);
  return {
    time: last.time,
    toolVersion: last.toolVersion,
    arrays: {
      came: unpaired(review),
      went: unpaired(last).filter((name) => !isLeftOut(name)),
      renamed: pairs.flatMap(({ was, now }) => (was.name === now.name ? [] : [{ from: was.name, to: now.name }])),
    },
    people: withArrays(pairs, comparePeople),
    rules: withArrays(pairs, compareRules),
    unknown: [
      ...withArrays(pairs, ({ was, now }) => [
        ...describeGaps(last, was, "In the last review"),
        ...describeGaps(review, now, "In this review"),
      ]),
      ...(leftOut.length > 0 ? [{ reason: "Left out of this review by --only or --skip.", arrays: leftOut }] : []),
    ],
  };
}

/** An array is known by its WWN, so a renamed one stays and a replaced one goes. One that was not read has only a name. */
function pairArrays(earlier: ReviewedArray[], arrays: ReviewedArray[]): Pair[] {
  const tests: ((pair: Pair) => boolean)[] = [
    ({ was, now }) => was.name === now.name && was.wwn === now.wwn,
    ({ was, now }) => was.wwn !== undefined && was.wwn === now.wwn,
    ({ was, now }) => was.name === now.name && (was.wwn === undefined || now.wwn === undefined),
  ];
  const free = new Set(earlier);
  const partners = new Map<ReviewedArray, ReviewedArray>();
  for (const isSame of tests) {
    for (const now of arrays.filter((array) => !partners.has(array))) {
      const was = [...free].find((was) => isSame({ was, now }));
      if (!was) continue;
      partners.set(now, was);
      free.delete(was);
    }
  }
  return arrays.flatMap((now) => {
    const was = partners.get(now);
    return was ? [{ was, now }] : [];
  });
}

/** Gives each finding once, with the arrays that it holds for. */
function withArrays<Found extends object>(
  pairs: Pair[],
  find: (pair: Pair) => Found[],
): (Found & { arrays: string[] })[] {
  const merged = new Map<string, Found & { arrays: string[] }>();
  const keys = new WeakMap<Found, string>();
  for (const pair of pairs) {
    for (const found of find(pair)) {
      const key = keys.get(found) ?? JSON.stringify(found);
      keys.set(found, key);
      getOrCreate(merged, key, () => ({ ...found, arrays: [] })).arrays.push(pair.now.name);
    }
  }
  return [...merged.values()];
}

function groupOf({ access }: Review, { name }: ReviewedArray): AccessGroup | undefined {
  return access.find(({ arrays }) => arrays.includes(name));
}

function describeGaps(review: Review, array: ReviewedArray, when: string): { reason: string }[] {
  const ofPeople = groupOf(review, array)?.unknown ?? ["the array has no list of people"];
  const ofRules = array.errors.filter((error) => !ofPeople.some((reason) => reason.includes(error)));
  return uniq([...ofPeople, ...ofRules]).map((reason) => ({ reason: `${when}: ${reason}` }));
}

function compareRules(pair: Pair): RuleChange[] {
  // An array that could not be read gets one reason, and no row for each rule.
  const isUnread = ({ results, errors }: ReviewedArray): boolean =>
    errors.length > 0 && results.every(({ status }) => status === "unknown");
  if (isUnread(pair.was) || isUnread(pair.now)) return [];
  return pair.now.results.flatMap(({ rule, status: now }) => {
    const was = pair.was.results.find((result) => result.rule === rule)?.status ?? "unknown";
    const change = classifyRuleChange(was, now);
    return change ? [{ change, rule, was, now }] : [];
  });
}

/** A waived rule is still not met, so it lies between one that failed and one that did not. */
function classifyRuleChange(was: RuleStatus, now: RuleStatus): RuleChange["change"] | undefined {
  if (was === now) return undefined;
  if (was === "unknown" || now === "unknown") return "unknown";
  const worsening = ["waived", "failed"].indexOf(now) - ["waived", "failed"].indexOf(was);
  if (worsening === 0) return undefined;
  return worsening > 0 ? "began-to-fail" : "ceased-to-fail";
}

/** Arrays share lists of thousands of people, so each two lists are compared once. */
function createPeopleComparer(last: Review, review: Review): (pair: Pair) => PersonChange[] {
  const compared = new Map<AccessGroup, Map<AccessGroup, PersonChange[]>>();
  // Every array that was read has its local users in the list.
  const wasRead = (group: AccessGroup | undefined): group is AccessGroup =>
    group !== undefined &&
    !group.unknown.includes(staleDataWarning) &&
    (group.people.length > 0 || group.unknown.length === 0);
  return (pair) => {
    const [was, now] = [groupOf(last, pair.was), groupOf(review, pair.now)];
    if (!wasRead(was) || !wasRead(now)) return [];
    const withEarlier = getOrCreate(compared, was, () => new Map<AccessGroup, PersonChange[]>());
    return getOrCreate(withEarlier, now, () => compareRolls(toRoll(was), toRoll(now)));
  };
}

/** A login name holds its domain, so the id of its server may change. A directory ignores the case of names. */
function keyOf({ source, name, isMapping }: Person): string {
  return `${source} ${isMapping ? name : name.toLowerCase()}`;
}

function isDirectoryMapping({ source, isMapping }: Person): boolean {
  return source === "directory" && isMapping === true;
}

function toRoll({ people, unknown }: AccessGroup): Roll {
  const roll: Roll = {
    rows: new Map(),
    listedServers: new Set(),
    unlistedServers: new Set(),
    isComplete: unknown.length === 0,
  };
  for (const person of people) {
    getOrCreate(roll.rows, keyOf(person), (): Person[] => []).push(person);
    (isDirectoryMapping(person) ? roll.unlistedServers : roll.listedServers).add(person.server);
  }
  return roll;
}

function compareRolls(earlier: Roll, later: Roll): PersonChange[] {
  return [...new Map([...earlier.rows, ...later.rows])].flatMap(([key, rows]) => {
    const [person] = rows;
    if (!person) return [];
    const { name, displayName, source, server } = person;
    // A mapping only stands for people who are not known, so it is not compared with a list that names them all.
    const namesAll = (roll: Roll): boolean => roll.listedServers.has(server) && !roll.unlistedServers.has(server);
    if (isDirectoryMapping(person) && (namesAll(earlier) || namesAll(later))) return [];

    const reason = later.rows.get(key)?.[0]?.reason;
    const roles = [...rows, ...(earlier.rows.get(key) ?? [])].flatMap((row) => [
      ...row.roles,
      ...(row.possibleRoles ?? []),
    ]);
    const changes = new Map<string, PersonChange>();
    for (const role of uniq(roles)) {
      const [was, now] = [findHolding(earlier, person, role), findHolding(later, person, role)];
      if (was === now) continue;
      const change = was === "unknown" || now === "unknown" ? "unknown" : now === "yes" ? "gained" : "lost";
      const create = (): PersonChange => ({ change, name, displayName, source, server, roles: [], was, now, reason });
      getOrCreate(changes, `${was} ${now}`, create).roles.push(role);
    }
    return [...changes.values()];
  });
}

/** Whether someone can log in and use a role, as far as one list tells. */
function findHolding(roll: Roll, person: Person, role: string): Holding {
  const rows = roll.rows.get(keyOf(person));
  if (!rows) return provesAbsence(roll, person) ? "no" : "unknown";
  // What a mapping gives is known, even if its members are not.
  if (isDirectoryMapping(person)) return rows.some(({ roles }) => roles.includes(role)) ? "yes" : "no";
  if (rows.some(({ roles, canLogIn }) => canLogIn === true && roles.includes(role))) return "yes";
  const mayHold = ({ roles, possibleRoles = [], canLogIn }: Person): boolean =>
    canLogIn !== false && [...roles, ...possibleRoles].includes(role);
  return rows.some(mayHold) ? "unknown" : "no";
}

/** Whether this row would be in the list if it had a role. */
function provesAbsence({ listedServers, unlistedServers, isComplete }: Roll, person: Person): boolean {
  if (person.source !== "directory") return true;
  if (isDirectoryMapping(person)) return unlistedServers.has(person.server);
  return isComplete || (listedServers.has(person.server) && !unlistedServers.has(person.server));
}
