import { readFileSync } from "node:fs";
import { join } from "node:path";
import { staleDataWarning } from "../../provider/api/client.js";
import { renderReviewCsv } from "../../provider/report/review-csv.js";
import { renderReviewHtml } from "../../provider/report/review-html/page.js";
import { renderReviewMarkdown, renderReviewText } from "../../provider/report/review.js";
import { compareReviews } from "../../provider/review/since.js";
import { root, run, useFolder } from "../helpers/command.js";
import { madeUpPerson, madeUpReview } from "../helpers/made-up-review.js";
import { parsePublished } from "../helpers/published-schemas.js";
import { configure } from "../helpers/review.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";
import { admins, applyTo, corp, mapping, monitors, runOn, storage } from "../who/fixtures.js";

/** Release 0.2.0 printed this for an array that `useArray` had set up. */
const released = readFileSync(join(root, "test/fixtures/review-of-0.2.0.json"), "utf8");

/** The path of the released review, with the WWN that this array happens to have. */
function useReleased(sim, encode = (text) => text) {
  const text = released.replace(JSON.parse(released).arrays[0].wwn, sim.wwn);
  return join(useFolder({ "last.json": encode(text) }), "last.json");
}

async function useArray() {
  const directory = await useSimDirectory();
  const sim = await useSim({ name: "lab-01", directory });
  const access = corp(directory, [mapping("Security Admins", admins)]);
  await applyTo(sim, access);
  return { sim, directory, access };
}

test("a review of 0.2.0 is compared with an array whose mappings and settings have changed", async () => {
  const { sim, directory, access } = await useArray();
  await applyTo(sim, corp(directory, [mapping("Security Admins", storage)]));
  configure(sim, (configuration) => (configuration.minimumPasswordLength = 15));
  const { stdout } = await runOn(sim, access, ["review", "--compare", useReleased(sim), "--format", "json"]);
  const { since } = parsePublished("review", stdout);
  expect(since).toMatchObject({ toolVersion: "0.2.0", arrays: { came: [], went: [], renamed: [] }, unknown: [] });
  expect(since.people.filter(({ name }) => name === "jo@corp.example.com")).toMatchObject([
    { change: "gained", roles: ["storage.admin"], arrays: ["lab-01"] },
    { change: "lost", roles: ["security.admin"], arrays: ["lab-01"] },
  ]);
  expect(since.rules).toContainEqual(expect.objectContaining({ rule: "V-202057", was: "failed" }));
});

test("a directory or an array that cannot be read loses nobody a role, and gives nobody one when it is back", async () => {
  const { sim, access } = await useArray();
  const review = async (declared, env) =>
    JSON.parse((await runOn(sim, declared, ["review", "--format", "json"], {}, env)).stdout);
  const whole = await review(access);
  expect(compareReviews(whole, await review(access))).toMatchObject({ people: [], rules: [], unknown: [] });
  for (const partial of [await review({}), await review(access, { ARRAY_PASSWORD: "wrong" })]) {
    for (const since of [compareReviews(whole, partial), compareReviews(partial, whole)]) {
      expect([...since.people, ...since.rules].filter(({ change }) => change !== "unknown")).toEqual([]);
      expect(since.arrays).toEqual({ came: [], went: [], renamed: [] });
      expect(since.unknown[0].arrays).toEqual(["lab-01"]);
    }
  }
});

test.each([
  ["", "is empty"],
  ['{"version": 1', "not valid JSON"],
  ["null", "no review"],
  ['{"version": 1, "command": "who", "arrays": []}', "no review, but some other JSON"],
  ['{"version": 1, "records": []}', "no review, but some other JSON"],
  ['{"version": 1, "command": "review"}', "no review that this release can read"],
  [undefined, "last.json"],
])("--compare refuses %j before it reads the document", async (content, cause) => {
  const cwd = useFolder(content === undefined ? {} : { "last.json": content });
  const ran = await run(["review", "--compare", "last.json"], { cwd });
  expect(ran).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(`--compare (?=.*${cause})`) });
});

test("--compare reads the UTF-16 that PowerShell writes", async () => {
  const sim = await useSim({ name: "lab-01" });
  const last = useReleased(sim, (text) => Buffer.from(`\ufeff${text}`, "utf16le"));
  const { stdout } = await runOn(sim, {}, ["review", "--compare", last]);
  expect(stdout).toMatch(/Since the last review\n +lost +jo@corp/);
});

test.each([
  ["of another fleet", (last) => (last.arrays[0].wwn = "0"), "no array in common"],
  ["from the future", (last) => (last.time = "2999-01-01T00:00:00.000Z"), "later than this one"],
])("--compare warns of a review %s, on the page and beside it", async (_, change, warning) => {
  const sim = await useSim({ name: "lab-01" });
  const file = useReleased(sim, (text) => {
    const last = JSON.parse(text);
    change(last);
    return JSON.stringify(last);
  });
  const { stdout, stderr } = await runOn(sim, {}, ["review", "--compare", file, "--format", "html"]);
  for (const output of [stdout, stderr]) expect(output).toContain(warning);
  expect((await runOn(sim, {}, ["review", "--compare", useReleased(sim)])).stderr).not.toContain(warning);
});

test("text says at the top that nothing changed", () => {
  const review = withPeople([jo()]);
  const text = renderReviewText({ ...review, since: compareReviews(review, review) }, { colour: false });
  expect(text.split("\nRules")[0]).toContain("No role, failed rule or array changed.");
});

const jo = (roles = monitors, more = {}) => madeUpPerson("jo", roles, more);
const anyone = (name, more = {}) => madeUpPerson(name, monitors, { isMapping: true, canLogIn: null, ...more });
const sam = madeUpPerson("sam");

function withPeople(people, unknown = people.some(({ isMapping }) => isMapping) ? ["a doubt"] : []) {
  const admin = { name: "admin", source: "local", roles: admins, canLogIn: true };
  const group = { arrays: ["array-0"], people: [admin, ...people], unknown, findings: [], notes: [] };
  return madeUpReview([["passed"]], { access: [group] });
}

test.each([
  ["someone new", [], [jo()], "gained"],
  ["a further role", [jo()], [jo(admins)], "gained"],
  ["a login that works again", [jo(monitors, { canLogIn: false })], [jo()], "gained"],
  ["a login in doubt", [], [jo(monitors, { canLogIn: null })], "unknown"],
  ["a role in doubt", [jo()], [jo(monitors, { possibleRoles: ["security.admin"] })], "unknown"],
  ["a doubt that ends", [jo(monitors, { canLogIn: null })], [jo()], "unknown"],
  ["someone new in a list that was partial", [sam, anyone("A")], [sam, jo(), anyone("A")], "unknown"],
  ["someone new while another server is down", [sam, anyone("A", { server: "b" })], [sam, jo()], "gained"],
  ["a new mapping of a directory that is never listed", [anyone("A")], [anyone("A"), anyone("B")], "gained"],
  ["another spelling or server id", [jo()], [jo(monitors, { name: "JO", server: "b" })], undefined],
])("%s, and the other way round", (_, before, after, change) => {
  const changes = (was, now) =>
    compareReviews(withPeople(was), withPeople(now))
      .people.filter(({ name }) => name !== "A")
      .map((each) => each.change);
  expect(changes(before, after)).toEqual(change ? [change] : []);
  expect(changes(after, before)).toEqual(change ? [change.replace("gained", "lost")] : []);
});

test("stale data loses nobody a role", () => {
  const since = compareReviews(withPeople([jo(), sam]), withPeople([sam], [staleDataWarning]));
  expect(since).toMatchObject({ people: [], unknown: [{ reason: expect.stringContaining("stale") }] });
});

test.each([
  ["passed", "failed", "began-to-fail"],
  ["waived", "failed", "began-to-fail"],
  ["passed", "waived", "began-to-fail"],
  ["failed", "does-not-apply", "ceased-to-fail"],
  ["failed", "waived", "ceased-to-fail"],
  ["failed", "unknown", "unknown"],
  ["unknown", "failed", "unknown"],
  ["passed", "does-not-apply", undefined],
])("a rule that was %s and is %s", (was, now, change) => {
  const { rules } = compareReviews(madeUpReview([[was], [was], [now]]), madeUpReview([[now], [now], [now]]));
  expect(rules).toEqual(change ? [{ change, rule: "rule-0", was, now, arrays: ["array-0", "array-1"] }] : []);
});

test("arrays are known by their WWN, and one that a flag left out has not gone", () => {
  const fleet = (wwns) =>
    madeUpReview([[]], { arrays: Object.entries(wwns).map(([name, wwn]) => ({ name, wwn, results: [], errors: [] })) });
  const last = fleet({ old: "1", replaced: "2", unread: "3", gone: "4", skipped: "5" });
  const now = fleet({ renamed: "1", replaced: "6", unread: undefined, added: "7" });
  const { arrays, unknown } = compareReviews(last, now, ["renamed", "replaced", "unread", "added", "skipped"]);
  expect(arrays).toEqual({
    came: ["replaced", "added"],
    went: ["replaced", "gone"],
    renamed: [{ from: "old", to: "renamed" }],
  });
  expect(unknown).toContainEqual({ reason: expect.stringContaining("--skip"), arrays: ["skipped"] });
});

test.each([
  ["text", (review) => renderReviewText(review, { colour: false }), "\nRules"],
  ["markdown", renderReviewMarkdown, "### Rules"],
  ["html", renderReviewHtml, 'id="summary"'],
  ["csv", (review) => [...renderReviewCsv(review)].join(""), "\nrules,"],
])("%s starts with the changes, in which names stay text", (_, render, rest) => {
  const last = withPeople([madeUpPerson("leaver\u001b[2J\u202e")]);
  last.arrays.push({ name: "retired", results: [], errors: [] });
  const review = withPeople([jo()]);
  review.arrays[0].results[0].status = "failed";
  const [start] = render({ ...review, since: compareReviews(last, review) }).split(rest);
  for (const words of ["gained", "jo", "lost", "leaver", "began.to.fail", "rule.{1,2}0", "went", "retired"])
    expect(start).toMatch(new RegExp(words));
  for (const character of ["\u001b", "\u202e"]) expect(start).not.toContain(character);
});

test("text, Markdown and CSV give a person's name, group and last login, and how far back the log goes", () => {
  const lastLogins = [{ array: "array-0", time: "2027-03-01T08:00:00.000Z" }];
  const review = withPeople([jo(monitors, { displayName: "Jo Bloggs", grantedBy: ["Watchers"], lastLogins }), sam]);
  const render = () => [
    renderReviewText(review, { colour: false }),
    renderReviewMarkdown(review).replaceAll("\\", ""),
    [...renderReviewCsv(review)].join(""),
  ];
  for (const output of render()) expect(output).toMatch(/sam.*unknown/);
  review.arrays[0].loginsSince = "2027-01-05T00:00:00.000Z";
  for (const output of render()) {
    expect(output).toMatch(/Jo Bloggs.*Watchers.*2027-03-01/);
    expect(output).toMatch(/sam.*none.*2027-01-05/);
  }
});
