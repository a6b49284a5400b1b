// Groups the equal parts of a review, so that its text and its Markdown stay short for a large fleet.
import type { Review, ReviewedCertificate, Rule, RuleResult, RuleStatus } from "../../schema/review.js";
import { counted } from "../formats/words.js";
import { groupBy, type Group } from "./groups.js";

/** In the order in which results are shown. */
export const statusWords: Record<RuleStatus, string> = {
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

/** The arrays on which a rule has the same status and the same remedy. */
export interface ResultGroup extends Pick<RuleResult, "status" | "fix" | "advice"> {
  /** The waiver, as a sentence. */
  waiver?: string;
  /** Each value that was seen, and where. */
  values: Remark[];
}

/** Something that holds on some arrays. */
export interface Remark {
  arrays: string;
  text: string;
}

/** One certificate, or the controllers' certificates of a large fleet that expire on one day. */
export interface ExpiryRow extends Pick<ReviewedCertificate, "daysLeft" | "needsSupport"> {
  day: string;
  timeLeft: string;
  use: string;
  title: string;
  places: string[];
}

const useWords: Record<ReviewedCertificate["use"], string> = {
  controller: "controller",
  ca: "CA",
  "identity-provider": "IdP",
};

export const supportWarning =
  "SAML is enabled, so only NetApp Support can replace this certificate. Call them in time.";

type ResultOnArray = RuleResult & { array: string };

/** The rules that count for the exit code come first. */
export function groupResults(review: Review): { rule: Rule; groups: ResultGroup[] }[] {
  const results = review.arrays.flatMap(({ name, results }) => results.map((result) => ({ array: name, ...result })));

  const rules = review.rules.toSorted((a, b) => Number(b.counts) - Number(a.counts));
  return rules.map((rule) => {
    const ofRule = results.filter((result) => result.rule === rule.id);
    const byStatus = groupBy(ofRule, ({ status, waiver }) => [status, waiver]);
    const groups = byStatus.flatMap((alike) => groupsOfStatus(alike, review));
    return { rule, groups: groups.sort((a, b) => statusOrder.indexOf(a.status) - statusOrder.indexOf(b.status)) };
  });
}

/** If the results differ in too many ways, the commonest are shown and the rest are summed up. */
function groupsOfStatus(results: Group<ResultOnArray>, review: Review): ResultGroup[] {
  const [{ status, waiver }] = results;
  const common = { status, waiver: waiver && describeWaiver(waiver) };
  const variants = groupBy(results, ({ seen, fix, advice }) => [seen, fix, advice]);
  variants.sort((a, b) => b.length - a.length);
  const shown = variants.length <= longestList ? variants : variants.slice(0, examplesOfLongList);
  const rest = variants.slice(shown.length).flat();

  const byRemedy = groupBy(shown, ([{ fix, advice }]) => [fix, advice]);
  const groups = byRemedy.map((alike): ResultGroup => {
    const [[{ fix, advice }]] = alike;
    const values = alike.map((members) => ({ arrays: describeArrays(members, review), text: members[0].seen }));
    return { ...common, fix, advice, values };
  });
  if (rest.length === 0) return groups;
  const text = "The details differ. The formats csv, html and json have them.";
  return [...groups, { ...common, values: [{ arrays: describeArrays(rest, review), text }] }];
}

/** Arrays that need a look are always named. A long list of others is only counted. */
function describeArrays(results: ResultOnArray[], review: Review): string {
  const needsLook = results.some(({ status }) => status === "failed" || status === "unknown" || status === "waived");
  const isNamed = needsLook || results.length <= longestList || results.length === review.arrays.length;
  const names = results.map(({ array }) => array);
  return isNamed ? nameArrays(names, review) : counted(names.length, "array");
}

function describeWaiver({ reason, until, ended }: NonNullable<RuleResult["waiver"]>): string {
  return `${ended ? "The waiver ended on" : "Waived until"} ${until}: ${reason}`;
}

export function describeSourceOfRule({ source, control }: Rule): string {
  return control === undefined ? source : `${source}; ${control}`;
}

export function groupExpiries(review: Review): ExpiryRow[] {
  const { certificates } = review;
  const isLargeFleet = certificates.filter(({ use }) => use === "controller").length > longestList;
  const alike = groupBy(certificates, (certificate) =>
    isLargeFleet && certificate.use === "controller" ? certificate.expires.slice(0, 10) : certificate,
  );
  return alike.map((members) => {
    const [{ use, subject, issuer, expires, daysLeft, needsSupport }] = members;
    const places = members.flatMap((member) => member.places.map(({ array, name }) => ({ array, text: name })));
    const signer = subject === issuer ? "issued by itself" : `issued by ${issuer}`;
    return {
      day: expires.slice(0, 10),
      timeLeft: daysLeft < 0 ? "expired" : `${counted(daysLeft, "day")} left`,
      daysLeft,
      needsSupport,
      use: useWords[use],
      title: members.length === 1 ? `${subject}, ${signer}` : counted(members.length, "certificate"),
      places: groupRemarks(places, review).map(({ arrays, text }) => `${text} on ${arrays}`),
    };
  });
}

export function groupErrors(review: Review): Remark[] {
  return groupRemarks(
    review.arrays.flatMap(({ name, errors }) => errors.map((text) => ({ array: name, text }))),
    review,
  );
}

export function groupUnknownCertificates(review: Review): Remark[] {
  return groupRemarks(
    review.certificatesUnknown.map(({ array, reason }) => ({ array, text: reason })),
    review,
  );
}

function groupRemarks(remarks: { array: string; text: string }[], review: Review): Remark[] {
  return groupBy(remarks, ({ text }) => text).map((members) => ({
    arrays: nameArrays([...new Set(members.map(({ array }) => array))], review),
    text: members[0].text,
  }));
}

/** A large share of a fleet is named by the few arrays that are not in it. */
export function nameArrays(names: string[], { arrays }: Review): string {
  if (names.length <= longestList || arrays.length - names.length > longestList) return names.join(", ");
  const named = new Set(names);
  const others = arrays.map(({ name }) => name).filter((name) => !named.has(name));
  return others.length === 0 ? `all ${names.length} arrays` : `${names.length} arrays (all but ${others.join(", ")})`;
}

/** A few sentences on the whole review. */
export function summarise(review: Review): string[] {
  const { rules, arrays, access, certificates, certificatesUnknown } = review;
  const counting = new Set(rules.filter(({ counts }) => counts).map(({ id }) => id));
  const results = arrays.flatMap(({ results }) => results.filter(({ rule }) => counting.has(rule)));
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
    `${counted(arrays.length, "array")}, ${counted(counting.size, "rule")} that count: ${tallies.join(", ")}.`,
    ...(failing.length > 0 ? [`Failed: ${failing.join(", ")}.`] : []),
    ...gap(arrays.filter(({ errors }) => errors.length > 0).length, "Reading failed on"),
    ...gap(
      access.flatMap((group) => (group.unknown.length > 0 ? group.arrays : [])).length,
      "The list of people is incomplete for",
    ),
    ...gap(new Set(certificatesUnknown.map(({ array }) => array)).size, "The list of certificates is incomplete for"),
    ...(first ? [`The first certificate ${expiry(first)}.`] : []),
    ...(needingSupport ? [`An IdP certificate that only NetApp Support can replace ${expiry(needingSupport)}.`] : []),
  ];
}
