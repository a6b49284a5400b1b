import { renderReviewCsv } from "../../provider/report/review-csv.js";
import { renderReviewMarkdown, renderReviewText } from "../../provider/report/review.js";

const text = (review) => renderReviewText(review, { colour: false });
const csv = (review) => [...renderReviewCsv(review)].join("");

/** A review in which every seventh array has SSH on. `foreign` stands wherever text comes from a user or an array. */
function reviewOf(size, foreign = "plain") {
  const names = Array.from({ length: size }, (_, index) => `lab-${String(index + 1).padStart(3, "0")}`);
  const rule = (id) => ({ id, title: `Title of ${id}`, set: "netapp", source: "A manual", counts: true });
  const certificate = { issuer: foreign, expires: "2027-03-01T00:00:00.000Z", daysLeft: 66, needsSupport: false };
  const failed = { status: "failed", seen: `on, ${foreign}`, fix: `ssh:\n  enabled: false # ${foreign}\n` };
  const waiver = { reason: foreign, until: "2027-01-31", ended: false };
  const person = { name: foreign, source: "directory", server: foreign, roles: ["security.admin"], canLogIn: true };
  return {
    time: "2026-12-24T10:00:00.000Z",
    toolVersion: "1.0.0",
    rules: ["ssh-off", "ca-signed", "ntp"].map(rule),
    arrays: names.map((name, index) => ({
      name,
      errors: index === 0 ? [foreign] : [],
      results: [
        { rule: "ssh-off", ...(index % 7 === 0 ? failed : { status: "passed", seen: "off" }) },
        { rule: "ca-signed", status: "failed", seen: `self-signed by ${name}`, fix: `serverCertificates: ${name}.pem` },
        { rule: "ntp", status: "waived", seen: "off", waiver },
      ],
    })),
    access: [
      { arrays: names, people: [person], unknown: [`a gap, ${foreign}`], findings: [foreign], notes: [foreign] },
    ],
    certificates: [
      ...names.map((array) => ({
        ...certificate,
        use: "controller",
        subject: array,
        places: [{ array, name: "controller A" }],
      })),
      {
        ...certificate,
        use: "identity-provider",
        subject: `IdP ${foreign}`,
        needsSupport: true,
        places: [{ array: names[0], name: foreign }],
      },
    ],
    certificatesUnknown: [{ array: names[0], reason: `no trust store, ${foreign}` }],
  };
}

test.each([text, renderReviewMarkdown, csv])(
  "%p shows the rules, the people, the certificates and the gaps",
  (render) => {
    const output = render(reviewOf(2));
    for (const part of [
      "ssh-off",
      "A manual",
      "enabled: false",
      "2027-01-31",
      "a gap",
      "IdP plain",
      "2027-03-01",
      "no trust store",
    ])
      expect(output).toContain(part);
    expect(output).toMatch(/plain.*security.admin/i);
  },
);

test.each([text, renderReviewMarkdown])("%p of 200 arrays is short, and names each array that fails", (render) => {
  const output = render(reviewOf(200));
  expect(output.split("\n").length).toBeLessThan(130);
  const ssh = output.slice(output.indexOf("Title of ssh-off"), output.indexOf("Title of ca-signed"));
  expect(ssh.match(/lab-\d+/g).map((name) => (Number(name.slice(4)) - 1) % 7)).toEqual(Array(29).fill(0));
  expect(ssh).toContain("171 arrays: off");
  expect(output).toContain("controller A on all 200 arrays");
  expect(output).toContain("200 arrays, 3 rules that count: 229 failed, 200 waived, 171 passed.");
  expect(output).toContain("Failed: ssh-off on 29, ca-signed on 200.");
});

test.each([text, renderReviewMarkdown])("%p warns of an IdP's certificate only under enabled SAML", (render) => {
  const review = reviewOf(1);
  expect(render(review)).toMatch(/IdP plain.*\s*.*only NetApp Support can replace/);
  review.certificates[1].needsSupport = false;
  expect(render(review)).not.toContain("Support");
});

test("the CSV has a row for each rule, person and certificate of each array", () => {
  const rows = csv(reviewOf(200)).split("\r\n");
  const count = (pattern) => rows.filter((row) => pattern.test(row)).length;
  expect([/^rules,lab-\d+,\w/, /^people,lab-\d+,plain,yes/, /^certificates,lab-\d+,\w/].map(count)).toEqual([
    600, 200, 201,
  ]);
  const widths = rows.slice(0, -1).map((row) => row.replace(/"[^"]*"/g, "").split(",").length);
  expect(new Set(widths).size).toBe(1);
});

test("text from arrays and directories stays text", () => {
  const review = reviewOf(2, "=1+1 \u001b[2J\u202e <img src=x> [link](x) | ```");
  for (const render of [text, renderReviewMarkdown, csv]) {
    for (const character of ["\u001b", "\u202e"]) expect(render(review)).not.toContain(character);
  }
  expect(csv(review)).not.toMatch(/,"?=/);
  const outsideCode = renderReviewMarkdown(review).replace(/^(`{3,})yaml\n[^]*?\n\1$/gm, "");
  expect(outsideCode).not.toMatch(/(?<!\\)(<img|\[link|```)/);
});
