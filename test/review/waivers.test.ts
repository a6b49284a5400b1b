import { join } from "node:path";
import { loadFile } from "../../provider/config/load.js";
import { describeProblem } from "../../provider/config/problems.js";
import { splitObject } from "../../provider/engine/program-documents.js";
import { useFolder } from "../helpers/command.js";
import { reviewOf } from "../helpers/review.js";
import { useSim } from "../helpers/sim.js";

const waiver = { rule: "saml", reason: "No identity provider yet.", until: "2031-03-31" };

test("a waiver holds through its last day in UTC, and then the rule fails again", async () => {
  const sim = await useSim();
  const resultAt = async (time) => (await reviewOf(sim, { waivers: [waiver], now: new Date(time) })).results.saml;
  const { reason, until } = waiver;
  expect(await resultAt("2031-03-31T23:59:59Z")).toMatchObject({ status: "waived", waiver: { reason, ended: false } });
  expect(await resultAt("2031-04-01T00:00:00Z")).toMatchObject({ status: "failed", waiver: { until, ended: true } });
});

test("a waiver covers only its arrays, and a renewed one wins over one that has ended", async () => {
  const sims = [await useSim(), await useSim({ name: "sim-02" })];
  const waivers = [
    { ...waiver, until: "2020-01-01" },
    { ...waiver, until: "2999-01-01", arrays: ["sim-02"] },
  ];
  const { review } = await reviewOf(sims, { waivers });
  const statuses = review.arrays.map(({ results }) => results.find(({ rule }) => rule === "saml").status);
  expect(statuses).toEqual(["failed", "waived"]);
});

test("a waiver changes neither a pass nor an unknown", async () => {
  const sim = await useSim();
  sim.faults.inject({ fault: 403, path: "/ssh/" });
  const waivers = ["ssh-off", "admin-password"].map((rule) => ({ ...waiver, rule, until: "2999-01-01" }));
  const { results, code } = await reviewOf(sim, { waivers });
  expect([results["ssh-off"].status, results["admin-password"].status, code]).toEqual(["unknown", "passed", 1]);
});

test.each([
  ["rule: ssh-of, reason: r, until: 2031-03-31", /5:13: error: waivers\[0\].rule: .*Did you mean "ssh-off"/],
  ["rule: ntp, arrays: [lab-1], reason: r, until: 2031-03-31", /waivers\[0\].arrays\[0\]: .*Did you mean "lab-01"/],
  ["rule: ntp, arrays: [], reason: r, until: 2031-03-31", /waivers\[0\].arrays: This must not be empty/],
  ["rule: ntp, reason: ' ', until: 2031-03-31", /waivers\[0\].reason: The reason is empty/],
  ["rule: ntp, reason: r, until: 2031-02-30", /waivers\[0\].until: This is not a day/],
  ["rule: ntp, reason: r, until: 2031", /waivers\[0\].until: This is not a day/],
  ["unchecked: stale-date, reason: r, until: 2031-03-31", /waivers\[0\].unchecked: .*Did you mean "stale-data"/],
  ["unchecked: stale-data, rule: ntp, reason: r, until: 2031-03-31", /waivers\[0\]: This has both/],
  ["reason: r, until: 2031-03-31", /waivers\[0\]: Add "rule" .* or "unchecked"/],
  ["unchecked: null, reason: r, until: 2031-03-31", /error: waivers\[0\]/],
  ["rule: ntp, reason: r", /waivers\[0\]: Add "until"/],
])("{ %s } is an error with its place", async (fields, message) => {
  const text = `version: 1\narrays:\n  lab-01: { controllers: [a.example.com], auth: { token: { env: T } } }\nwaivers:\n  - { ${fields} }\n`;
  const { problems } = await loadFile(join(useFolder({ "access.yaml": text }), "access.yaml"), { env: { T: "t" } });
  expect(problems.map((problem) => describeProblem(problem))).toEqual([expect.stringMatching(message)]);
});

test("Pulumi's AccessDocument takes waivers, and checks them", () => {
  const document = { version: 1, arrays: { lab: { controllers: ["a.example.com"] } } };
  expect(splitObject({ ...document, waivers: [waiver] }).problems).toEqual([]);
  expect(splitObject({ ...document, waivers: [{ ...waiver, until: "soon" }] }).problems).toHaveLength(1);
});
