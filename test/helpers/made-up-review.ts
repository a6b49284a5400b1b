// Reviews that no array gave, for the cases of a report that would take the simulator too long to set up.
import { ruleStatuses, type Review } from "../../schema/review.js";

const time = "2027-03-10T09:30:00.000Z";
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export function madeUpPerson(name, roles = ["storage.monitor"], more = {}) {
  return { name, source: "directory", server: "corp", roles, canLogIn: true, ...more };
}

export function madeUpCertificate(daysLeft, more = {}) {
  return {
    use: "controller",
    subject: `CN=in-${daysLeft}-days`,
    issuer: "CN=Example CA",
    sha256: "5e".repeat(32),
    expires: new Date(Date.parse(time) + (daysLeft + 0.5) * 86_400_000).toISOString(),
    daysLeft,
    due: daysLeft < 30,
    places: [{ array: "array-0", name: "controller A" }],
    needsSupport: false,
    ...more,
  };
}

/** `statuses` has a row for each array and a column for each rule. The first `counting` rules count. */
export function madeUpReview(statuses, { counting = Infinity, ...more } = {}): Review {
  const rules = statuses[0].map((_, index) => ({
    id: `rule-${index}`,
    title: `Setting ${index} is as strict as it should be`,
    set: index < counting ? "own" : "srg",
    source: `Page ${index} of a manual`,
    counts: index < counting,
  }));
  const arrays = statuses.map((row, index) => ({
    name: `array-${index}`,
    results: row.map((status, column) => ({ rule: `rule-${column}`, status, seen: `A value that is ${status}` })),
    errors: [],
  }));
  const empty = { access: [], certificates: [], certificatesUnknown: [] };
  return { version: 1, command: "review", time, toolVersion: "1.2.3", rules, arrays, ...empty, ...more };
}

/** 200 arrays of which 60 all differ, 26 rules, 5,000 people, and certificates from long ago to far ahead. */
export function largeReview(): Review {
  const statusOf = (array, rule) => (array < 60 && (array + 1) & (1 << (rule % 7)) ? ruleStatuses[rule % 6] : "passed");
  const review = madeUpReview(
    times(200, (array) => times(26, (rule) => statusOf(array, rule))),
    { counting: 15 },
  );
  const names = review.arrays.map(({ name }) => name);
  const people = times(5000, (index) => madeUpPerson(`person-${index}@corp.example.com`));
  const group = (arrays, admin) => ({
    arrays,
    people: [madeUpPerson(admin, ["security.admin", "storage.monitor"]), ...people],
    unknown: [],
    findings: [],
    notes: [],
  });
  review.access = [group(names.slice(0, 150), "jo"), group(names.slice(150), "sam")];
  review.certificates = [
    madeUpCertificate(-9000),
    madeUpCertificate(12, { use: "identity-provider", needsSupport: true }),
    ...names.map((array, index) => madeUpCertificate(20 + index * 4, { places: [{ array, name: "controller A" }] })),
    madeUpCertificate(2_900_000, { use: "ca", places: names.map((array) => ({ array, name: "root" })) }),
  ];
  return review;
}

/** A review that uses every field, with `textFor(field)` in each one that holds free text. */
export function reviewWithText(textFor): Review {
  const texts = (...fields) => Object.fromEntries(fields.map((field) => [field, textFor(field)]));
  const lists = (...fields) => Object.fromEntries(fields.map((field) => [field, [textFor(field)]]));
  const [id, array] = [textFor("id"), textFor("array")];
  const waiver = { ...texts("reason", "until"), ended: true };
  const result = { rule: id, status: "failed", ...texts("seen", "fix", "advice"), waiver };
  const admin = {
    name: textFor("admin"),
    source: "directory",
    ...texts("server"),
    roles: ["security.admin", textFor("role")],
    ...texts("displayName"),
    ...lists("possibleRoles", "grantedBy"),
    canLogIn: null,
    reason: textFor("login"),
  };
  const crowd = times(20, (index) => ({ name: textFor(`person${index}`), source: textFor("through"), roles: [] }));
  const people = [admin, ...crowd.map((person) => ({ ...person, canLogIn: true }))];
  const group = { arrays: [array], people, ...lists("unknown", "findings", "notes") };
  const certificate = {
    ...texts("subject", "issuer", "sha256", "expires"),
    places: [{ array, name: textFor("place") }],
    needsSupport: true,
  };
  return madeUpReview([[]], {
    ...texts("toolVersion"),
    rules: [
      { id, title: textFor("title").slice(0, 120), set: "own", counts: true, ...texts("source", "control", "note") },
    ],
    arrays: [{ name: array, ...texts("wwn"), results: [result], ...lists("errors") }],
    access: [group, group],
    certificates: [madeUpCertificate(5, certificate)],
    certificatesUnknown: [{ array, reason: textFor("gap") }],
  });
}
