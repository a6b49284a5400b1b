import { apply, expectApplied } from "../helpers/planning.js";
import { useSim } from "../helpers/sim.js";
import { examine, verdicts } from "./examine.js";

const syslogTargets = [{ address: "127.0.0.1", port: 9 }];

test.each([
  ["preventSystemAccess", 500, "problem", {}],
  ["preventSystemAccess", 350, "warning", {}],
  ["preventSystemAccess", 10, "ok", {}],
  ["preventSystemAccess", 500, "ok", { syslogTargets }],
  ["overWrite", 500, "ok", {}],
])("with %s and %i records the audit log's verdict is %s, given %j", async (fullPolicy, records, verdict, more) => {
  const sim = await useSim();
  expectApplied(await apply(sim, { auditLog: { maxRecords: 500, warningThresholdPercent: 60, fullPolicy }, ...more }));
  sim.auditLog.fill(records);
  const { a, needsMending } = await examine(sim);
  expect([verdicts(a, "auditLog"), needsMending]).toEqual([[verdict], verdict === "problem"]);
});
