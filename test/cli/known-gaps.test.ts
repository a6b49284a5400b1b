import { readFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { uncheckedCodes } from "../../schema/unchecked.js";
import { entryFor, root, run, useFolder } from "../helpers/command.js";
import { parsePublished } from "../helpers/published-schemas.js";
import { useSim, useSimFleet } from "../helpers/sim.js";

const waiver = { unchecked: "nothing-declared", reason: "Delivered in May", until: "2999-01-01" };

/** Runs `drift --strict` on arrays for which the document declares nothing. */
function driftWith(sims, waivers, ...flags) {
  const arrays = Object.fromEntries(sims.map((sim, index) => [`lab-${index + 1}`, entryFor(sim)]));
  const cwd = useFolder({ "access.yaml": stringify({ version: 1, arrays, waivers }) });
  return run(["drift", "--strict", ...flags], { cwd });
}

test.each(["text", "markdown", "junit", "json"])(
  "a waived gap passes, and %s gives its code and reason",
  async (format) => {
    const sims = [await useSim()];
    const without = await driftWith(sims, undefined, "--format", format);
    expect(without).toMatchObject({ code: 1, stdout: expect.stringMatching(/nothing\\?-declared/) });
    const { code, stdout, stderr } = await driftWith(sims, [waiver], "--format", format);
    expect([code, stdout]).toEqual([0, expect.stringContaining(waiver.reason)]);
    expect(stdout + stderr).not.toMatch(/<error|error:/);
  },
);

test("a waiver covers only its code on its arrays", async () => {
  const waivers = [
    { ...waiver, arrays: ["lab-2"] },
    { ...waiver, unchecked: "stale-data" },
    { rule: "ntp", reason: "None here", until: "2999-01-01" },
  ];
  const { code, stdout, stderr } = await driftWith((await useSimFleet(2)).arrays, waivers, "--format", "json");
  expect([code, stderr]).toEqual([1, expect.stringContaining("--strict: 1 array could not")]);
  expect(parsePublished("report", stdout).arrays.map(({ unchecked }) => unchecked[0].waiver)).toEqual([
    undefined,
    { reason: waiver.reason, until: waiver.until, ended: false },
  ]);
});

test("a waiver that has ended says so, and no longer helps until it is renewed", async () => {
  const sims = [await useSim()];
  const ended = { ...waiver, until: "2020-01-01" };
  expect(await driftWith(sims, [ended])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("The waiver ended on 2020-01-01: Delivered in May"),
  });
  expect((await driftWith(sims, [ended], "--format", "junit")).stdout).toContain("<error");
  expect((await driftWith(sims, [ended, waiver])).code).toBe(0);
});

test("a report from before the codes still passes the published schema", async () => {
  const report = JSON.parse((await driftWith([await useSim()], undefined, "--format", "json")).stdout);
  delete report.arrays[0].unchecked[0].code;
  expect(parsePublished("report", JSON.stringify(report))).toEqual(report);
});

test("the manual explains every code", () => {
  const [, section] = readFileSync(join(root, "docs/safety.md"), "utf8").split(
    /^## What "in sync" leaves out|^## Before the/m,
  );
  expect([...section.matchAll(/^\| `([a-z-]+)`/gm)].map(([, code]) => code)).toEqual(uncheckedCodes);
});
