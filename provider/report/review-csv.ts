// A review as one table, with a row for each rule, person and certificate on each array. It is given in pieces, since
// a fleet's people may not fit in memory at once.
import type { AccessGroup, Review, ReviewedArray, ReviewedCertificate, Rule } from "../../schema/review.js";
import { csvLine } from "./escape.js";

const columns = [
  "section",
  "array",
  "name",
  "status",
  "detail",
  "source",
  "counts",
  "fix",
  "advice",
  "waiver",
  "waivedUntil",
  "server",
  "roles",
  "possibleRoles",
  "place",
  "issuer",
  "sha256",
  "expires",
  "daysLeft",
  "needsSupport",
] as const;

type Row = Partial<Record<(typeof columns)[number], string | number>>;

/** Each unknown gets a row without a name, so that nobody takes an incomplete file for the whole list. */
export function* renderReviewCsv(review: Review): Generator<string> {
  const rules = new Map(review.rules.map((rule) => [rule.id, rule]));
  yield csvLine([...columns]);
  for (const array of review.arrays) yield toCsv(ruleRows(array, rules));
  for (const group of review.access) {
    // The rows of a group's arrays differ only in the first two cells, so the others are escaped once.
    const tails = peopleRows(group).map((row) => csvLine(toCells(row).slice(2)));
    for (const array of group.arrays) {
      const head = `${csvLine(["people", array]).slice(0, -"\r\n".length)},`;
      yield tails.map((tail) => head + tail).join("");
    }
  }
  yield toCsv(review.certificates.flatMap(certificateRows));
  yield toCsv(
    review.certificatesUnknown.map(({ array, reason }) => ({
      section: "certificates",
      array,
      status: "unknown",
      detail: reason,
    })),
  );
}

function ruleRows({ name: array, results, errors }: ReviewedArray, rules: Map<string, Rule>): Row[] {
  return [
    ...errors.map((detail) => ({ section: "rules", array, status: "error", detail })),
    ...results.map(({ rule, status, seen, fix, advice, waiver }) => ({
      section: "rules",
      array,
      name: rule,
      status,
      detail: seen,
      source: rules.get(rule)?.source,
      counts: yesOrNo(rules.get(rule)?.counts),
      fix: fix?.trimEnd(),
      advice,
      waiver: waiver?.reason,
      waivedUntil: waiver?.until,
    })),
  ];
}

function peopleRows({ people, unknown, findings, notes }: AccessGroup): Row[] {
  const remarks = Object.entries({ unknown, warning: findings, note: notes });
  return [
    ...remarks.flatMap(([status, texts]) => texts.map((detail) => ({ status, detail }))),
    ...people.map(({ name, source, server, roles, possibleRoles, canLogIn, reason }) => ({
      name,
      status: canLogIn === null ? "unknown" : yesOrNo(canLogIn),
      detail: reason,
      source,
      server,
      roles: roles.join(" "),
      possibleRoles: possibleRoles?.join(" "),
    })),
  ];
}

function certificateRows({ use, subject, places, needsSupport, ...certificate }: ReviewedCertificate): Row[] {
  return places.map(({ array, name }) => ({
    ...certificate,
    section: "certificates",
    array,
    name: subject,
    status: certificate.daysLeft < 0 ? "expired" : "not-expired",
    source: use,
    place: name,
    needsSupport: yesOrNo(needsSupport),
  }));
}

function yesOrNo(value: boolean | undefined): string {
  return value ? "yes" : "no";
}

function toCsv(rows: Row[]): string {
  return rows.map((row) => csvLine(toCells(row))).join("");
}

function toCells(row: Row): (string | number)[] {
  return columns.map((column) => row[column] ?? "");
}
