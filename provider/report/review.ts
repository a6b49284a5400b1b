// The text and Markdown of `review`. Equal results are grouped, so that both stay short for a large fleet.
import { uniq } from "es-toolkit";
import type {
  AccessGroup,
  Review,
  ReviewedCertificate,
  Rule,
  RuleResult,
  RuleStatus,
  Since,
} from "../../schema/review.js";
import { counted } from "../formats/words.js";
import { countUnknowns, resultsThatCount } from "../review/verdict.js";
import {
  pageAsMarkdown,
  pageAsText,
  type Block,
  type Expiry,
  type Note,
  type Page,
  type Remark,
  type Section,
  type Tone,
} from "./blocks.js";
import { groupBy, type Group } from "./groups.js";
import { describeLastLogin, holderCells, holderHeadings, holdersCaveats, type Logs } from "./holders.js";
import { describeWaiver } from "./lines.js";
import { describeLastReview, listChanges, summariseChanges } from "./review-since.js";

/** In the order in which results are shown. */
const statusWords: Record<RuleStatus, string> = {
  failed: "failed",
  unknown: "unknown",
  waived: "waived",
  "cannot-be-met": "cannot be met",
  passed: "passed",
  "does-not-apply": "does not apply",
};

const statusOrder = Object.keys(statusWords);

/** A list that is longer than this is summed up. */
const longestList = 10;
const examplesOfLongList = 2;

const useWords: Record<ReviewedCertificate["use"], string> = {
  controller: "controller",
  ca: "CA",
  "identity-provider": "IdP",
};

const supportWarning: Remark = {
  label: "!! SUPPORT",
  text: "SAML is enabled, so only NetApp Support can replace this certificate. Call them in time.",
  tone: "urgent",
};

type ResultOnArray = RuleResult & { array: string };

export function renderReviewText(review: Review, options: { colour: boolean }): string {
  return [...pageAsText(buildPage(review), options)].join("");
}

export function renderReviewMarkdown(review: Review): string {
  return pageAsMarkdown(buildPage(review));
}

function buildPage(review: Review): Page {
  const chapter = (name: string): Section => ({ level: 1, heading: { name, tone: "strong" } });
  const countingFirst = review.rules.toSorted((a, b) => Number(b.counts) - Number(a.counts));
  const results = review.arrays.flatMap(({ name, results }) => results.map((result) => ({ array: name, ...result })));
  const errors = review.arrays.flatMap(({ name, errors }) => errors.map((reason) => ({ array: name, reason })));
  const certificates: Block[] = [
    { kind: "expiries", rows: groupExpiries(review) },
    { kind: "remarks", remarks: groupFailures("unknown", review.certificatesUnknown, review) },
  ];
  return {
    command: "review",
    origin: review,
    width: 120,
    summary: summarise(review),
    errors: groupFailures("error", errors, review),
    sections: [
      ...(review.since ? [sinceSection(review.since, review)] : []),
      chapter("Rules"),
      ...countingFirst.map((rule) => ruleSection(rule, results, review)),
      chapter("People"),
      ...review.access.map((group) => peopleSection(group, review)),
      chapter("Certificates"),
      { level: 1, body: certificates },
    ],
  };
}

function sinceSection(since: Since, review: Review): Section {
  const remarks = listChanges(since, review).map(({ label, tone, subjects, detail, arrays }) => {
    const where = arrays.length > 0 ? `, on ${nameArrays(arrays, review)}` : "";
    return { label, tone, text: `${subjects.join(", ")}: ${detail}${where}` };
  });
  const gaps = since.unknown.map(({ arrays, reason }): Remark => {
    return { label: "not compared", text: `${arrays.join(", ")}: ${reason}`, tone: "doubtful" };
  });
  if (remarks.length + gaps.length === 0)
    gaps.push({ label: "unchanged", text: "No role, failed rule or array changed." });
  return {
    level: 1,
    heading: { name: "Since the last review", tone: "strong" },
    body: [
      { kind: "remarks", remarks: [...remarks, ...gaps, { label: "note", text: describeLastReview(since, review) }] },
    ],
  };
}

function ruleSection(rule: Rule, allResults: ResultOnArray[], review: Review): Section {
  const { id, title, counts, source, control, note } = rule;
  const tones: Partial<Record<RuleStatus, Tone>> = {
    failed: counts ? "bad" : "doubtful",
    unknown: "doubtful",
    passed: "good",
  };
  const credit = control === undefined ? source : `${source}; ${control}`;
  const results = allResults.filter((result) => result.rule === id);
  const byStatus = groupBy(results, ({ status, waiver }) => [status, waiver]);
  byStatus.sort(([a], [b]) => statusOrder.indexOf(a.status) - statusOrder.indexOf(b.status));
  return {
    level: 2,
    heading: { name: id, detail: counts ? title : `${title} (does not count)`, tone: "strong" },
    body: byStatus.flatMap((alike) => resultBlocks(alike, tones[alike[0].status], review)),
    caveats: [
      ...noteIfGiven(credit, { label: "source", lead: "Source: ", tone: "faint" }),
      ...noteIfGiven(note, { label: "note", lead: "Note: ", tone: "faint" }),
    ],
  };
}

/**
 * The values seen on arrays with one status and waiver, with each remedy printed once. If the results differ in too many
 * ways, the commonest are shown and the rest are summed up.
 */
function resultBlocks(results: Group<ResultOnArray>, tone: Tone | undefined, review: Review): Block[] {
  const [{ status, waiver }] = results;
  const variants = groupBy(results, ({ seen, fix, advice }) => [seen, fix, advice]);
  variants.sort((a, b) => b.length - a.length);
  const shown = variants.length <= longestList ? variants : variants.slice(0, examplesOfLongList);
  const rest = variants.slice(shown.length).flat();

  const seenOn = (members: ResultOnArray[], seen: string): Remark => ({
    label: statusWords[status],
    text: `${describeArrays(members, review)}: ${seen}`,
    tone,
  });
  const withWaiver = (remarks: Remark[]): Block[] => [
    { kind: "remarks", remarks },
    ...noteIfGiven(waiver && describeWaiver(waiver), { label: "  waiver" }),
  ];
  const blocks = groupBy(shown, ([{ fix, advice }]) => [fix, advice]).flatMap((alike) => {
    const [[{ fix, advice }]] = alike;
    return [
      ...withWaiver(alike.map((members) => seenOn(members, members[0].seen))),
      ...noteIfGiven(fix?.trimEnd(), { label: "  to mend", lead: "To mend it, below `access`:", syntax: "yaml" }),
      ...noteIfGiven(advice, { label: "  advice", lead: "Advice: ", syntax: "advice" }),
    ];
  });
  if (rest.length === 0) return blocks;
  return [...blocks, ...withWaiver([seenOn(rest, "The details differ. The formats csv, html and json have them.")])];
}

function noteIfGiven(text: string | undefined, form: Omit<Note, "kind" | "text">): Note[] {
  return text === undefined ? [] : [{ kind: "note", text, ...form }];
}

/** Arrays whose result is failed, unknown or waived are always named. A long list of others is only counted. */
function describeArrays(results: ResultOnArray[], review: Review): string {
  const needsLook = results.some(({ status }) => status === "failed" || status === "unknown" || status === "waived");
  const isNamed = needsLook || results.length <= longestList || results.length === review.arrays.length;
  return isNamed ? nameArraysOf(results, review) : counted(results.length, "array");
}

function peopleSection(group: AccessGroup, review: Review): Section {
  const heading = { name: nameArrays(group.arrays, review), tone: "strong" } as const;
  const logs = review.arrays.filter(({ name }) => group.arrays.includes(name));
  const rows = group.people.map((person) => [
    ...holderCells(person),
    person.grantedBy?.join("; ") ?? "",
    describeLastLogin(person, logs),
  ]);
  const headings = [...holderHeadings, "Granted by", "Last login (UTC)"];
  const notes = [...group.notes, ...describeLogs(logs, review)];
  return {
    level: 2,
    heading,
    body: [{ kind: "table", headings, rows }],
    caveats: [holdersCaveats({ ...group, notes })],
  };
}

/** How far back the audit logs go. If that differs in many ways, only the range is given. */
function describeLogs(logs: Logs, review: Review): string[] {
  const starts = logs.flatMap(({ name, loginsSince }) =>
    loginsSince ? [{ array: name, day: loginsSince.slice(0, 10) }] : [],
  );
  const byDay = groupBy(starts, ({ day }) => day).sort(([a], [b]) => a.day.localeCompare(b.day));
  if (byDay.length === 0) return [];
  if (byDay.length > longestList)
    return [`The audit logs go back to days from ${byDay[0]?.[0].day} to ${byDay.at(-1)?.[0].day}.`];
  const reaches = byDay.map((alike) => `to ${alike[0].day} on ${nameArraysOf(alike, review)}`);
  return [`The audit log goes back ${reaches.join("; ")}.`];
}

/** A row for each certificate. In a large fleet, the controllers' certificates that expire on one day share a row. */
function groupExpiries(review: Review): Expiry[] {
  const { certificates } = review;
  const isLargeFleet = certificates.filter(({ use }) => use === "controller").length > longestList;
  const alike = groupBy(certificates, (certificate) =>
    isLargeFleet && certificate.use === "controller" ? certificate.expires.slice(0, 10) : certificate,
  );
  return alike.map((members) => {
    const [{ use, subject, issuer, expires, daysLeft, needsSupport }] = members;
    const places = groupBy(
      members.flatMap((member) => member.places),
      ({ name }) => name,
    );
    const signer = subject === issuer ? "issued by itself" : `issued by ${issuer}`;
    return {
      day: expires.slice(0, 10),
      timeLeft: daysLeft < 0 ? "expired" : `${counted(daysLeft, "day")} left`,
      isExpired: daysLeft < 0,
      use: useWords[use],
      title: members.length === 1 ? `${subject}, ${signer}` : counted(members.length, "certificate"),
      places: places.map((alike) => `${alike[0].name} on ${nameArraysOf(alike, review)}`),
      warning: needsSupport ? supportWarning : undefined,
    };
  });
}

/** Gives each reason once, with the arrays that it holds for. */
function groupFailures(label: string, failures: { array: string; reason: string }[], review: Review): Remark[] {
  const groups = groupBy(failures, ({ reason }) => reason);
  return groups.map((alike) => ({ label, text: `${nameArraysOf(alike, review)}: ${alike[0].reason}`, tone: "bad" }));
}

function nameArraysOf(items: { array: string }[], review: Review): string {
  return nameArrays(uniq(items.map(({ array }) => array)), review);
}

/** Lists the names. If they are nearly all of a large fleet, it lists the exceptions instead. */
function nameArrays(names: string[], { arrays }: Review): string {
  if (names.length <= longestList || arrays.length - names.length > longestList) return names.join(", ");
  const named = new Set(names);
  const others = arrays.map(({ name }) => name).filter((name) => !named.has(name));
  return others.length === 0 ? `all ${names.length} arrays` : `${names.length} arrays (all but ${others.join(", ")})`;
}

/** A few sentences on the whole review. */
function summarise(review: Review): string[] {
  const { rules, arrays, certificates } = review;
  const { listsOfPeople, listsOfCertificates } = countUnknowns(review);
  const counting = rules.filter(({ counts }) => counts);
  const results = resultsThatCount(review);
  const tallies = Object.entries(statusWords).flatMap(([status, word]) => {
    const count = results.filter((result) => result.status === status).length;
    return count > 0 || status === "failed" ? [`${count} ${word}`] : [];
  });
  const gap = (count: number, what: string): string[] => (count > 0 ? [`${what} ${counted(count, "array")}.`] : []);
  const failures = results.filter(({ status }) => status === "failed");
  const failing = groupBy(failures, ({ rule }) => rule).map((alike) => `${alike[0].rule} on ${alike.length}`);
  const [first] = certificates;
  const needingSupport = certificates.find(({ needsSupport }) => needsSupport);
  const expiry = ({ daysLeft, expires }: ReviewedCertificate): string =>
    `${daysLeft < 0 ? "expired" : "expires"} on ${expires.slice(0, 10)}`;
  return [
    ...(review.since ? [summariseChanges(review.since)] : []),
    `${counted(arrays.length, "array")}, ${counted(counting.length, "rule")} that count: ${tallies.join(", ")}.`,
    ...(failing.length > 0 ? [`Failed: ${failing.join(", ")}.`] : []),
    ...gap(arrays.filter(({ errors }) => errors.length > 0).length, "Reading failed on"),
    ...gap(listsOfPeople, "The list of people is incomplete for"),
    ...gap(listsOfCertificates, "The list of certificates is incomplete for"),
    ...(first ? [`The first certificate ${expiry(first)}.`] : []),
    ...(needingSupport ? [`An IdP certificate that only NetApp Support can replace ${expiry(needingSupport)}.`] : []),
  ];
}
