import { parse } from "yaml";
import { run, useDocument, writeFiles } from "../helpers/command.js";
import { apply, expectApplied } from "../helpers/planning.js";
import { takeMismatches, useSim } from "../helpers/sim.js";

async function useArrayHolding(auditLogMaxRecords, auditLogWarningThresholdPct) {
  const sim = await useSim();
  const snapshot = sim.snapshot();
  sim.restore({ ...snapshot, auditLog: { ...snapshot.auditLog, auditLogMaxRecords, auditLogWarningThresholdPct } });
  return sim;
}

/** These limits are outside the vendor's description on purpose. */
function forgiveLimits() {
  expect(takeMismatches().filter((mismatch) => !mismatch.includes("auditLogMaxRecords"))).toEqual([]);
}

test.each([
  [100, 0],
  [499, 100],
])("an array with room for %d records and a threshold of %d is imported in sync", async (maxRecords, percent) => {
  const cwd = useDocument(await useArrayHolding(maxRecords, percent));
  const { code, stdout, stderr } = await run(["import"], { cwd });
  expect([code, stderr.includes("left out")]).toEqual([0, false]);
  const limits = { maxRecords, warningThresholdPercent: percent };
  expect(parse(stdout).arrays["sim-01"].access.auditLog).toMatchObject(limits);
  writeFiles(cwd, { "access.yaml": stdout });
  expect((await run(["drift"], { cwd })).code).toBe(0);
  forgiveLimits();
});

test("such limits survive a change of another setting", async () => {
  const sim = await useArrayHolding(100, 95);
  expectApplied(await apply(sim, { auditLog: { level: "all" } }));
  expect(sim.snapshot().auditLog).toMatchObject({ auditLogMaxRecords: 100, auditLogWarningThresholdPct: 95 });
  forgiveLimits();
});

test("a change to such a limit is announced as doubtful, and a refusal names the range", async () => {
  const { changes, errors } = await apply(await useSim(), { auditLog: { warningThresholdPercent: 95 } });
  expect(changes[0].effects).toEqual([expect.stringContaining("may refuse a threshold outside 60 to 90")]);
  expect(errors[0].message).toContain("warningThresholdPercent outside 60 to 90");
});
