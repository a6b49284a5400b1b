import { reportOf } from "../../provider/engine/plan.js";
import { emptyResult } from "../../provider/plan/draft.js";
import { renderMarkdown } from "../../provider/report/formats.js";
import { run, useDocument } from "../helpers/command.js";
import { useSim } from "../helpers/sim.js";

const digest = "d".repeat(64);

function planOf(count, { text = "é".repeat(100), failsEvery = count } = {}) {
  const arrays = Array.from({ length: count }, (_, index) => {
    const differences = [{ field: "text", from: `\`\`\` ${index}`, to: text }];
    const fails = (index + 1) % failsEvery === 0;
    return {
      ...emptyResult(`lab-${index}`),
      status: fails ? "failed" : "differs",
      changes: [{ resource: "loginBanner", action: "update", differences, effects: [], widensAccess: false }],
      warnings: ["A warning. ".repeat(10)],
      errors: fails ? [{ code: "unreachable", message: "It does not answer. ".repeat(5) }] : [],
    };
  });
  return renderMarkdown(reportOf("plan", arrays, digest));
}

test.each([
  ["many arrays", 1000, {}],
  ["many errors", 1000, { failsEvery: 1 }],
  ["one long value", 1, { text: "😀".repeat(70_000) }],
])("a plan with %s fits a comment, and keeps its summary, errors and digest", (_name, count, options) => {
  const text = planOf(count, options);
  expect(Buffer.byteLength(text)).toBeLessThanOrEqual(64_000);
  expect(text.isWellFormed()).toBe(true);
  expect(text.match(/^````$/gm)).toHaveLength(text.match(/^````diff$/gm).length);
  expect(text).toMatch(/^## santricity-access plan\n\n[\d,]+ arrays?: /);
  expect(text).toContain(`- **error** lab-${options.failsEvery ? 0 : count - 1}: It does not answer.`);
  expect(text).toMatch(/\n\n\*\*Left out to fit a comment:\*\* .* of the arrays' results.*\n\nPlan digest: `d{64}`\n$/);
});

test("a plan that fits is whole", () => {
  const text = planOf(10, { text: "x".repeat(5000) });
  expect([text.match(/x{5000}/g).length, text.includes("Left out")]).toEqual([10, false]);
});

test("a long audit log is cut between rows, and the note counts the rest", async () => {
  const sim = await useSim();
  sim.auditLog.fill(1500);
  const { stdout, stderr } = await run(["audit", "list", "--format", "markdown"], { cwd: useDocument(sim) });
  const count = (text, pattern) => Number(pattern.exec(text)[1].replace(",", ""));
  expect(Buffer.byteLength(stdout)).toBeLessThanOrEqual(64_000);
  expect(stdout.match(/^\| \d.* \|$/gm).length + count(stdout, /([\d,]+) more lines/)).toBe(
    count(stderr, /([\d,]+) records/),
  );
});
