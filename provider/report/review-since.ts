// Puts into words what changed since the last review, for text, Markdown and HTML alike.
import { difference, partition, uniq } from "es-toolkit";
import type { Review, RuleStatus, Since } from "../../schema/review.js";
import { counted } from "../formats/words.js";
import type { Tone } from "./blocks.js";
import { groupBy } from "./groups.js";
import { describeSource, listRoleTitles, nameOf } from "./holders.js";

/** A change that some people, a rule or some arrays have in common. */
export interface ChangeRow {
  label: string;
  tone: Tone;
  subjects: string[];
  detail: string;
  arrays: string[];
}

const mostNamesInDoubt = 10;

/** In the order in which changes are shown. */
const changeStyles = {
  gained: { label: "gained", tone: "bad" },
  lost: { label: "lost", tone: "strong" },
  "began-to-fail": { label: "began to fail", tone: "bad" },
  "ceased-to-fail": { label: "ceased to fail", tone: "good" },
  came: { label: "came", tone: "strong" },
  went: { label: "went", tone: "strong" },
  replaced: { label: "replaced", tone: "strong" },
  renamed: { label: "renamed", tone: "strong" },
  unknown: { label: "unknown", tone: "doubtful" },
} as const;

/** What is certain comes first, and names everyone. A long list of people who are only in doubt is cut short. */
export function listChanges({ people, rules, arrays }: Since, review: Review): ChangeRow[] {
  const alike = groupBy(people, ({ name, displayName, ...change }) => change);
  const ofPeople = alike.map((members) => {
    const [first] = members;
    const { change, roles, was, now, reason, arrays } = first;
    const names = members.map(nameOf);
    const isCut = change === "unknown" && names.length > mostNamesInDoubt;
    const subjects = isCut
      ? [...names.slice(0, mostNamesInDoubt), `and ${names.length - mostNamesInDoubt} more`]
      : names;
    const doubt = change === "unknown" ? `, was ${was}, now ${now}` : "";
    const detail = `${listRoleTitles(roles)} (${describeSource({ ...first, canLogIn: null })})${doubt}${reason ? ` (${reason})` : ""}`;
    return { ...changeStyles[change], subjects, detail, arrays };
  });
  const ofRules = rules.map(({ change, rule, was, now, arrays }) => {
    const { title = rule, counts = true } = review.rules.find(({ id }) => id === rule) ?? {};
    const detail = `${title}${counts ? "" : " (does not count)"}, was ${inWords(was)}, now ${inWords(now)}`;
    return { ...changeStyles[change], subjects: [rule], detail, arrays };
  });
  const [replaced, added] = partition(arrays.came, (name) => arrays.went.includes(name));
  const ofArrays = [
    { ...changeStyles.came, subjects: added, detail: "not in the last review" },
    { ...changeStyles.went, subjects: difference(arrays.went, replaced), detail: "no longer in the review" },
    { ...changeStyles.replaced, subjects: replaced, detail: "the name now stands for an array with another WWN" },
    ...arrays.renamed.map(({ from, to }) => ({ ...changeStyles.renamed, subjects: [to], detail: `was ${from}` })),
  ].flatMap((row) => (row.subjects.length > 0 ? [{ ...row, arrays: [] }] : []));
  const order: string[] = Object.values(changeStyles).map(({ label }) => label);
  return [...ofPeople, ...ofRules, ...ofArrays].sort((a, b) => order.indexOf(a.label) - order.indexOf(b.label));
}

/** The signs that someone gave the wrong file as the last review. */
export function doubtLastReview({ time, arrays }: Since, review: Review): string[] {
  const doubts: string[] = [];
  if (Date.parse(time) > Date.parse(review.time))
    doubts.push("The last review is dated later than this one. Check the file, and this machine's clock.");
  if (arrays.went.length > 0 && arrays.came.length === review.arrays.length)
    doubts.push("The two reviews have no array in common, so no role or rule was compared. Check the file.");
  return doubts;
}

export function describeLastReview(since: Since, review: Review): string {
  const { time, toolVersion } = since;
  const made = `The last review was made on ${time.replace(/T(\d\d:\d\d).*Z$/, " $1 UTC")}`;
  const by =
    toolVersion === review.toolVersion
      ? ""
      : ` by version ${toolVersion}, so a change may come from this tool and not from an array`;
  return [`${made}${by}.`, ...doubtLastReview(since, review)].join(" ");
}

export function summariseChanges({ time, people, rules, arrays, unknown }: Since): string {
  const tally = (names: string[], noun: string, verb: string): string[] =>
    names.length > 0 ? [`${counted(uniq(names).length, noun)} ${verb}`] : [];
  const logins = (kind: string): string[] => people.filter(({ change }) => change === kind).map(({ name }) => name);
  const ruleIds = (kind: string): string[] => rules.filter(({ change }) => change === kind).map(({ rule }) => rule);
  const renamed = arrays.renamed.map(({ to }) => to);
  const tallies = [
    ...tally(logins("gained"), "login", "gained a role"),
    ...tally(logins("lost"), "login", "lost a role"),
    ...tally(ruleIds("began-to-fail"), "rule", "began to fail"),
    ...tally(ruleIds("ceased-to-fail"), "rule", "ceased to fail"),
    ...tally(arrays.came, "array", "came"),
    ...tally(arrays.went, "array", "went"),
    ...tally(renamed, "array", "got a new name"),
  ];
  const hasDoubts = unknown.length + logins("unknown").length + ruleIds("unknown").length > 0;
  const found = tallies.join(", ") || (hasDoubts ? "no change is certain" : "no role, failed rule or array changed");
  return `Since the review of ${time.slice(0, 10)}: ${found}.${hasDoubts ? " Not everything could be compared." : ""}`;
}

function inWords(status: RuleStatus): string {
  return status.replaceAll("-", " ");
}
