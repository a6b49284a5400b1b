import type { ArrayResult, Report } from "../../schema/report.js";
import { addressOf } from "../plan/change.js";
import { xml } from "./escape.js";
import { changeLines, impactLines, plain } from "./lines.js";
import { messagesOf } from "./messages.js";

type Outcome = "passed" | "failure" | "error" | "skipped";

/** One test case for each array, so that a CI system can follow it from run to run. */
export function renderJunit(report: Report): string {
  const count = (outcome: Outcome): number => report.arrays.filter((array) => outcomeOf(array) === outcome).length;
  const name = `santricity-access ${report.command}`;
  const totals = `tests="${report.arrays.length}" failures="${count("failure")}" errors="${count("error")}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="${name}" ${totals}>`,
    `  <testsuite name="${name}" ${totals} skipped="${count("skipped")}">`,
    ...report.arrays.map((array) => testCase(array, report)),
    "  </testsuite>",
    "</testsuites>",
    "",
  ].join("\n");
}

function outcomeOf({ status }: ArrayResult): Outcome {
  if (status === "failed" || status === "refused") return "error";
  return status === "differs" ? "failure" : status === "skipped" ? "skipped" : "passed";
}

function testCase(array: ArrayResult, { command }: Report): string {
  const opening = `    <testcase classname="santricity-access.${command}" name="${xml(array.name)}"`;
  const outcome = outcomeOf(array);
  if (outcome === "passed") return `${opening}/>`;
  const lines = [
    ...array.changes.flatMap((change) => changeLines(change, { drift: command === "drift" })),
    ...(array.impact ? impactLines(array.impact) : []),
  ];
  const details = [...messagesOf(array).map(({ level, text }) => `${level}: ${text}`), ...lines.map(plain)].join("\n");
  const message = (array.errors[0] ?? array.refusals[0])?.message ?? array.changes.map(addressOf).join(", ");
  return `${opening}>\n      <${outcome} message="${xml(message)}">${xml(details)}</${outcome}>\n    </testcase>`;
}
