// A review as one table, with a row for each rule, person and certificate on each array. It is given in pieces, since
// a fleet's people may not fit in memory at once.
import type { AccessGroup, Review, ReviewedArray, ReviewedCertificate, Rule, Since } from "../../schema/review.js";
import { getOrCreate } from "../formats/cache.js";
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
  "displayName",
  "grantedBy",
  "lastLogin",
  "loginsSince",
  "was",
  "now",
] as const;

type Person = AccessGroup["people"][number];
type Row = Partial<Record<(typeof columns)[number], string | number>>;

/** Each unknown gets a row without a name, so that nobody takes an incomplete file for the whole list. */
export function* renderReviewCsv(review: Review): Generator<string> {
  const rules = new Map(review.rules.map((rule) => [rule.id, rule]));
  yield csvLine([...columns]);
  if (review.since) for (const rows of sinceRows(review.since)) yield toCsv(rows);
  for (const array of review.arrays) yield toCsv(ruleRows(array, rules));
  const reach = new Map(review.arrays.map(({ name, loginsSince }) => [name, loginsSince]));
  for (const group of review.access) {
    // The rows of a group's arrays differ only in their first and last cells, so the others are escaped once.
    const people = group.people.map((person) => ({
      person,
      middle: joinCells(toCells(personRow(person)).slice(columns.indexOf("name"), columns.indexOf("lastLogin"))),
    }));
    for (const array of group.arrays) {
      const loginsSince = reach.get(array);
      const head = joinCells(["people", array]);
      const tails = new Map<string, string>();
      const lines = people.map(({ person, middle }) => {
        const lastLogin = findLastLogin(person, array, loginsSince);
        const makeTail = (): string => csvLine(toCells({ lastLogin, loginsSince }).slice(columns.indexOf("lastLogin")));
        return `${head},${middle},${getOrCreate(tails, lastLogin, makeTail)}`;
      });
      yield toCsv(remarkRows(group, array)) + lines.join("");
    }
  }
  yield toCsv(review.certificates.flatMap(certificateRows));
  for (const { array, reason: detail } of review.certificatesUnknown)
    yield toCsv([{ section: "certificates", array, status: "unknown", detail }]);
}

function* sinceRows({ time, toolVersion, arrays, people, rules, unknown }: Since): Generator<Row[]> {
  const on = (names: string[], row: Row): Row[] => names.map((array) => ({ section: "since", array, ...row }));
  yield on([""], { status: "note", detail: `Compared with the review of ${time}, by version ${toolVersion}.` });
  for (const { change, roles, reason, arrays, ...person } of people)
    yield on(arrays, { ...person, status: change, roles: roles.join(" "), detail: reason });
  for (const { change, rule, was, now, arrays } of rules) yield on(arrays, { name: rule, status: change, was, now });
  yield [...on(arrays.came, { status: "came" }), ...on(arrays.went, { status: "went" })];
  for (const { from, to } of arrays.renamed) yield on([to], { status: "renamed", was: from, now: to });
  for (const { reason, arrays } of unknown) yield on(arrays, { status: "unknown", detail: reason });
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

function remarkRows({ unknown, findings, notes }: AccessGroup, array: string): Row[] {
  const remarks = Object.entries({ unknown, warning: findings, note: notes });
  return remarks.flatMap(([status, texts]) => texts.map((detail) => ({ section: "people", array, status, detail })));
}

function personRow(person: Person): Row {
  const { name, displayName, source, server, roles, possibleRoles, grantedBy, canLogIn, reason } = person;
  return {
    name,
    status: canLogIn === null ? "unknown" : yesOrNo(canLogIn),
    detail: reason,
    source,
    server,
    roles: roles.join(" "),
    possibleRoles: possibleRoles?.join(" "),
    displayName,
    grantedBy: grantedBy?.join("; "),
  };
}

/** The log names people and not mappings, so it cannot tell that nobody came in through a mapping. */
function findLastLogin({ lastLogins, isMapping }: Person, array: string, loginsSince: string | undefined): string {
  const login = lastLogins?.find((each) => each.array === array);
  return login?.time ?? (loginsSince === undefined || isMapping ? "unknown" : "none");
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

function joinCells(cells: (string | number)[]): string {
  return csvLine(cells).slice(0, -"\r\n".length);
}

function toCsv(rows: Row[]): string {
  return rows.map((row) => csvLine(toCells(row))).join("");
}

function toCells(row: Row): (string | number)[] {
  return columns.map((column) => row[column] ?? "");
}
